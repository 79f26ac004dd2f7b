"""Black-Scholes for one to three assets."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any, Self

import numpy as np

from fdkit.core.products import monomial
from fdkit.models.base import Bump, Jump, Model, Needs
from fdkit.models.correlation import CORRELATION, Matrix, as_matrix, is_possible, least_eigenvalue
from fdkit.models.derived import derived
from fdkit.models.dividends import Dividend, widened
from fdkit.models.local_vol import VOL, LocalVol, ShiftedVol, Vol
from fdkit.models.lognormal import price_extent, rotated_domain
from fdkit.models.rates import RATE, YIELD, Rate, accrued, mean_rate
from fdkit.params import Table, param
from fdkit.pde.equation import Coefficients, Extent, Field
from fdkit.pde.frames import Domain, Frame, GrowingFrame
from fdkit.pde.timetable import SAME_TIME


class BlackScholes(Model):
    """dS_k = (r − q_k)·S_k·dt + σ_k·S_k·dW_k, for one to three assets.

    `vol` and `dividend_yield` are one number for all assets, or a list. Several assets need `corr`. A
    volatility may also be a vectorised function of (time, price), or a table {times, prices, vols}. One asset may
    have `dividends`: a list of {time, cash} or {time, fraction}.
    """

    name = "black-scholes"
    vol: Any = param(VOL, example=0.3, doc="Volatility, as a fraction.")
    rate: Rate = param(RATE, example=0.03, doc="Continuously compounded rate, or a zero curve.")
    dividend_yield: float | Sequence[float] = param(YIELD, default=0.0, doc="Continuous dividend yield.")
    corr: float | Matrix | None = param(CORRELATION, default=None, example=0.5, doc="Correlation between the assets.")
    dividends: Sequence[Dividend] = param(Table(Dividend, many=True), default=(), doc="Dividends on known dates.")

    def validate(self) -> None:
        if self.assets == 1:
            return
        if self.assets > 3:
            raise ValueError(f"{next(iter(self._lengths()))} is for {self.assets} assets, but the limit is three")
        if self.dividends:
            raise ValueError("dividends are for one asset: with several, use dividend_yield")
        if self.corr is None:
            raise ValueError(f"corr is needed for {self.assets} assets: give 0 if they are independent")
        if not is_possible(self.correlations):
            raise ValueError("corr is not positive semi-definite: no assets can have these correlations")

    def _lengths(self) -> dict[str, int]:
        given = {"vol": self.vol, "dividend_yield": self.dividend_yield, "corr": self.corr}
        return {key: len(value) for key, value in given.items() if isinstance(value, tuple)}

    @derived
    def assets(self) -> int:
        if tuple not in (type(self.vol), type(self.dividend_yield), type(self.corr)):
            return 1
        lengths = self._lengths()
        count, *others = set(lengths.values())
        if others:
            raise ValueError("the numbers of assets differ: " + ", ".join(f"{k} has {n}" for k, n in lengths.items()))
        return count

    @derived
    def vols(self) -> Sequence[Any]:
        """The volatility of each asset: a number, unless it is local."""
        return self.vol if isinstance(self.vol, tuple) else (self.vol,) * self.assets

    @derived
    def yields(self) -> Sequence[float]:
        """The dividend yield of each asset."""
        yields = self.dividend_yield
        return (yields,) * self.assets if isinstance(yields, float) else yields

    @derived
    def correlations(self) -> Matrix:
        """The full correlation matrix."""
        return as_matrix(self.corr, self.assets)

    @property
    def steady(self) -> bool:
        return isinstance(self.rate, float) and self._constant

    @derived
    def _constant(self) -> bool:
        return set(map(type, self.vols)) == {float}

    def for_assets(self, count: int) -> Self:
        if 1 < count <= 3 and self.corr is not None and not self._lengths():
            return self.replace(vol=[self.vol] * count)
        return super().for_assets(count)

    def coefficients(self, x: Sequence[Field], start: float, end: float) -> Coefficients:
        rate = mean_rate(self.rate, start, end)
        if self._constant and self.assets == 1:
            vol = self.vols[0]
            return Coefficients([monomial(vol * vol / 2, x[0], 2)], [monomial(rate - self.yields[0], x[0])], rate)
        diffusion, drift, swings, cross = [], [], [], {}
        for m, vol in enumerate(self.vols):
            swing = monomial(vol, x[m]) if type(vol) is float else x[m] * vol.at((start + end) / 2, x[m])
            diffusion.append(monomial(0.5, swing, 2))
            drift.append(monomial(rate - self.yields[m], x[m]))
            swings.append(swing)
            for k in range(m):
                if corr := self.correlations[k][m]:
                    cross[k, m] = monomial(corr, swings[k]), swing
        return Coefficients(diffusion, drift, rate, cross)

    def extents(self, spot: Sequence[float], horizon: float, reach: float) -> Sequence[Extent]:
        return self._extents(spot, horizon, reach, self._forward(horizon))

    def _extents(self, spot: Sequence[float], horizon: float, reach: float, growths: Sequence[float]) -> list[Extent]:
        extents = []
        for k, vol in enumerate(self.vols):
            if type(vol) is float:
                extents.append(price_extent(spot[k], vol * math.sqrt(horizon), reach, growths[k]))
            else:
                extents.append(vol.extent(spot[k], horizon, reach, growths[k]))
        if self.dividends and (due := self._due(horizon)):
            return [widened(extents[0], spot[0], due, self._forward(horizon)[0])]
        return extents

    def domain(self, spot: Sequence[float], horizon: float, reach: float, needs: Needs) -> Domain:
        if not self._constant:
            return super().domain(spot, horizon, reach, needs)
        root, vols, limit = math.sqrt(horizon), self.vols, needs.drift_limit
        if self.assets > 1 and self._should_rotate(needs, max(vols) * root):
            axes = range(self.assets)
            covariance = [[horizon * vols[k] * vols[m] * self.correlations[k][m] for m in axes] for k in axes]
            return rotated_domain(spot, covariance, self._median, horizon, reach, needs)
        growths = self._forward(horizon)
        for k, growth in enumerate(growths):
            if limit < math.inf and abs(growth) > limit * vols[k] * root:
                return Domain(GrowingFrame(self._forward), self._extents(spot, horizon, reach, [0.0] * len(spot)))
        return Domain(Frame(), self._extents(spot, horizon, reach, growths))

    def jumps(self, horizon: float) -> Sequence[Jump]:
        return self.dividends and self._due(horizon)

    def _due(self, horizon: float) -> list[Dividend]:
        due = [each for each in self.dividends if each.time <= horizon + SAME_TIME and (each.cash or each.fraction)]
        return sorted(due, key=lambda each: each.time) if due else due

    def dates(self, spot: Sequence[float], horizon: float) -> Sequence[float]:
        if self._constant:
            return ()
        return [t for vol, price in self._local(spot) for t in vol.rough_times(price, horizon) if 0 < t < horizon]

    def smooth(self, spot: Sequence[float], horizon: float) -> bool:
        return self._constant or all(vol.smooth(price, horizon) for vol, price in self._local(spot))

    def _local(self, spot: Sequence[float]) -> list[tuple[LocalVol, float]]:
        return [(vol, price) for vol, price in zip(self.vols, spot, strict=True) if type(vol) is not float]

    def _should_rotate(self, needs: Needs, deviation: float) -> bool:
        if needs.aligned == "required" or deviation == 0:
            return False
        # Axes along the prices are exact for payoffs linear in them, which tells when prices spread very widely.
        # But their cross terms converge slowly at strong correlation.
        return (needs.aligned == "no" and deviation < 1.5) or least_eigenvalue(self.correlations) < 0.05

    def _forward(self, time: float) -> list[float]:
        interest = accrued(self.rate, time)
        return [interest - q * time for q in self.yields]

    def _median(self, time: float) -> list[float]:
        interest, yields = accrued(self.rate, time), self.yields
        return [interest - (yields[k] + vol * vol / 2) * time for k, vol in enumerate(self.vols)]

    def bumps(self, greek: str) -> Sequence[Bump]:
        if greek == "vega":
            return [self._vol_bump(k) for k in range(self.assets)]
        if greek == "cega" and self.assets > 1:
            return [self._corr_bump(k, m) for k, m in combinations(range(self.assets), 2)]
        return super().bumps(greek)

    def _vol_bump(self, asset: int) -> Bump:
        vol = self.vols[asset]
        size = 1e-3 * vol if type(vol) is float else 1e-4
        amounts = (-size, size or 1e-6)
        ends: list[Vol] = [vol + amount if type(vol) is float else ShiftedVol(vol, amount) for amount in amounts]
        down, up = (self.replace(vol=[*self.vols[:asset], end, *self.vols[asset + 1 :]]) for end in ends)
        return Bump((asset,), down, up, amounts[1] - amounts[0])

    def _corr_bump(self, k: int, m: int) -> Bump:
        size = min(1e-3, max(least_eigenvalue(self.correlations) / 10, 1e-6))
        ends = []
        for amount in (-size, size):
            matrix = np.array(self.correlations)
            matrix[[k, m], [m, k]] += amount
            possible = is_possible(tuple(map(tuple, matrix)))
            ends.append((self.replace(corr=matrix), amount) if possible else (self, 0.0))
        (down, below), (up, above) = ends
        if below == above:
            raise ValueError("greeks: cega does not exist here, since no entry of this corr can change alone")
        return Bump((k, m), down, up, above - below)

"""Heston's stochastic volatility."""

import math
from collections.abc import Sequence
from typing import Self

from fdkit.core.products import monomial
from fdkit.models.base import Bump, Model, Needs
from fdkit.models.heston_tails import Tails
from fdkit.models.lognormal import CERTAIN, price_extent
from fdkit.models.rates import RATE, Rate, accrued, mean_rate, shifted
from fdkit.models.sheared import ShearedFrame
from fdkit.models.short_rate import duration
from fdkit.params import Number, param
from fdkit.pde.equation import Coefficients, Extent, Field
from fdkit.pde.frames import Domain, Frame, GrowingFrame

_VARIANCE = Number(low=0, high=25, slider=(0, 0.25), hint="it is a variance, so a volatility of 20% is 0.04")
_YIELD = Number(low=-1, high=1, slider=(0, 0.1), hint="yields are fractions, so 3% is 0.03")
# The cells, the crowding and the pace come from sweeps, which weighed error against work.
_PRICE_CELLS, _VARIANCE_CELLS = 14, 6
# Up to this ratio of its own deviation to its usual level, the volatility seldom nears zero.
_MILD = 0.6
# Below this ratio it hardly spreads.
_CALM = 0.2
_STRONG = 0.7
# A sheared price keeps this share of its volatility, without which nothing would damp ripples on the grid.
_LEAST_LEFT = 0.06


class Heston(Model):
    """dS = (r − q)·S·dt + √v·S·dW and dv = kappa·(theta − v)dt + xi·√v·dZ, with dW·dZ = corr·dt.

    The variance v starts at `v0`. It may reach zero: the Feller condition is not needed.
    """

    name = "heston"
    other_factors = ("variance",)
    v0: float = param(_VARIANCE, example=0.04, doc="Today's variance.")
    kappa: float = param(Number(low=0, high=1000, slider=(0, 10)), example=2.0, doc="Speed of mean reversion.")
    theta: float = param(_VARIANCE, example=0.04, doc="The variance to which v reverts.")
    xi: float = param(Number(low=0, high=20, slider=(0, 1.5)), example=0.3, doc="Volatility of the variance.")
    corr: float = param(Number(-1, 1, slider=(-1, 1)), example=-0.5, doc="Correlation between price and variance.")
    rate: Rate = param(RATE, example=0.03, doc="Continuously compounded rate, or a zero curve.")
    dividend_yield: float = param(_YIELD, default=0.0, doc="Continuous dividend yield.")

    @property
    def steady(self) -> bool:
        return isinstance(self.rate, float)

    def smooth(self, spot: Sequence[float], horizon: float) -> bool:
        # Here the value's kink at zero variance makes the error fall irregularly, which calls for a warier estimate.
        return self.corr < 0.95 or 8 * self.kappa * self.theta >= self.xi**2

    def state(self, spot: Sequence[float]) -> tuple[float, ...]:
        return (*spot, self.v0)

    def coefficients(self, x: Sequence[Field], start: float, end: float) -> Coefficients:
        price, variance = x
        rate, covariance = mean_rate(self.rate, start, end), self.corr * self.xi
        return Coefficients(
            [monomial(0.5, price, 2, variance), monomial(0.5 * self.xi**2, variance)],
            [monomial(rate - self.dividend_yield, price), monomial(self.kappa, self.theta - variance)],
            rate,
            {(0, 1): (price, monomial(covariance, variance))} if covariance else {},
        )

    def extents(self, spot: Sequence[float], horizon: float, reach: float) -> Sequence[Extent]:
        return self.domain(spot, horizon, reach, Needs("required", math.inf, other_factors=True)).extents

    def domain(self, spot: Sequence[float], horizon: float, reach: float, needs: Needs) -> Domain:
        deviation, growth, limit = self._deviation(horizon), self._forward(horizon)[0], needs.drift_limit
        # Where the variance often nears zero, the payoff's kink lives on there, and needs closer nodes and more steps.
        wildness = self._root_deviation(horizon) * math.sqrt(horizon) / deviation if deviation else 0.0
        caution = min(max(wildness, 1.0), 2.0)  # the error then also falls irregularly
        # The coarsest grids often do. But if the variance hardly spreads or soon forgets, they can agree by chance.
        regular = _CALM < wildness < _MILD and self.kappa * horizon < 5
        wildness = min(max(wildness - _MILD, 0.0), 10.0)
        # The error falls regularly only once the steps are shorter than the variance's memory.
        pace = min(max(1 + 1.5 * wildness, self.kappa * horizon / 5), 4)
        plain = needs.aligned != "required" and not (needs.events or needs.other_factors)
        may_shear = plain and abs(self.corr) >= _STRONG
        if may_shear and any(self._is_near_edge(strike / spot[0], horizon) for strike in needs.strikes):
            sheared = self._sheared_domain(spot[0], horizon, reach, wildness, pace)
            if sheared:
                return sheared._replace(caution=caution)
        still = limit == math.inf or abs(growth) <= limit * deviation
        price = self._price_extent(spot[0], horizon, reach, growth if still else 0.0, wildness)
        variance = self._variance_extent(horizon, reach, wildness)
        if needs.other_factors:
            variance = variance._replace(cells=_PRICE_CELLS, smooths=True)
        elif limit == math.inf and price.diffuses:
            # A barrier leaves a singular corner where the variance is zero.
            price, variance = price._replace(cells=price.cells + 4), variance._replace(cells=_VARIANCE_CELLS + 1)
            pace = 1 + 2 * pace
        frame = Frame() if still else GrowingFrame(self._forward)
        return Domain(
            frame, [price, variance], pace, caution, start=2 if regular and plain and not variance.anchors else 0
        )

    def _is_near_edge(self, moneyness: float, horizon: float) -> bool:
        """Whether a strong correlation all but confines the price to one side of a level near or before the strike.

        That level is where the price ends if the variance falls to zero at once and stays there.
        """
        deviation = self._deviation(horizon)
        if not self.xi or not moneyness > 0 or deviation < CERTAIN:
            return False
        supply = (self.v0 + self.kappa * self.theta * horizon) / self.xi
        edge = self._forward(horizon)[0] - self.corr * supply
        inside = (math.log(moneyness) - edge) * math.copysign(1, self.corr)
        return supply < 4 * deviation and inside < 1.2 * self.corr**2 * deviation

    def _sheared_domain(self, spot: float, horizon: float, reach: float, wildness: float, pace: float) -> Domain | None:
        """None where the price or the variance ranges too widely for it."""
        share = 1 - math.sqrt(max(_LEAST_LEFT**2 - (1 - self.corr**2), 0.0))
        slope, deviation = share * self.corr / self.xi, self._deviation(horizon)
        variance, tails = self._variance_extent(horizon, reach, wildness), self._tails(horizon, reach)
        # A payoff in stock is not flat along the variance here, so the paths that it weighs must be on the grid too.
        high = max(variance.high, tails.of_weighted_variance())
        if high > 30 * variance.high or slope * high < -60 or tails.of_price(1) >= tails.furthest:
            return None
        pull = slope * self.kappa * self.theta
        most = reach**2 / 2 + abs(slope) * variance.high + abs(pull) * horizon
        down, up = (share * tails.of_remainder(side, most) + (1 - share) * tails.of_price(side) for side in (-1, 1))
        if slope > 0:
            up = tails.of_price(1) + slope * self.v0 + pull * horizon
        # Little diffuses along this axis, so a side that no path nears must still be too far to send ripples.
        down, up = max(down, reach * deviation), max(up, reach * deviation)
        shift = (slope * self.kappa - 0.5) * deviation**2 / 10
        price = Extent(
            spot * math.exp(-down), spot * math.exp(up), spot * math.exp(shift), deviation / 4 + abs(shift), "log", 16
        )
        frame = ShearedFrame(slope, self.v0, lambda time: self._forward(time)[0] - pull * time)
        variance = variance._replace(high=high, width=2 * variance.width, cells=10, smooths=True)
        return Domain(frame, [price, variance], pace if slope > 0 else max(0.7 * pace, 1))

    def _tails(self, horizon: float, reach: float) -> Tails:
        return Tails(self.v0, self.kappa, self.theta, self.xi, self.corr, horizon, self._deviation(horizon), reach)

    def _forward(self, time: float) -> list[float]:
        return [accrued(self.rate, time) - self.dividend_yield * time, 0.0]

    def _deviation(self, horizon: float) -> float:
        """The root of the variance expected to accumulate."""
        memory = duration(self.kappa, horizon)
        return math.sqrt(self.v0 * memory + self.theta * max(horizon - memory, 0.0))

    def _root_deviation(self, horizon: float) -> float:
        """The variance is a scaled χ², so its root has the tails of a normal variable with this deviation."""
        return self.xi * math.sqrt(duration(self.kappa, horizon)) / 2

    def _price_extent(self, spot: float, horizon: float, reach: float, growth: float, wildness: float) -> Extent:
        deviation = self._deviation(horizon)
        extent = price_extent(spot, deviation, reach, growth)
        if deviation < CERTAIN:
            return extent
        low, high = extent.low, extent.high
        if self.xi * horizon > 1e-3 * deviation:
            tails = self._tails(horizon, reach)
            down, up = max(tails.of_price(-1), abs(growth) / 4), max(tails.of_price(1), abs(growth) / 4)
            low, high = spot * math.exp(min(growth, 0) - down), spot * math.exp(max(growth, 0) + up)
        width = deviation / (2 + wildness) + abs(growth) / 4
        return Extent(low, high, extent.centre, width, "log", _PRICE_CELLS + min(round(4 * wildness), 10))

    def _variance_extent(self, horizon: float, reach: float, wildness: float) -> Extent:
        forgotten = -math.expm1(-self.kappa * horizon)
        today, last = math.sqrt(self.v0), math.sqrt(self.v0 * (1 - forgotten) + self.theta * forgotten)
        deviation, travel = self._root_deviation(horizon), abs(last - today)
        least = max(0.6 * travel, today / 10, 1e-3)
        margin = max(reach * deviation, least)
        low, high = max(min(today, last) - margin, 0.0), max(today, last) + margin
        width = 0.7 * max(deviation / (1 + 1.5 * wildness) + travel / 2, least / 5)
        # With little diffusion, central differences leave a small sawtooth. On a node it extrapolates away.
        anchors = (self.v0,) if deviation < travel / 5 and today - low > (high - low) / 12 else ()
        return Extent(low**2, high**2, self.v0, width, "sqrt", _VARIANCE_CELLS, smooths=False, anchors=anchors)

    def shifted(self, vol: float = 0.0, rate: float = 0.0) -> Self:
        """`vol` is added to today's volatility and to the long-run one."""
        roots = {key: math.sqrt(getattr(self, key)) + vol for key in ("v0", "theta")} if vol else {}
        for key, root in roots.items():
            if root < 0:
                raise ValueError(f"a vol shift of {vol:g} makes the root of {key} negative")
        return self.replace(**{key: root**2 for key, root in roots.items()}, rate=shifted(self.rate, rate))

    def bumps(self, greek: str) -> Sequence[Bump]:
        if greek == "vega":
            vol = math.sqrt(self.v0)
            low, high = vol * (1 - 1e-3), vol * (1 + 1e-3) or 1e-6
            return [Bump((0,), self.replace(v0=low**2), self.replace(v0=high**2), high - low)]
        return super().bumps(greek)

"""Volatility that depends on time and price: a function, or a table."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from fdkit.core._types import Array
from fdkit.core.interpolation import peak
from fdkit.models.lognormal import CERTAIN, CROWDING, price_extent
from fdkit.params import Custom, Number, Numbers, Spec, Table, param
from fdkit.pde.equation import Extent, Field
from fdkit.pde.search import find_rough, spikes_in

_CONSTANT = Number(low=0, high=10, per_asset=True, slider=(0.01, 1), hint="volatilities are fractions, so 20% is 0.2")
_PRICE_NAMES = {"s", "x", "k", "spot", "price", "prices", "strike"}
_TIME_NAMES = {"t", "time", "times"}


class LocalVol(Spec):
    """σ(time, price)."""

    def raw(self, time: float, price: Array) -> Any:
        """The volatility, unchecked."""
        raise NotImplementedError

    def rough_times(self, spot: float, horizon: float) -> Sequence[float]:
        """The times at which it has a kink or a jump."""
        raise NotImplementedError

    def at(self, time: float, price: Field) -> Array:
        """The volatility at these prices. A negative or non-finite one is a `ValueError` that says where."""
        prices = np.asarray(price, dtype=float)
        flat = prices.ravel()
        try:
            vols = np.asarray(self.raw(time, flat.copy()), dtype=float)
            vols = vols if vols.shape == flat.shape else np.broadcast_to(vols, flat.shape)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"vol failed on an array of prices ({error}). It must be a vectorised function of (time, price)"
            ) from error
        if not _usable(vols):
            bad = np.flatnonzero(~((vols >= 0) & np.isfinite(vols)))[0]
            raise ValueError(
                f"vol is {vols[bad]:.6g} at time {time:.6g} and price {flat[bad]:.6g}, "
                "but must be finite and at least 0 wherever the price can go"
            )
        return vols.reshape(prices.shape)

    def _rows(self, times: Array, prices: Array) -> Array:
        """`at` for each time. The checks cost more than most functions, so they are made once on all rows."""
        with suppress(TypeError, ValueError):
            rows = self._raw_rows(times, prices)
            if _usable(rows):
                return rows
        return np.array([self.at(time, prices) for time in times.tolist()])

    def _raw_rows(self, times: Array, prices: Array) -> Array:
        rows = np.empty((len(times), len(prices)))
        for k, time in enumerate(times.tolist()):
            rows[k] = self.raw(time, prices.copy())
        return rows

    def smooth(self, spot: float, horizon: float) -> bool:
        """Whether it shows no kink or jump in the price, at a few times, within about five standard deviations."""
        low, high = self._walk(spot, horizon, 5.0, 0.0, self._typical(spot, horizon), strides=3)
        prices = spot * np.exp(np.linspace(min(low, -1e-3), max(high, 1e-3), 2000))
        return not len(spikes_in(self._rows(np.linspace(0, horizon, 5), prices), 1)[0])

    def extent(self, spot: float, horizon: float, reach: float, growth: float) -> Extent:
        """Where the price can go. See `_walk`."""
        typical = self._typical(spot, horizon)
        down, up = self._walk(spot, horizon, reach, growth, typical, strides=10)
        if up - down < abs(growth) + reach * CERTAIN:
            return price_extent(spot, 0.0, reach, growth)
        low, high = spot * math.exp(down - abs(growth) / 4), spot * math.exp(up + abs(growth) / 4)
        width = CROWDING * max(typical, (up - down) / (20 * reach)) + abs(growth) / 4
        return Extent(low, high, spot * math.exp(growth / 4), width, "log")

    def _typical(self, spot: float, horizon: float) -> float:
        return math.sqrt(horizon * np.mean(self._rows(horizon * _TIMES, np.array([spot])) ** 2))

    def _walk(
        self, spot: float, horizon: float, reach: float, growth: float, typical: float, strides: int
    ) -> tuple[float, float]:
        """Go `reach` standard deviations each way, with the highest volatility at each price. Returns logarithms."""
        times, root = horizon * _TIMES, math.sqrt(horizon)
        down, up = min(growth, 0.0), max(growth, 0.0)
        for _ in range(strides):
            fall = rise = reach * typical / strides
            for _ in range(2):  # the second time, the stride looks as far ahead as it goes
                seen = [down, down - fall / 2, down - fall, up, up + rise / 2, up + rise]
                prices = np.array([spot * math.exp(min(max(log, -_FARTHEST), _FARTHEST)) for log in seen])
                highest = self._rows(times, prices).max(axis=0).tolist()
                below, above = max(highest[:3]) * root, max(highest[3:]) * root
                fall, rise = (reach + below / 2) * below / strides, (reach + above / 2) * above / strides
            down, up = max(down - fall, -_FARTHEST), min(up + rise, _FARTHEST)
        return down, up


def _usable(vols: Array) -> bool:
    return bool(peak(vols) < math.inf and np.minimum.reduce(vols, None) >= 0)


# The fractions of the horizon at which the volatility is sampled.
_TIMES = np.array([0.0, 1.0, *(np.arange(12) + 0.5) / 12])
# In logarithms. A volatility that grows without bound would otherwise walk off to infinity.
_FARTHEST = 30.0


class VolFunction(LocalVol):
    """A user's function of (time, price)."""

    function: Callable[..., Any]

    @cached_property
    def _swapped(self) -> bool:
        """Whether its arguments' names say that it takes the price first."""
        try:
            names = [name.lower() for name in inspect.signature(self.function).parameters]
        except (TypeError, ValueError):
            return False
        return len(names) > 1 and (names[0] in _PRICE_NAMES or names[1] in _TIME_NAMES) and names[0] not in _TIME_NAMES

    def raw(self, time: float, price: Array) -> Any:
        return self.function(price, time) if self._swapped else self.function(time, price)

    def _raw_rows(self, times: Array, prices: Array) -> Array:
        """Most functions take an array of times too, though none has to. The first wide sample finds out."""
        takes_times = vars(self).get("_takes_times")
        if takes_times is None:
            rows = super()._raw_rows(times, prices)
            if len(times) >= len(_TIMES) and len(prices) > 1:
                at_once = self._at_once(times, prices)
                vars(self)["_takes_times"] = at_once is not None and bool((abs(at_once - rows) <= 1e-12 * rows).all())
            return rows
        at_once = self._at_once(times, prices) if takes_times else None
        return super()._raw_rows(times, prices) if at_once is None else at_once

    def _at_once(self, times: Any, prices: Array) -> Array | None:
        rows = np.empty((len(times), len(prices)))
        rows[:] = prices
        try:
            rows.ravel()[:] = self.raw(times.repeat(len(prices)), rows.ravel())
        except Exception:  # whatever it was, one time after another will show if it matters
            return None
        return rows

    def rough_times(self, spot: float, horizon: float) -> Sequence[float]:
        prices = spot * np.array([0.8, 1.0, 1.3])

        def along(times: Array) -> Array:
            return self._rows(times.ravel(), prices).sum(axis=1).reshape(times.shape)

        return find_rough(along, np.linspace(0, horizon, 600), most=60)[0].tolist() if horizon else []

    def to_dict(self) -> dict[str, Any]:
        raise ValueError("vol is a Python function, which a job cannot hold: give it as a table of times and prices")


def _clean_rows(key: str, value: Any) -> tuple[tuple[float, ...], ...]:
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise ValueError(f"{key} must be a list of rows, one for each time")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    rows = []
    for k, row in enumerate(value):
        if not isinstance(row, list | tuple | np.ndarray) or any(isinstance(v, bool | str | None) for v in row):
            raise ValueError(f"{key}[{k}] must be a list of numbers, one for each price")
        rows.append(tuple(float(v) if np.ndim(v) == 0 else math.nan for v in row))
    return tuple(rows)


class VolTable(LocalVol):
    """vols[i][j] at times[i] and prices[j]: linear in each between them, and flat beyond them."""

    times: tuple[float, ...] = param(Numbers(Number(low=0, high=200), increasing=True), doc="In years.")
    prices: tuple[float, ...] = param(Numbers(Number(low=0), increasing=True), doc="Of the asset.")
    vols: tuple[tuple[float, ...], ...] = param(Custom(_clean_rows), doc="One row for each time.")

    def validate(self) -> None:
        if len(self.vols) != len(self.times) or any(len(row) != len(self.prices) for row in self.vols):
            raise ValueError(f"vols must have {len(self.times)} rows, one for each time, of {len(self.prices)} entries")
        for time, row in zip(self.times, self.vols, strict=True):
            for price, vol in zip(self.prices, row, strict=True):
                if not 0 <= vol <= _CONSTANT.high:
                    raise ValueError(
                        f"vols has {vol:g} at time {time:g} and price {price:g}: not a fraction from 0 to 10"
                    )

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return np.array(self.times), np.array(self.prices), np.array(self.vols)

    def raw(self, time: float, price: Array) -> Array:
        times, prices, vols = self._arrays
        row, part = divmod(float(np.interp(time, times, np.arange(len(times)))), 1)
        return np.interp(price, prices, (1 - part) * vols[int(row)] + part * vols[int(row) + (part > 0)])

    def rough_times(self, spot: float, horizon: float) -> Sequence[float]:
        return self.times

    def smooth(self, spot: float, horizon: float) -> bool:
        return len(self.prices) == 1


class ShiftedVol(LocalVol):
    """Another volatility plus a constant, for vega."""

    base: LocalVol
    amount: float

    def raw(self, time: float, price: Array) -> Array:
        return np.abs(self.base.at(time, price) + self.amount)

    def rough_times(self, spot: float, horizon: float) -> Sequence[float]:
        return self.base.rough_times(spot, horizon)


Vol = float | LocalVol


def _is_local(value: Any) -> bool:
    return callable(value) or isinstance(value, LocalVol | Mapping)


def _clean(key: str, value: Any) -> Any:
    if type(value) is float:
        return _CONSTANT.clean(key, value)
    if isinstance(value, list | tuple) and any(map(_is_local, value)):
        if any(isinstance(each, list | tuple) for each in value):
            raise ValueError(f"{key} must have one number, function or table for each asset")
        return tuple(_clean(f"{key}[{k}]", each) for k, each in enumerate(value))
    if isinstance(value, Mapping):
        return Table(VolTable).clean(key, value)
    if isinstance(value, LocalVol):
        return value
    return VolFunction(value) if callable(value) else _CONSTANT.clean(key, value)


_SMILE = {"times": (0, 1), "prices": (60, 100, 140), "vols": ((0.45, 0.3, 0.25), (0.38, 0.28, 0.25))}
VOL = Custom(_clean, simple=_CONSTANT, forms={"local vol table": _SMILE})

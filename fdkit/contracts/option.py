"""An option: a payoff, a maturity, and when it may be exercised."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fdkit.contracts.barrier import Barrier
from fdkit.contracts.barrier_claim import barrier_claim
from fdkit.contracts.base import YEARS, Claim, Contract, Focus, Tolerance
from fdkit.contracts.bound import BoundPayoff
from fdkit.contracts.payoff import PAYOFF, Payoff
from fdkit.contracts.probing import find_breaks, measure_size
from fdkit.core._types import Array
from fdkit.core.interpolation import peak
from fdkit.models.base import Model, Needs
from fdkit.params import Choice, Custom, Numbers, Table, param
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.maximum import averaged_maximum, smooth_maximum
from fdkit.pde.remap import with_faces_of
from fdkit.pde.smoothing import smoothed
from fdkit.pde.timetable import SAME_TIME, Date

_STYLE = Choice(("european", "american"))
# In a frame that moves, the exercise boundary sweeps through the grid. So it moves only when the drift is more
# standard deviations than a still grid can afford, by dimension.
_AMERICAN_DRIFT_LIMITS = (0.0, 25.0, 5.0, 3.0)


def _clean_exercise(key: str, value: Any) -> str | tuple[float, ...]:
    return _STYLE.clean(key, value) if isinstance(value, str) else Numbers(YEARS, increasing=True).clean(key, value)


class Option(Contract):
    """Pays `payoff` at `maturity`, or earlier if the holder exercises.

    `payoff` comes from `fdkit.payoff`, or is a vectorised function with one argument for each asset. `exercise` is
    "european", "american", or the times before maturity at which a Bermudan option may also be exercised.
    """

    name = "option"
    payoff: Payoff | Callable[..., Any] = param(PAYOFF, doc="What it pays.")
    maturity: float = param(YEARS, example=1.0, doc="Years to expiry.")
    exercise: str | Sequence[float] = param(
        Custom(_clean_exercise, simple=_STYLE, forms={"Bermudan dates": (0.25, 0.5)}),
        default="european",
        doc="When it may be exercised.",
    )
    barrier: Barrier | None = param(
        Table(Barrier), default=None, example={"lower": 80.0}, doc="Levels at which it knocks out or in."
    )

    def validate(self) -> None:
        if isinstance(self.exercise, tuple) and self.exercise[-1] > self.maturity + SAME_TIME:
            raise ValueError(f"exercise has the time {self.exercise[-1]:g}, after the maturity {self.maturity:g}")

    def claim(self, model: Model, spot: Sequence[float], tolerance: Tolerance) -> Claim:
        plain = OptionClaim(self, model, spot)
        return plain if self.barrier is None else barrier_claim(plain, self.barrier, model, spot, tolerance)


class OptionClaim(Claim):
    """One layer: the smoothed payoff, kept above the payoff whenever exercise is allowed."""

    def __init__(self, option: Option, model: Model, spot: Sequence[float]) -> None:
        payoff = option.payoff
        assert isinstance(payoff, Payoff)
        self.horizon, self.state = option.maturity, model.state(spot)
        self.pay = BoundPayoff(payoff, model)
        breaks, size = payoff.breaks(self.pay.arguments), payoff.size(spot)
        if breaks is None or size is None:
            extents = model.extents(spot, self.horizon, 7.0)
            breaks = breaks or find_breaks(self.pay, extents, self.pay.arguments)
            size = size or measure_size(self.pay, extents, self.state)
        self.breaks, self.size = breaks, size or max(spot)
        # One entry for each factor that the payoff takes, which tells the plan whether that is more than the prices.
        self.kinks = [*breaks.levels, *[()] * (self.pay.arguments - len(breaks.levels))]

        self.floored = option.exercise == "american"
        paying = bool(model.jumps(self.horizon))
        self.irregular = self.floored and paying
        self.exercise_times: Sequence[float] = ()
        if not isinstance(option.exercise, str):
            self.exercise_times, self.dates = option.exercise, [Date(time) for time in option.exercise]
        aligned: Any = "preferred" if breaks.jumps and any(breaks.levels) else "no"
        if option.exercise == "european":
            self.needs = Needs(aligned, weights=breaks.weights, strikes=self.kinks[0])
        else:
            self.needs = Needs(aligned, _AMERICAN_DRIFT_LIMITS[self.floored * len(self.state)])
        if self.floored:
            self._resolve_thin_layers(model)
        self.quartic = not breaks.jumps
        if len(self.kinks) == 1 == len(self.kinks[0]) and payoff.convex and not (self.foci or paying):
            self.strike = self.kinks[0][0]
            # An exercise boundary begins at the strike, and at first moves little.
            self.narrowing = 0.7 if self.floored and len(self.state) == 1 else 1.0
        if self.floored and not payoff.convex:
            # Exercise can then begin exactly on a kink or a jump, which must lie along nodes at all times.
            self.irregular = True
            if breaks.ridge and len(self.state) == 2 == model.assets:
                self.needs = self.needs._replace(ridge=True)
            elif any(breaks.levels):
                self.needs, self.anchors = Needs("required", math.inf), dict(enumerate(breaks.levels))

    def _resolve_thin_layers(self, model: Model) -> None:
        """Where a strong drift leads out of the money, all of the time value lies in a thin layer at the strike."""
        diffusion, drift, _, _ = model.coefficients(self.state, 0.0, self.horizon)
        for axis, levels in enumerate(self.breaks.levels[: model.assets]):
            a, b, price = float(diffusion[axis]), float(drift[axis]), self.state[axis]
            if not 0 < 8 * a < b * b * self.horizon:
                continue
            # The drift in standard deviations; the layer is about 1/(2·strength) of one thick.
            strength = min(abs(b) * math.sqrt(self.horizon / (2 * a)), 1e4)
            for level in levels[:4]:
                along = level * np.array([1 - 1e-6 * np.sign(b), 1 + 1e-6 * np.sign(b)])
                behind, ahead = self.pay(*[along if k == axis else np.full(2, x) for k, x in enumerate(self.state)])
                if behind > ahead and abs(math.log(level / price)) < abs(b) / price * self.horizon:
                    years = self.horizon / (strength * (1.2 + strength / 4)) ** 2
                    self.foci = {**self.foci, axis: [*self.foci.get(axis, ()), Focus(level, years)]}
                    self.needs = Needs("required", math.inf)

    def layers(self, grid: Grid) -> list[Layer]:
        layer = Layer(grid, smoothed(grid, self.pay, self.horizon, self.breaks, self.pay.arguments))
        if not peak(layer.values) < math.inf:
            raise ValueError(f"the payoff {self.pay.payoff.name!r} is not finite at some prices within reach")
        if self.floored:
            layer.floor = self.exercise_value(grid, self.horizon)
            layer.before_step = self._move_floor if grid.frame.moving else None
        return [layer]

    def exercise_value(self, grid: Grid, time: float) -> Array:
        """What exercise pays at each node. On a jump that is the better side, which is an instant away."""
        values = grid.sample(self.pay, time)
        if self.anchors and self.breaks.jumps:
            factors = grid.factors(time)
            for sides in np.ndindex(*(2,) * len(factors)):
                nudged = [x + (2 * side - 1) * 1e-10 * np.abs(x) for x, side in zip(factors, sides, strict=True)]
                beside = self.pay(*nudged)
                values = np.where(beside > values + 1e-6 * self.size, beside, values)
        return values

    def _move_floor(self, layer: Layer, time: float) -> None:
        layer.floor = self.exercise_value(layer.grid, time)

    def on_date(self, time: float, layers: list[Layer]) -> None:
        if self.dates and time < self.horizon and any(abs(time - date) <= SAME_TIME for date in self.exercise_times):
            for layer in layers:
                self.exercise(layer, time)

    def before_jump(self, time: float, layers: list[Layer]) -> None:
        for layer in layers:
            if layer.floor is None or not self.floored:
                continue
            if time == 0:
                layer.floor = np.maximum(layer.floor, layer.grid.sample(self.pay, time))
                better = np.maximum(layer.values, layer.floor)
            else:
                better = averaged_maximum(layer.grid, layer.values, self.pay, time, self.breaks)
            layer.values = with_faces_of(layer.values, layer, better)

    def exercise(self, layer: Layer, time: float) -> None:
        """Let the holder exercise on one date."""
        grid = layer.grid
        if time == 0:
            layer.floor = grid.sample(self.pay, time)
            layer.values = np.maximum(layer.values, layer.floor)
        elif self.pay.payoff.convex:
            layer.values = smooth_maximum(grid, layer.values, grid.sample(self.pay, time))
        else:
            layer.values = averaged_maximum(grid, layer.values, self.pay, time, self.breaks)

    def least_value(self, grid: Grid) -> float:
        if self.floored or 0.0 in self.exercise_times[:1]:
            return self.pay.at(self.state)
        return 0.0 if grid.sample(self.pay, self.horizon).min() >= 0 else -math.inf

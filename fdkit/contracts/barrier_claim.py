"""How an option with a barrier is solved."""

import copy
import math
from collections import deque
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Self

import numpy as np

from fdkit.contracts.barrier import Barrier
from fdkit.contracts.base import Claim, Focus, Tolerance
from fdkit.contracts.confined import Confined
from fdkit.contracts.continuity import Stakes
from fdkit.contracts.indicators import Side
from fdkit.contracts.motion import Motion
from fdkit.contracts.watch import BIAS_SHARE, Watch, economise
from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.pde.equation import Extent, Field
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer, Region
from fdkit.pde.timetable import SAME_TIME, Date

if TYPE_CHECKING:
    from fdkit.contracts.option import OptionClaim

# Steps end at these parts of the maturity before expiry, and so start small.
_GRADING = (0.003, 0.03, 0.15, 0.45)


def barrier_claim(
    plain: "OptionClaim", barrier: Barrier, model: Model, spot: Sequence[float], tolerance: Tolerance
) -> Claim:
    """The claim of the option `plain` with this barrier added."""
    if barrier.asset >= len(spot):
        raise ValueError(f"barrier: asset is {barrier.asset}, but spot has {len(spot)} price(s), counted from 0")
    early = plain.floored or bool(plain.exercise_times)
    kind = KnockOut if barrier.knock == "out" else EarlyKnockIn if early else KnockIn
    # A guess at the value. The ladder asks for exact checks if it proves too high.
    allowed = 0.0 if early else BIAS_SHARE * tolerance.target(0.02 * plain.size, plain.size)
    claim = kind(plain, barrier, model, spot, allowed)
    if any(tolerance) and len(plain.state) > 1 and not plain.floored and any(g.face for g in claim.watch.guards):
        # With cross terms, even steps after the payoff's jump at a barrier converge at an order of only 1.4.
        claim.dates = [*claim.dates, *(Date(plain.horizon * (1 - part), rough=False) for part in _GRADING)]
    return claim


class BarrierClaim(Claim):
    """What knock-outs and knock-ins share. The last layer of each is confined to the paths that never hit."""

    def __init__(
        self, plain: "OptionClaim", barrier: Barrier, model: Model, spot: Sequence[float], allowed: float
    ) -> None:
        self.plain, self.barrier, self.model, self.spot = plain, barrier, model, spot
        for key in ("horizon", "dates", "needs", "floored", "irregular", "anchors", "foci", "kinks"):
            setattr(self, key, getattr(plain, key))
        self.quartic = plain.quartic and isinstance(barrier.monitoring, str)
        self.jumps = model.jumps(self.horizon)
        self.size = max(plain.size, abs(barrier.rebate))
        axis, low, high = barrier.asset, barrier.lower, barrier.upper
        self.sides = [Side(axis, level, sign, False) for level, sign in ((low, 1), (high, -1)) if level is not None]
        self.hit = not all(side.holds(spot[axis]) for side in self.sides)
        self.region = Region(axis, low or -math.inf, high or math.inf)
        motions = self._motions(model)
        dated = allowed > 0 and not isinstance(barrier.monitoring, str)
        stakes = self._stakes(motions[axis]) if dated else None
        self.watch = Watch(self.sides, self.horizon, barrier.monitoring, motions, stakes)
        if self.watch.doomed and isinstance(self, KnockIn):
            self.watch.guards = []
        economise([self.watch], allowed)
        self.watch.shape(self)
        self.biases = self.watch.biases
        self.irregular |= any(self._jumps_at(date.time) for date in (Date(self.horizon), *self.dates))
        self.needs = self.needs._replace(aligned="required")
        if low and high and motions[axis].vol * math.sqrt(self.horizon) > math.log(high / low):
            years = (math.log(high / low) / motions[axis].vol) ** 2
            self.foci = {**self.foci, axis: [*self.foci.get(axis, ()), Focus(math.sqrt(low * high), years)]}

    def _jumps_at(self, time: float) -> bool:
        return any(abs(jump.time - time) <= SAME_TIME for jump in self.jumps)

    def _steps_at(self, time: float) -> bool:
        """Whether the price jumps just before the payoff, whose step at the barrier then moves off it."""
        return 0 < time == self.horizon and self._jumps_at(time)

    def _motions(self, model: Model) -> list[Motion]:
        return [Motion(model, self.spot, axis, self.horizon) for axis in range(self.barrier.asset + 1)]

    def _stakes(self, motion: Motion) -> Stakes:
        """Samples what a hit would forfeit around each barrier, weighted by how likely it is to get there."""
        plain, axis, rebate = self.plain, self.barrier.asset, self.barrier.rebate
        extents = self.model.extents(self.spot, self.horizon, 2.0)
        points = [np.linspace(extent.low, extent.high, 9) for extent in extents]
        scores, jump = np.linspace(-7, 7, 141), 0.0
        weights = np.exp(-(np.maximum(np.abs(scores) - 1, 0) ** 2) / 2)
        for side, shift in product(self.sides, (0.0, motion.drift * self.horizon)):
            points[axis] = side.level * np.exp(shift + scores * motion.vol * math.sqrt(self.horizon))
            forfeit = plain.pay(*np.meshgrid(*points, indexing="ij")) - rebate
            jump = max(jump, float(np.abs(np.moveaxis(forfeit, axis, -1) * weights).max()))
        levels = plain.breaks.levels[axis] if plain.breaks.jumps and axis < len(plain.breaks.levels) else ()
        interest = abs(rebate) * (abs(self._rate) + 0.01)  # with a margin, since the rate may vary
        return Stakes(jump, [(self.horizon, axis, level, jump) for level in levels], interest)

    @property
    def _rate(self) -> float:
        return float(self.model.coefficients(self.plain.state, 0.0, self.horizon).reaction)

    def extent(self, axis: int, usual: Extent) -> Extent:
        if axis != self.barrier.asset:
            return usual
        if not self.watch.motions[axis].swept:
            return usual._replace(even=usual.scale == "log" and usual.diffuses)
        # Where drift rules, a barrier just beyond the usual reach is well within that of nearby spots.
        faces = [guard.face for guard in self.watch.guards if guard.face and not self.hit]
        ends = [usual.low, usual.high, *(face * nudge for face in faces for nudge in (1 - 1e-9, 1 + 1e-9))]
        return usual._replace(low=min(ends), high=max(ends))

    def exact(self) -> Claim:
        return type(self)(self.plain, self.barrier, self.model, self.spot, 0.0) if self.watch.shifted else self

    def for_solve(self, model: Model | None) -> Self:
        claim = copy.copy(self)
        if model is not None and self.watch.shifted:
            claim.watch = self.watch.under(self._motions(model))
        return claim

    def _confine(self, grid: Grid, values: Array, outside: Field, weight: float = 1.0) -> Layer:
        self.confined = Confined(self.watch, grid, values, outside, weight)
        self.confined.restart(values, outside)
        return self.confined.layer

    def least_value(self, grid: Grid) -> float:
        least = self.plain.least_value(grid)
        return min(least, 0.0) if self.barrier.rebate >= 0 else -math.inf


class KnockOut(BarrierClaim):
    """One layer, held at the rebate on the barrier; or at the payoff, if that is more and may be taken just before."""

    def __init__(
        self, plain: "OptionClaim", barrier: Barrier, model: Model, spot: Sequence[float], allowed: float
    ) -> None:
        super().__init__(plain, barrier, model, spot, allowed)
        faces = {guard.side.sign: guard.face for guard in self.watch.guards if not guard.exact}
        if not self.hit and not self._steps_at(self.horizon):
            self.walls = {barrier.asset: (faces.get(1), faces.get(-1))}
        if self.floored and faces:
            # The barrier holds the payoff, whose kinks along it never smooth out.
            along = {axis: levels for axis, levels in enumerate(self.kinks) if axis != barrier.asset}
            self.anchors = {**along, **self.anchors}

    def layers(self, grid: Grid) -> list[Layer]:
        (plain,) = self.plain.layers(grid)
        if self.watch.doomed and not self.floored and not self.plain.exercise_times:
            plain.values[...] = self._rebate_to_come(grid)
        layer = self._confine(grid, plain.values, self._at_hit(grid, self.horizon, self.watch.period == 0))
        layer.before_step = plain.before_step
        if self.floored:
            layer.floor = self.plain.exercise_value(layer.grid, self.horizon)
        if not self.watch.period:
            layer.region = self.region._replace(otherwise=self.barrier.rebate)
        return [layer]

    def _rebate_to_come(self, grid: Grid) -> Field:
        """Stands in for a payoff that is never reached, whose step at the barrier would ripple across the grid."""
        motion = self.watch.motions[self.barrier.asset]
        level = self.barrier.upper if motion.drift > 0 else self.barrier.lower
        if level is None or self.hit:
            return self.barrier.rebate
        wait = np.log(level / grid.factors(self.horizon)[motion.axis]) / motion.drift
        return self.barrier.rebate * np.exp(-self._rate * np.clip(wait, 0, 2 * self.horizon))

    def _at_hit(self, grid: Grid, time: float, warned: bool = True) -> Field:
        rebate = self.barrier.rebate
        return np.maximum(self.plain.exercise_value(grid, time), rebate) if self.floored and warned else rebate

    def on_date(self, time: float, layers: list[Layer]) -> None:
        confined = self.confined
        self.plain.on_date(time, layers)
        at_hit = self._at_hit(confined.grid, time)
        confined.pin(at_hit)
        confined.check(time, at_hit)
        if time == 0:
            confined.layer.region = self.region._replace(otherwise=self.barrier.rebate)
        if self._steps_at(time):
            confined.release(self.barrier.rebate)

    def before_jump(self, time: float, layers: list[Layer]) -> None:
        self.confined.confine(self._at_hit(self.confined.grid, time))
        self.plain.before_jump(time, layers)

    def least_value(self, grid: Grid) -> float:
        if self.hit:
            return self.barrier.rebate
        return self.plain.least_value(grid) if self.floored else super().least_value(grid)


class KnockIn(BarrierClaim):
    """The plain option, less a knock-out that pays the payoff less the rebate. That is zero on the barrier."""

    def layers(self, grid: Grid) -> list[Layer]:
        (plain,) = self.plain.layers(grid)
        forfeit = np.zeros(grid.shape) if self.watch.doomed else plain.values - self.barrier.rebate
        return [plain, self._confine(grid, forfeit, 0.0, weight=-1.0)]

    def on_date(self, time: float, layers: list[Layer]) -> None:
        self.confined.check(time)
        if time == 0:
            self.confined.layer.region = self.region
        if self._steps_at(time):
            self.confined.release()

    def before_jump(self, time: float, layers: list[Layer]) -> None:
        self.confined.confine()


class EarlyKnockIn(BarrierClaim):
    """A knock-in to an option that may be exercised early, for which in + out is not the plain option.

    The first layer is that option. The second waits for the hit, and takes its boundary values from the first.
    """

    def layers(self, grid: Grid) -> list[Layer]:
        (started,) = self.plain.layers(grid)
        waiting = self._confine(grid, np.full(grid.shape, self.barrier.rebate), started.values)
        if waiting.pinned:
            self._tether(started, waiting)
            started.region, waiting.region = self.region._replace(inside=False), self.region
        else:
            started.weight = 0.0
        return [started, waiting]

    def _tether(self, started: Layer, waiting: Layer) -> None:
        """The layers take the same steps, one after the other, so the second replays what the first recorded."""
        window, faces = self.confined.window, self.confined.faces()
        recorded: deque[list[Array]] = deque()

        def record(layer: Layer, time: float) -> None:
            recorded.append([layer.values[window][face].copy() for face in faces])

        def hold_mean(layer: Layer, time: float) -> None:
            for face, values in zip(faces, recorded[0], strict=True):
                layer.values[face] = (layer.values[face] + values) / 2

        def catch_up(layer: Layer, time: float) -> None:
            for face, values in zip(faces, recorded.popleft(), strict=True):
                layer.values[face] = values

        started.after_step, waiting.before_step, waiting.after_step = record, hold_mean, catch_up

    def on_date(self, time: float, layers: list[Layer]) -> None:
        started, waiting = layers
        self.plain.on_date(time, [started])
        self.confined.pin(started.values)
        self.confined.check(time, started.values)
        if time == 0:
            started.weight, started.region, waiting.region = 1.0, self.region._replace(inside=False), self.region
        if self._jumps_at(time):
            # A jump across the barrier starts the option, so the waiting layer needs those values too.
            self.confined.release(started.values)

    def before_jump(self, time: float, layers: list[Layer]) -> None:
        self.plain.before_jump(time, layers[:1])
        self.confined.confine(layers[0].values)

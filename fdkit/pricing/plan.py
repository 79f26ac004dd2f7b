"""Everything that the solves of one price share: the domain, the axes, the timetable and the scheme."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from fdkit import registry
from fdkit.contracts.base import Claim
from fdkit.models.base import Model, Needs
from fdkit.pde.axes import AxisRequest, Span
from fdkit.pde.equation import Extent
from fdkit.pde.march import Layer, Stepping
from fdkit.pde.operator import Differences
from fdkit.pde.scheme import Features, Scheme, step_limit
from fdkit.pde.timetable import SAME_TIME, Date, Timetable
from fdkit.pricing import boundaries
from fdkit.pricing.method import Method
from fdkit.pricing.solver import Resolution, Solver
from fdkit.pricing.solver import Solve as Solve  # where pickled results look for it


class Progress(NamedTuple):
    """How far a price has come: the grid now being solved, and the fraction of that solve that is done."""

    nodes: tuple[int, ...]
    steps: int
    fraction: float


Observer = Callable[[Progress], None]


class Plan(Solver):
    """Solves one claim at any resolution, on a domain that reaches `reach` standard deviations.

    Attributes:
        cramped: whether the ends that the user gave leave less room than the tolerance asked for.
        parabolic: whether the steps grow as the square of the cells.
        caution, start, spreads: as the model's `Domain` says.
        irregular: whether the error has a part that does not fall smoothly with the spacing.
    """

    def __init__(
        self,
        claim: Claim,
        model: Model,
        spot: Sequence[float],
        method: Method,
        reach: float,
        observer: Observer | None = None,
    ) -> None:
        self.claim, self.model, self.spot, self.method = claim, model, spot, method
        self.reach, self.observer = reach, observer
        horizon, rule = claim.horizon, method.grid
        self.solver = rule.own_solver(self)
        needs = claim.needs if rule.may_rotate else claim.needs._replace(aligned="required")
        if rule.plain:
            needs = Needs("required", math.inf)
        if model.other_factors or model.assets > 1:
            others, events = rule.plain or len(claim.kinks) > model.assets, claim.floored or bool(claim.dates)
            needs = needs._replace(other_factors=others, events=events) if others or events else needs
        if method.nodes is not None:
            needs = needs._replace(fixed=True)
        domain = model.domain(spot, horizon, reach, needs)
        self.spans = rule.spans(domain.extents, model.assets)
        if self.spans:
            boundaries.check_spot(self.spans, model.state(spot))
            boundaries.check_barriers(self.spans, claim, domain.extents)
            if method.nodes is None:
                self.reach = boundaries.reach_within(self.spans, claim, model, spot, reach)
            if self.reach < reach:
                domain = model.domain(spot, horizon, self.reach, needs)
        self.frame, extents, pace, self.caution, self.start, self.spreads = domain
        self.cramped = self.reach < reach
        self.requests, self.smooths, smoothing = [], [], method.smoothing and horizon > 0
        for axis, extent in enumerate(extents):
            self.requests.append(self._request(axis, extent))
            self.smooths.append(smoothing and extent.diffuses and extent.smooths)
        self.axes = rule.axes(self.requests, model, horizon)

        self.jumps, self.keep = model.jumps(horizon), method.keep or ()
        if self.keep and max(self.keep) > horizon + SAME_TIME:
            raise ValueError(f"keep has the time {max(self.keep):g}, after the contract's last date {horizon:g}")
        dates = list(claim.dates)
        for jump in self.jumps:
            dates.append(Date(jump.time))
        for time in (*model.dates(spot, horizon), *self.keep):
            dates.append(Date(time, False))
        centre = [extent.centre for extent in extents] if len(extents) > 1 else None
        cross = centre is not None and bool(self.frame.coefficients(model, centre, 0.0, horizon).cross)
        self.features = Features(len(extents), cross, claim.floored)
        self.scheme = scheme = choose_scheme(self.solver.scheme if self.solver else method.scheme, self.features)
        graded = claim.floored and method.damping and self.scheme.stable
        self.timetable = Timetable(horizon, dates, graded)
        self.differences = Differences(method.drift == "forward", method.cross == "forward", method.cross_on_boundary)
        self.base_steps = pace * _base_steps(self.features, scheme)
        # Splitting off a floor is first order unless the boundary moves less than a cell in a step.
        lags = claim.floored and not scheme.resolves_boundary
        self.parabolic = lags or scheme.parabolic or not scheme.stable or scheme.order_for(self.features) < 2
        self.irregular = claim.irregular or lags or (claim.floored and self.frame.moving) or not method.damping
        # Patches do not refine as smoothly as a grid does, and a parabolic scheme reaches its order late.
        self.irregular = self.irregular or bool(self.solver) or scheme.parabolic or not model.smooth(spot, horizon)

    def again(self, claim: Claim, reach: float) -> "Plan":
        """The plan for another form of the claim, or for a wider domain."""
        return Plan(claim, self.model, self.spot, self.method, reach, self.observer)

    def _request(self, axis: int, extent: Extent) -> AxisRequest:
        claim = self.claim
        if self.frame.aligned and self.frame.level(axis, 1.0, claim.horizon) == 1:
            extent = claim.extent(axis, extent)
        # A fixed grid stays about the spot, so that its nodes do not depend on the payoff.
        free = axis == 0 and self.method.nodes is None and not self.method.grid.plain
        if free and claim.strike > 0 and self.frame.aligned_at(claim.horizon):
            extent = extent.towards(float(self.frame.level(0, claim.strike, claim.horizon)), claim.narrowing)
        if not claim.horizon and not self.method.grid.plain:
            # At expiry the Greeks are those of the payoff itself, so the nodes that give them must not span a kink.
            extent = extent._replace(width=extent.width / 10)
        kinks = claim.kinks[axis] if axis < len(claim.kinks) else ()
        if not (claim.walls or claim.foci or self.spans):
            return AxisRequest(extent, claim.anchors.get(axis, ()), (), (False, False), kinks)
        low, high = claim.walls.get(axis, (None, None))
        span = self.spans[axis] if self.spans else Span()
        fixed = (
            low is not None and (low > extent.low if span.low is None else low >= span.low),
            high is not None and (high < extent.high if span.high is None else high <= span.high),
        )
        if low is not None and fixed[0]:
            extent = extent._replace(low=low)
        if high is not None and fixed[1]:
            extent = extent._replace(high=high)
        # In a rotated frame no level lies along an axis, and the only focus there can be is today's spot.
        foci = []
        for level, years, weight in claim.foci.get(axis, ()) if claim.horizon else ():
            centre = float(self.frame.level(axis, level, 0.0)) if self.frame.aligned else 0.0
            foci.append((centre, extent.width * math.sqrt(years / claim.horizon), weight))
        return AxisRequest(extent, claim.anchors.get(axis, ()), foci, fixed, kinks, span)

    def fixed(self, nodes: int | Sequence[int], steps: int) -> Resolution:
        """The resolution that a user asked for."""
        shape = (nodes,) * len(self.axes) if isinstance(nodes, int) else tuple(nodes)
        if len(shape) != len(self.axes):
            raise ValueError(f"nodes has {len(shape)} entries, but the model has {len(self.axes)} factor(s)")
        resolution = Resolution(shape, self.timetable.exactly(steps))
        if excess := resolution.excess():
            raise ValueError(excess)
        return resolution

    def stable_factor(self, resolution: Resolution) -> int:
        """How many times these steps the scheme needs, to be stable and to show its order."""
        if (self.scheme.stable and not self.scheme.parabolic) or not resolution.legs:
            return 1
        layer = self.claim.layers(self.grid(resolution.shape))[0]
        op = Stepping(self.scheme, self.differences).operator_for(layer, self.model, 0.0, self.claim.horizon)
        largest = max(leg.largest for leg in resolution.legs)
        if self.scheme.stable:
            # A parabolic scheme's error settles into its order only within some tens of the explicit step.
            stiffness = -min([op.bands(axis)[1].min() for axis in range(op.dims)])
            return max(1, math.ceil(largest * stiffness / 20))
        # The margin is for finer grids, whose smallest cell shrinks a little faster than the rest.
        return max(1, math.ceil(1.5 * largest / step_limit(self.scheme, op)))

    def bumped_scheme(self) -> Scheme:
        """A bump can bring cross terms, and the two sides of a difference must use one scheme."""
        return choose_scheme(self.method.scheme, self.features._replace(cross=len(self.axes) > 1))

    def on_date(self, claim: Claim, kept: dict[float, list[Layer]], time: float, layers: list[Layer]) -> None:
        """Apply a date's events and the model's jumps, and keep the layers if they were asked for."""
        claim.on_date(time, layers)
        for jump in reversed(self.jumps):
            if abs(jump.time - time) <= SAME_TIME:
                for layer in layers:
                    jump.undo(layer)
                claim.before_jump(time, layers)
        for wanted in self.keep:
            if abs(wanted - time) <= SAME_TIME:
                kept[wanted] = [layer.frozen() for layer in layers]

    def report(self, resolution: Resolution, time: float) -> None:
        """Tell the observer, if any, that a solve has come back to this time."""
        if self.observer:
            self.observer(Progress(resolution.shape, resolution.steps, min(1 - time / self.claim.horizon, 1.0)))


def _base_steps(features: Features, scheme: Scheme) -> int:
    """Steps for every eight cells, chosen from sweeps so that neither error wastes the other's accuracy."""
    if features.floor:
        return 1 if scheme.resolves_boundary or features.dims == 3 else 2
    # In one dimension steps are cheap, and a scheme that was not chosen for it may need more of them not to ring.
    return (2 if scheme.preference(features) else 4, 3, 2)[features.dims - 1]


def choose_scheme(named: Scheme | None, features: Features) -> Scheme:
    """The scheme that was named, if it suits the problem; else the registered one that most wants it."""
    if named is None:
        return _default_scheme(tuple(registry.classes("scheme").values()), features)
    if features.dims not in named.dims:
        supported = " or ".join(map(str, named.dims))
        raise ValueError(f"the scheme {named.name!r} works with {supported} factor(s), not {features.dims}")
    return named


@lru_cache(maxsize=32)
def _default_scheme(registered: tuple[type[Scheme], ...], features: Features) -> Scheme:
    schemes = [cls for cls in registered if features.dims in cls.dims]
    best = max(schemes, key=lambda cls: cls.preference(features), default=None)
    if best is None or best.preference(features) <= 0:
        raise ValueError("scheme: no registered scheme offers to be the default, so name one")
    return best()

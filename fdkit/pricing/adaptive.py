"""The grid "amr": adaptive mesh refinement for European options on two assets. See docs/amr.md."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from fdkit import registry
from fdkit.contracts.option import OptionClaim
from fdkit.core._types import Array
from fdkit.core.iteration import Stop
from fdkit.models.base import Model
from fdkit.params import Choice, Custom, Integer, Number, Numbers, param
from fdkit.pde.amr.hierarchy import Hierarchy, Layout
from fdkit.pde.amr.level import Lattice, Level
from fdkit.pde.amr.march import Regridding, march
from fdkit.pde.amr.mesh import Mesh, composite, finest_nodes
from fdkit.pde.amr.tagging import Chosen, Criterion, ErrorIndicator
from fdkit.pde.axes import Axis, AxisRequest, GridRule, Span
from fdkit.pde.equation import Equation, Extent
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.scheme import Scheme
from fdkit.pde.uniform import CellAxis, Uniform

if TYPE_CHECKING:
    from fdkit.pricing.plan import Plan
    from fdkit.pricing.solver import Resolution

_MOST_LEVELS, _BASE_CELLS, _MOST_CYCLES = 16, 8, 100
_END = Number(low=0, high=1e50, per_asset=True)
_NAMED = Choice(("error", "band"))
_THESIS_BAND = (0.3, 10.0)


def _clean_criterion(key: str, value: Any) -> Any:
    if not callable(value):
        return _NAMED.clean(key, value)
    if inspect.isfunction(value):
        try:
            inspect.signature(value).bind("x", "y", "u")
        except TypeError:
            raise ValueError(f"{key} must take three arguments: the arrays x, y and u") from None
    return value


_CRITERION = Custom(_clean_criterion, simple=_NAMED)


class Adaptive(GridRule):
    """Nested patches of ever finer cells over a uniform base grid, whose cells `nodes` counts.

    `criterion` says which cells are refined: "error", by an indicator weighted toward the spot; "band", where the
    value lies in `band`; or a function of the arrays (x, y, u) that returns true for them.
    """

    name = "amr"
    levels: int | None = param(
        Integer(1, _MOST_LEVELS, slider=(1, 6)),
        default=None,
        example=3,
        doc="Levels above the base, each twice as fine.",
    )
    criterion: str | Callable[..., Any] = param(_CRITERION, default="error", doc="Which cells are refined.")
    threshold: float = param(
        Number(above=0, high=1),
        default=0.01,
        doc='For "error": the share of its peak at which the finest level begins.',
    )
    band: Sequence[float] = param(Numbers(increasing=True), default=_THESIS_BAND, doc='For "band": [low, high].')
    low: float | Sequence[float] | None = param(_END, default=None, example=0.0, doc="The low end of each axis.")
    high: float | Sequence[float] | None = param(_END, default=None, example=1200.0, doc="The high end of each axis.")
    regrid: int = param(Integer(1), default=5, doc="Steps between two regriddings.")
    buffer: int = param(Integer(1, 100), default=2, doc="Cells around each tagged one that are refined too.")
    efficiency: float = param(Number(0.1, 1), default=0.8, doc="The least share of a patch that is wanted.")
    sweeps: int = param(Integer(1, 100), default=1, doc="Sweeps before and after each coarse correction.")
    tolerance: float | None = param(
        Number(above=0), default=None, example=1e-6, doc="The root mean square residual at which cycles stop."
    )

    def validate(self) -> None:
        if len(self.band) != 2:
            raise ValueError(f"band must be two numbers, [low, high], not {len(self.band)}")
        if self.band != _THESIS_BAND and self.criterion != "band":
            raise ValueError('band is for the criterion "band": give that too')

    def spans(self, extents: Sequence[Extent], assets: int) -> Sequence[Span]:
        return Uniform(self.low, self.high).spans(extents, assets)

    def axes(self, requests: Sequence[AxisRequest], equation: Equation, horizon: float) -> Sequence[Axis]:
        axes, levels = [CellAxis(request) for request in requests], self.levels_for(requests)
        for axis in axes:
            axis.cells = max(_BASE_CELLS, math.ceil(axis.cells / 2**levels))
        return axes

    def levels_for(self, requests: Sequence[AxisRequest]) -> int:
        """The levels asked for, or enough to let the smallest base grid stand in for a uniform one."""
        least, most = sorted(CellAxis(request).cells for request in requests)
        # Levels refine both axes alike, so the one that needs more cells gets some of them in the base.
        needed = math.ceil(math.log2(max(least, most / 4) / _BASE_CELLS))
        return self.levels or min(max(needed, 2), _MOST_LEVELS)

    def own_solver(self, plan: "Plan") -> "AdaptiveSolver":
        return AdaptiveSolver(self, plan)


class AdaptiveSolver:
    """Solves a plan's claim on an adaptive mesh, having refused at once what that cannot do."""

    def __init__(self, rule: Adaptive, plan: "Plan") -> None:
        claim, model = plan.claim, plan.model
        if model.assets != 2 or model.other_factors:
            factors = f"{model.assets} asset(s)" + "".join(f" and a {name}" for name in model.other_factors)
            raise ValueError(f'the grid "amr" is for two assets, not {factors}: use the default grid')
        if type(claim) is not OptionClaim or claim.floored or claim.dates or model.jumps(claim.horizon):
            raise ValueError(
                'the grid "amr" is for European options with no barrier and no discrete dividend: use the default grid'
            )
        if not claim.horizon or min(map(float, model.coefficients(plan.spot, 0.0, claim.horizon).diffusion)) <= 0:
            raise ValueError('the grid "amr" needs a maturity and volatilities above 0: use the default grid')
        if plan.method.cross_on_boundary:
            raise ValueError('the grid "amr" keeps no cross term on the boundary: leave cross_on_boundary false')
        self.scheme = _theta_method(plan.method.scheme)
        self._rule = rule
        self._layouts: dict[tuple[tuple[int, ...], int], dict[int, Layout]] = {}

    def solve(
        self, plan: "Plan", resolution: "Resolution", model: Model | None, tick: Callable[[float], None]
    ) -> tuple[Any, ...]:
        """The fields of a `Solve`. A bumped `model` gets the patches of the plan's own, so that their errors cancel."""
        rule, method, key = self._rule, plan.method, (resolution.shape, resolution.steps)
        base, (low, high) = plan.grid(resolution.shape), zip(*[each.ends for each in plan.requests], strict=True)
        spacing = tuple((b - a) / n for a, b, n in zip(low, high, resolution.shape, strict=True))
        hierarchy = Hierarchy(
            Lattice(low, spacing, resolution.shape), model or plan.model, plan.differences, rule.sweeps
        )

        def terminal(level: Level) -> Array:
            return plan.claim.layers(Grid(level.nodes, base.frame, base.smooths, base.alone))[0].values

        levels, replay = rule.levels_for(plan.requests), self._layouts.get(key) if model else None
        regridding = Regridding(self._criterion(plan), levels, rule.regrid, rule.buffer, rule.efficiency, replay)
        # A difference of bumped prices magnifies what the cycles leave.
        reduction = 1e-9 if model else min(max(1e-3 * (method.rtol or 1e-4), 1e-11), 1e-6)
        stop = Stop(rule.tolerance or 0.0, 0.0 if rule.tolerance else reduction, _MOST_CYCLES, least=1, lenient=True)
        theta, keep = self.scheme.implicitness or 0.0, [0.0, *plan.keep]
        record = march(hierarchy, terminal, resolution.legs, theta, method.damping, stop, regridding, keep, tick)
        self._layouts[key] = record.layouts

        grid = Grid(finest_nodes(list(record.kept.values())), base.frame)
        layers = {time: [Layer(grid, composite(sheets, grid.nodes))] for time, sheets in record.kept.items()}
        times, frames = zip(*sorted(record.frames.items()), strict=True)
        mesh = Mesh(times, record.cells / resolution.steps, tuple(plan.spot), frames)
        return grid, layers, 1, record.iterations, record.residuals, mesh

    def _criterion(self, plan: "Plan") -> Criterion:
        rule, claim = self._rule, plan.claim
        if callable(rule.criterion):
            return Chosen(rule.criterion)
        if rule.criterion == "band":
            return Chosen(lambda x, y, u: (rule.band[0] < u) & (u < rule.band[1]))
        extents = [request.extent for request in plan.requests]
        return ErrorIndicator(plan.spot, extents, claim.horizon, claim.size, rule.threshold)


def _theta_method(named: Scheme | None) -> Scheme:
    """The adaptive cycle solves the whole system itself, so a scheme can only say how implicit a step is."""
    able = [cls for cls in registry.classes("scheme").values() if cls.implicitness]
    if named is None and able:
        return max(able, key=lambda cls: cls.order)()
    if named is None or not named.implicitness:
        names = " or ".join(sorted({repr(cls.name) for cls in able}))
        raise ValueError(
            f'scheme: the grid "amr" steps with {names or "a θ-method"}' + (f", not {named.name!r}" if named else "")
        )
    if keys := [key for key in named.to_dict() if key != "name"]:
        raise ValueError(
            f'scheme: the grid "amr" has its own solver, so leave out {keys[0]}; the grid takes tolerance and sweeps'
        )
    return named

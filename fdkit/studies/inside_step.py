"""The stages inside one step, seen by watching what a scheme asks of the operator."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

import numpy as np

from fdkit.contracts.base import Contract
from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.params import Choice, Integer
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.operator import Operator
from fdkit.pricing import limits
from fdkit.pricing.method import Method
from fdkit.pricing.plan import Observer
from fdkit.studies.entries import Entry, by_label, entries_of, keys_of, one_grid
from fdkit.studies.problem import Problem
from fdkit.studies.rungs import MULTIPLES, sizes_of
from fdkit.studies.surfaces import price_names
from fdkit.studies.table import Study, Table
from fdkit.studies.trials import OK, REFUSED, Guard, Trial, trials_of
from fdkit.studies.von_neumann import Amplification, Frozen, measure

# Damping and smoothing exist to hide what this study is there to show.
_BARE = {"damping": False, "smoothing": False, "allow_blow_up": True}
_STEPS = 10
_MOST_STAGES = 40


@dataclass(frozen=True, eq=False)
class Stage:
    """The array at one point of a step. Some schemes solve for the change in the values: those have `is_change`."""

    name: str
    values: Array = field(repr=False)
    is_change: bool = False


@dataclass(frozen=True, eq=False)
class Step:
    """One scheme's step: its `stages`, from the values before it to those after, unless `status` says why not.

    `factors` has each factor at every node, and `centre` is the index of the node nearest to the spot.
    """

    label: str
    scheme: str
    stages: tuple[Stage, ...] = ()
    factors: tuple[Array, ...] = field(default=(), repr=False)
    centre: tuple[int, ...] = ()
    dt: float = math.nan
    status: str = OK
    note: str = ""
    _frozen: Mapping[str, Frozen] | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class Stages(Study):
    """The same step by several schemes. `plot()` draws a row for each, and with `amplification=True` its factors too.

    Attributes:
        steps: each entry's step, also found by its label, as in `study["adi"]`.
        number: which step it is, counted from expiry.
        names: those of the factors.
        view: for each factor, the range around the spot that plots show.
    """

    steps: tuple[Step, ...]
    number: int
    names: tuple[str, ...]
    view: tuple[tuple[float, float], ...]
    _entries: tuple[Entry, ...]

    def __getitem__(self, label: str) -> Step:
        return by_label(self.steps, label)

    def amplification(self, where: str = "spot", progress: Observer | None = None) -> Amplification:
        """The schemes' amplification factors at this step's size, with the coefficients and spacings of one node.

        That is the node at the "spot", or the "stiffest", where a·dt/h² is largest and instability begins.
        """
        where = Choice(("spot", "stiffest")).clean("where", where)
        frozen = next((step._frozen for step in self.steps if step._frozen), None)
        if frozen is None:
            raise ValueError(f"no scheme took the step: {self.steps[0].note}")
        return measure(self._entries, frozen[where], progress)

    @property
    def table(self) -> Table:
        cells: list[list[Any]] = []
        for step in self.steps:
            if not step.stages:
                cells.append([step.label, *[None] * 5, f"{step.status}: {step.note}"])
                continue
            start = _variation(step.stages[0].values)
            for stage in step.stages:
                variation = _variation(stage.values) / start if start and not stage.is_change else None
                kind = "change" if stage.is_change else "values"
                cells.append([step.label, stage.name, kind, stage.values.min(), stage.values.max(), variation, OK])
        columns = ["scheme", "stage", "holds", "lowest", "highest", "variation", "status"]
        note = "variation is the sum of the jumps between neighbours, over that before the step. Oscillation raises it."
        return Table(columns, cells, f"Inside step {self.number}", note, ["", "", "", ".4g", ".4g", ".3f", ""])


def _variation(values: Array) -> float:
    with np.errstate(all="ignore"):
        return float(sum(np.abs(np.diff(values, axis=axis)).sum() for axis in range(values.ndim)))


def stages(
    contract: Contract,
    model: Model,
    spot: float | Sequence[float],
    schemes: Any = None,
    method: Method | Mapping[str, Any] | None = None,
    *,
    nodes: int | Sequence[int] | None = None,
    steps: int | None = None,
    step: int = 1,
    progress: Observer | None = None,
    **method_keys: Any,
) -> Stages:
    """Look inside one step of each scheme: at the right-hand side and the outcome of each of its solves.

    The grid has `nodes` per axis and `steps` in all, of which this is number `step` from expiry. Damping and
    smoothing are off unless asked for. The other arguments are those of `compare`.
    """
    problem = Problem(contract, model, spot)
    entries = entries_of(schemes, _BARE | keys_of(method), method_keys)
    nodes, steps = one_grid(method, nodes, steps)
    if steps is None:
        steps = max(_STEPS, len(problem.plan(Method(nodes=4, steps=1)).timetable.refined(1, 1)))
    steps = Integer(1, limits.MOST_STEPS).clean("steps", steps)
    step = Integer(1, steps).clean("step", step)
    sizes = sizes_of(None if nodes is None else [nodes], steps, problem.dims, MULTIPLES[problem.dims][-2:-1])
    taken = tuple(_take(problem, trials_of(problem, entry, sizes, None)[0], step, Guard(progress)) for entry in entries)
    view = tuple((extent.low, extent.high) for extent in problem.model.extents(problem.spot, problem.horizon, 2.0))
    return Stages(taken, step, (*price_names(len(problem.spot)), *problem.model.other_factors), view, tuple(entries))


class _Seen(Exception):
    """Ends a solve once the step has been seen."""


def _take(problem: Problem, trial: Trial, number: int, guard: Guard) -> Step:
    row, method = trial.row, trial.method
    step = Step(row.label, row.scheme, status=row.status, note=row.note)
    if method is None:
        return step
    if method.nodes is None or method.steps is None:
        return replace(step, status=REFUSED, note="a step needs a fixed grid, not a tolerance")
    watcher = _Watcher(problem, number + 3 * (method.damping and number > 1))
    try:
        plan = problem.plan(method, guard.observer)
        resolution = plan.fixed(method.nodes, method.steps)
        with np.errstate(all="ignore"):
            plan.solve(resolution, prepare=watcher.attach)
    except _Seen:
        return replace(step, **watcher.seen)
    except Exception as error:
        status, note = guard.outcome(error)
        return replace(step, status=status, note=note)
    return replace(step, status=REFUSED, note="the contract's values at expiry are replaced before this step")


class _Watcher:
    """Counts the steps of the first layer, and records the solves of one."""

    def __init__(self, problem: Problem, number: int) -> None:
        self._problem, self._left, self._time = problem, number, problem.horizon
        self._names = [*price_names(len(problem.spot)), *problem.model.other_factors]
        self._stages: list[Stage] = []
        self._busy = False
        self.seen: dict[str, Any] = {}

    def attach(self, layers: list[Layer]) -> None:
        layer = layers[0]
        before, after = layer.before_step, layer.after_step

        def before_step(layer: Layer, time: float) -> None:
            if before:
                before(layer, time)
            self._left -= 1
            if not self._left:
                assert layer.operator is not None
                self._stages.append(Stage("before", layer.values.copy()))
                self._watch(layer.operator)

        def after_step(layer: Layer, time: float) -> None:
            if not self._left:
                self._finish(layer, time)
                raise _Seen
            if after:
                after(layer, time)
            self._time = time

        layer.before_step, layer.after_step = before_step, after_step

    def _watch(self, op: Operator) -> None:
        """Shadow this one operator's solves with versions that record."""
        solve_axis = op.solve_axis

        def one_axis(axis: int, w: float, b: Array, out: Array | None = None) -> Array:
            name = f"solved along {self._names[axis]}" if op.dims > 1 else "solved"
            return self._record(name, b, lambda: solve_axis(axis, w, b, out))

        def all_axes(w: float, b: Array, out: Array | None = None) -> Array:
            for axis in range(op.dims):
                b = out = one_axis(axis, w, b, out)
            return b

        def whole(name: str, method: Callable[..., Array]) -> Callable[..., Array]:
            def watched(*arguments: Any, **keywords: Any) -> Array:
                b = signature(method).bind(*arguments, **keywords).arguments.get("b")
                return self._record(name, b, lambda: method(*arguments, **keywords))

            return watched

        wholes = {"solve": "solved", "solve_above": "solved above the floor", "solve_triangle": "swept"}
        vars(op).update({key: whole(name, getattr(op, key)) for key, name in wholes.items()})
        vars(op).update(solve_axis=one_axis, solve_axes=all_axes)

    def _record(self, name: str, b: Array | None, solve: Callable[[], Array]) -> Array:
        if self._busy or len(self._stages) >= _MOST_STAGES:
            return solve()
        if b is not None and not any(np.array_equal(b, each.values) for each in (self._stages[0], self._stages[-1])):
            self._add("right-hand side", b)
        self._busy = True  # a solve may be made of others
        try:
            solved = solve()
        finally:
            self._busy = False
        self._add(name, solved)
        return solved

    def _add(self, name: str, values: Array) -> None:
        # Values stay close to those before the step; a change, under diffusion, points away from them.
        start = self._stages[0].values
        self._stages.append(Stage(name, np.array(values), bool(np.vdot(values, start) < np.vdot(start, start) / 4)))

    def _finish(self, layer: Layer, time: float) -> None:
        last = self._stages[-1]
        if len(self._stages) > 1 and np.array_equal(last.values, layer.values, equal_nan=True):
            self._stages[-1] = Stage(f"after: {last.name}", last.values)
        else:
            self._stages.append(Stage("after", layer.values.copy()))
        for stage in self._stages:
            stage.values.setflags(write=False)
        grid, dt = layer.grid, self._time - time
        point = grid.frame.coordinates(np.array([self._problem.model.state(self._problem.spot)]), time)[0]
        centre = tuple(int(np.abs(nodes[1:-1] - y).argmin()) + 1 for nodes, y in zip(grid.nodes, point, strict=True))
        assert layer.operator is not None
        self.seen = {"stages": tuple(self._stages), "factors": tuple(grid.factors(time)), "centre": centre, "dt": dt}
        places = {"spot": centre, "stiffest": _stiffest(layer.operator)}
        self.seen["_frozen"] = {name: _freeze(layer.operator, grid, node, dt) for name, node in places.items()}


def _stiffest(op: Operator) -> tuple[int, ...]:
    decay = -sum(np.broadcast_to(op.bands(axis)[1], op.shape) for axis in range(op.dims))
    inner = np.asarray(decay)[(slice(1, -1),) * op.dims]
    return tuple(int(index) + 1 for index in np.unravel_index(inner.argmax(), inner.shape))


def _freeze(op: Operator, grid: Grid, node: tuple[int, ...], dt: float) -> Frozen:
    def at_node(coefficient: Any) -> float:
        return float(np.broadcast_to(coefficient, grid.shape)[node])

    diffusion, drift, reaction, cross = op.coefficients
    h = [float(nodes[i + 1] - nodes[i - 1]) / 2 for nodes, i in zip(grid.nodes, node, strict=True)]
    return Frozen(
        [at_node(a) * dt / h[k] ** 2 for k, a in enumerate(diffusion)],
        [at_node(b) * dt / h[k] for k, b in enumerate(drift)],
        at_node(reaction) * dt,
        {(k, m): math.prod(map(at_node, parts)) * dt / (h[k] * h[m]) for (k, m), parts in cross.items()},
    )

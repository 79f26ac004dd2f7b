"""How to solve: the accuracy asked for, or a fixed grid, and the choices that studies vary."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from fdkit import registry
from fdkit.contracts.base import YEARS
from fdkit.params import Choice, Custom, Flag, Integer, Number, Numbers, Spec, param
from fdkit.pde.axes import GridRule, Stretched
from fdkit.pde.peclet import Peclet
from fdkit.pde.scheme import Scheme
from fdkit.pde.uniform import Uniform
from fdkit.pricing.adaptive import Adaptive
from fdkit.pricing.limits import MOST_NODES_PER_AXIS, MOST_STEPS

GRIDS: dict[str, type[GridRule]] = {rule.name: rule for rule in (Stretched, Uniform, Peclet, Adaptive)}

_SCHEME = Custom(lambda key, value: registry.build(key, value, registry.classes("scheme"), Scheme))
_GRID = Custom(lambda key, value: registry.build(key, value, GRIDS, GridRule))
_DIRECTION = Choice(("central", "forward"))


class Method(Spec):
    """The keys of a job's `method`. docs/jobs.md describes each."""

    rtol: float | None = param(Number(low=0, high=1), default=None, doc="Relative tolerance.")
    atol: float | None = param(Number(low=0), default=None, doc="Absolute tolerance.")
    scheme: Scheme | None = param(_SCHEME, default=None, doc="The time-stepping scheme.")
    threads: int | None = param(Integer(1, 1024), default=None, doc="The most threads to use.")
    nodes: int | Sequence[int] | None = param(
        Integer(4, MOST_NODES_PER_AXIS, per_asset=True), default=None, doc="Nodes per axis of a fixed grid."
    )
    steps: int | None = param(Integer(1, MOST_STEPS), default=None, doc="Time steps of a fixed grid.")
    max_seconds: float = param(Number(above=0), default=30.0, doc="No grid is begun that would end later than this.")
    keep: Sequence[float] | None = param(Numbers(YEARS), default=None, doc="Times at which to keep the solution.")
    grid: GridRule = param(_GRID, default=Stretched(), doc="Where the nodes go.")
    smoothing: bool = param(Flag(), default=True, doc="Average the payoff around each node.")
    damping: bool = param(Flag(), default=True, doc="Start with four short implicit steps after each kink.")
    drift: str = param(_DIRECTION, default="central", doc="The difference for first derivatives.")
    cross: str = param(_DIRECTION, default="central", doc="The difference for cross derivatives.")
    cross_on_boundary: bool = param(Flag(), default=False, doc="Keep cross terms on the boundary, as the papers do.")
    allow_blow_up: bool = param(Flag(), default=False, doc="On a fixed grid, return the values whatever they are.")

    def validate(self) -> None:
        if (self.nodes is None) != (self.steps is None):
            raise ValueError("nodes and steps go together: give both for a fixed grid, or neither")
        if self.nodes is None and self.rtol == 0 and not self.atol:
            raise ValueError("rtol is 0, so atol must be above 0")
        if self.nodes is None and self.allow_blow_up:
            raise ValueError("allow_blow_up needs a fixed grid: give nodes and steps")
        if self.nodes is None and not (self.smoothing and self.drift == self.cross == "central"):
            # Their errors are first order, or depend on where a strike falls in its cell: grids can agree and be wrong.
            key = next((f'{key}="forward"' for key in ("drift", "cross") if getattr(self, key) == "forward"), None)
            raise ValueError(
                f"{key or 'smoothing=False'} leaves no reliable error estimate, so it needs a fixed grid: "
                "give nodes and steps"
            )


_NUMBERS = {float, int, bool, type(None)}


def method_from(keys: Mapping[str, Any]) -> Method:
    """`Method.from_dict`. A program tends to ask for one tolerance many times, so that is checked only once."""
    plain = _NUMBERS.issuperset(map(type, keys.values())) and Method._spec_keys.issuperset(keys)
    return _remembered(**keys) if plain else Method.from_dict(keys)


_remembered = lru_cache(maxsize=32, typed=True)(Method)

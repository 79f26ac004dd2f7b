from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fdkit.contracts.base import Claim
from fdkit.models.base import Jump, Model
from fdkit.pde.amr.mesh import Mesh
from fdkit.pde.axes import Axis, AxisRequest, Span
from fdkit.pde.frames import Frame
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.operator import Differences
from fdkit.pde.scheme import Features, Scheme
from fdkit.pde.timetable import Leg, Timetable
from fdkit.pricing.method import Method

class Solve(NamedTuple):
    grid: Grid
    layers: dict[float, list[Layer]]
    threads: int
    iterations: int = 0
    residuals: float = 0.0
    mesh: Mesh | None = None

class Resolution:
    shape: tuple[int, ...]
    legs: Sequence[Leg]
    steps: int
    def __init__(self, shape: tuple[int, ...], legs: Sequence[Leg]) -> None: ...
    def excess(self) -> str: ...

class Solver:
    claim: Claim
    model: Model
    spot: Sequence[float]
    method: Method
    observer: Callable[[Any], None] | None
    solver: Any
    frame: Frame
    spans: Sequence[Span]
    requests: list[AxisRequest]
    axes: Sequence[Axis]
    smooths: list[bool]
    jumps: Sequence[Jump]
    keep: Sequence[float]
    features: Features
    scheme: Scheme
    timetable: Timetable
    differences: Differences
    reach: float
    base_steps: float
    caution: float
    start: int
    spreads: Sequence[float]
    cramped: bool
    irregular: bool
    parabolic: bool
    def rung(self, multiple: int) -> Resolution: ...
    def grid(self, shape: Sequence[int]) -> Grid: ...
    def solve(
        self, resolution: Resolution, model: Model | None = None, prepare: Callable[[list[Layer]], None] | None = None
    ) -> Solve: ...

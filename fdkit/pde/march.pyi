from collections.abc import Callable, Sequence
from typing import NamedTuple

from fdkit.core._types import Array
from fdkit.pde.equation import Equation
from fdkit.pde.grid import Grid
from fdkit.pde.operator import Differences, Operator, Pinned
from fdkit.pde.scheme import Scheme
from fdkit.pde.timetable import Leg

class Region(NamedTuple):
    axis: int
    low: float
    high: float
    inside: bool = True
    otherwise: float = 0.0

class Layer:
    grid: Grid
    values: Array
    weight: float
    pinned: Pinned | None
    floor: Array | None
    before_step: Callable[[Layer, float], None] | None
    after_step: Callable[[Layer, float], None] | None
    operator: Operator | None
    region: Region | None
    def __init__(
        self,
        grid: Grid,
        values: Array,
        weight: float = 1.0,
        pinned: Pinned | None = None,
        floor: Array | None = None,
        region: Region | None = None,
    ) -> None: ...
    def frozen(self) -> Layer: ...

class Stepping:
    def __init__(
        self, scheme: Scheme, differences: Differences, damping: bool = True, threads: int = 0, size: float | None = 0.0
    ) -> None: ...
    def operator_for(self, layer: Layer, equation: Equation, start: float, end: float) -> Operator: ...

def march(
    layers: list[Layer],
    equation: Equation,
    legs: Sequence[Leg],
    stepping: Stepping,
    on_date: Callable[[float, list[Layer]], None],
    tick: Callable[[float], None] | None = None,
) -> tuple[int, int, float]: ...

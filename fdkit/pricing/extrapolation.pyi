from collections.abc import Sequence

from fdkit.core._types import Array
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.solution import Reading

RUNGS: int

def weight(coarse: float, fine: float) -> float: ...
def tail(reach: float, dims: int) -> float: ...
def reach_for(fraction: float, dims: int) -> float: ...

class Accuracy:
    def __init__(
        self,
        multiples: list[int],
        irregular: bool,
        size: float,
        bias: float,
        reach: float,
        open_ends: list[tuple[int, str, float, float]],
        widths: list[float],
        unsolved: float = 0.0,
        quartic: bool = False,
        caution: float = 1.0,
    ) -> None: ...
    def error(
        self, readings: list[Reading], grid: Grid, layers: Sequence[Layer], points: Array, bias: float
    ) -> float: ...

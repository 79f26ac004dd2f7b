from fdkit.core._types import Array, Function
from fdkit.pde.breaks import Breaks
from fdkit.pde.grid import Grid

def smoothed(grid: Grid, function: Function, time: float, breaks: Breaks, reads: int = 3) -> Array: ...

from collections.abc import Sequence

from fdkit.core._types import Array, Function
from fdkit.pde.frames import Frame

def open_mesh(nodes: Sequence[Array]) -> tuple[Array, ...]: ...
def full_factors(frame: Frame, mesh: Sequence[Array], shape: tuple[int, ...], time: float) -> list[Array]: ...

class Grid:
    nodes: tuple[Array, ...]
    smooths: tuple[bool, ...]
    shape: tuple[int, ...]
    mesh: tuple[Array, ...]
    frame: Frame
    alone: bool
    def __init__(
        self,
        nodes: Sequence[Array],
        frame: Frame | None = None,
        smooths: Sequence[bool] | None = None,
        alone: bool = False,
    ) -> None: ...
    def factors(self, time: float) -> list[Array]: ...
    def sample(self, function: Function, time: float) -> Array: ...

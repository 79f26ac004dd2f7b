from collections.abc import Sequence

from fdkit.core._types import Array
from fdkit.core.stencil import Stencil
from fdkit.pde.equation import Coefficients

class Discretisation(Stencil):
    nodes: Sequence[Array]
    coefficients: Coefficients
    floor: Array | None
    source: Array | None
    def __init__(
        self,
        nodes: Sequence[Array],
        coefficients: Coefficients,
        differences: tuple[bool, bool, bool],
        pinned: Sequence[tuple[bool, bool]] | None,
        threads: int,
    ) -> None: ...
    @property
    def pinned(self) -> Sequence[tuple[bool, bool]]: ...
    def derivative(self, u: Array, out: Array | None = None, w: float = 1.0) -> Array: ...
    def solve_above(self, w: float, b: Array, out: Array, when: float = 1.0) -> Array: ...
    def _assemble(self, coefficients: Coefficients) -> None: ...

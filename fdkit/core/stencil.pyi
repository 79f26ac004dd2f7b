from collections.abc import Iterable, Sequence

from fdkit.core._types import Array

class Stencil:
    shape: tuple[int, ...]
    dims: int
    threads: int
    size: int
    version: int
    def __init__(
        self, shape: Iterable[int], pinned: Sequence[tuple[bool, bool]] | None = None, threads: int = 0
    ) -> None: ...
    def _set_axis(self, axis: int, bands: Array) -> None: ...
    def _set_cross(
        self, axis: int, other: int, first: Array | None, second: Array | None, scale: Array | None = None
    ) -> None: ...
    def _bands(self, axis: int) -> Array: ...
    def _cross_terms(self) -> dict[tuple[int, int], tuple[Array, Array, Array | None]]: ...
    @property
    def has_cross(self) -> bool: ...
    def apply(
        self, u: Array, out: Array | None = None, w: float = 1.0, add: Array | None = None, cross: float | None = None
    ) -> Array: ...
    def apply_axis(
        self,
        axis: int,
        u: Array,
        out: Array | None = None,
        w: float = 1.0,
        add: Array | None = None,
        cross: float = 0.0,
    ) -> Array: ...
    def apply_cross(self, u: Array, out: Array | None = None, w: float = 1.0, add: Array | None = None) -> Array: ...
    def solve_axis(self, axis: int, w: float, b: Array, out: Array | None = None) -> Array: ...
    def solve_axes(self, w: float, b: Array, out: Array | None = None) -> Array: ...
    def combine(
        self,
        out: Array,
        a: float,
        x: Array,
        b: float = 0.0,
        y: Array | None = None,
        c: float = 0.0,
        z: Array | None = None,
    ) -> Array: ...
    def scratch(self, name: str) -> Array: ...

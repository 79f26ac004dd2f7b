"""The discretised right-hand side that schemes are written against."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdkit.core._types import Array
from fdkit.core.assembly import along, sparse_matrix
from fdkit.errors import SolveError
from fdkit.pde.discretisation import Discretisation
from fdkit.pde.equation import Coefficients
from fdkit.pde.systems import Systems

Pinned = Sequence[tuple[bool, bool]]


class Differences(NamedTuple):
    """Which differences to use. The defaults are second order and stable; the others are the papers'."""

    forward_drift: bool = False
    forward_cross: bool = False
    cross_on_boundary: bool = False


class Operator(Discretisation):
    """A = A_0 + … + A_{dims-1} + cross terms, in u_τ = A u. It is constant within a time step.

    The reaction term is shared equally among the axes, unless it alone would make one axis's lines differ: then it
    goes to the axis along which it varies. On a free boundary the solution continues as a straight line.

    Attributes:
        nodes: the coordinates along each axis.
        coefficients: those from which A was built.
        floor: None, or values that the solution must not fall below.
        source: None, or a term s in u_τ = A u + s. Only a scheme that declares `takes_source` is given one.
    """

    # The time loop builds operators without calling `__init__`.
    _systems: Systems | None = None

    def __init__(
        self,
        nodes: Sequence[Array],
        coefficients: Coefficients,
        differences: Differences = Differences(),  # noqa: B008
        pinned: Pinned | None = None,
        threads: int = 0,
    ) -> None:
        super().__init__(nodes, coefficients, differences, pinned, threads)

    def bands(self, axis: int) -> Array:
        """A copy of A_axis's lower, main and upper diagonals. Each broadcasts to the grid."""
        return np.array([along(band, axis, self.dims) for band in self._bands(axis)])

    def matrix(self) -> Any:
        """A as a SciPy CSR array, with the nodes in C order."""
        return sparse_matrix(self)

    def cached(self, name: str, function: Callable[..., Any], *numbers: float) -> Any:
        """`function(op, *numbers)`, such as a factorisation. It is computed again only when A or the numbers change."""
        key, known = (self.version, numbers), vars(self).setdefault("_cached", {})
        if name not in known or known[name][0] != key:
            known[name] = key, function(self, *numbers)
        return known[name][1]

    def solve(
        self,
        w: float,
        b: Array,
        out: Array | None = None,
        solver: str = "auto",
        *,
        guess: Array | None = None,
        tolerance: float | None = None,
        sweeps: int | None = None,
        omega: float | None = None,
    ) -> Array:
        """Solve the whole system (I − w·A) out = b, cross terms included. `out` may be b or the guess.

        Args:
            solver: "direct" (Thomas in one dimension, else a sparse LU that is kept while w and A stay the same),
                "gauss-seidel", "bicgstab", "multigrid", "multigrid-printed", or "psor", which alone keeps `out`
                above the floor. "auto" is direct in one dimension, else Bi-CGSTAB, with multigrid if that fails.
            guess: where iterations start; zero if None.
            tolerance: the root mean square residual at which they stop; by default 1e-11 of the guess's.
            sweeps: multigrid's sweeps before and after each coarse correction.
            omega: the over-relaxation of "gauss-seidel" and "psor".
        """
        if self.dims == 1 and solver in ("auto", "direct"):
            return self.solve_axis(0, w, b, out)
        systems = self._whole()
        self._check(b=b, guess=guess)
        x = self.scratch("iterate")
        if solver == "direct":
            systems.direct(w, b, x)
        else:
            for attempt in ("bicgstab", "multigrid") if solver == "auto" else (solver,):
                self.combine(x, *((0.0, b) if guess is None else (1.0, guess)))
                try:
                    systems.iterate(attempt, w, b, x, tolerance, sweeps, omega, self.floor)
                    break
                except SolveError:
                    if attempt in (solver, "multigrid"):
                        raise
        return x.copy() if out is None else self.combine(out, 1.0, x)

    def solve_triangle(self, w: float, b: Array, out: Array | None = None, upper: bool = False) -> Array:
        """Solve (I − w·T) out = b in one sweep. T is A's lower or upper triangle in C order, and the two sum to A.

        Each has half the diagonal on evenly spaced nodes, and otherwise the part that balances its own entries.
        """
        out = np.empty(self.shape) if out is None else out
        return self._whole().triangle(w, b.copy() if out is b else b, out, upper)

    def _check(self, **arrays: Array | None) -> None:
        for name, a in arrays.items():
            fits = isinstance(a, np.ndarray) and a.shape == self.shape and a.dtype == float and a.flags.c_contiguous
            if a is not None and not fits:
                raise ValueError(f"{name} must be a C-contiguous float64 array of shape {self.shape}")

    def _whole(self) -> Systems:
        if self._systems is None:
            self._systems = Systems(self, self.nodes)
        return self._systems

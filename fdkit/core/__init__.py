"""The compiled kernels. They know arrays only."""

try:
    from fdkit.core.machine import build_info
except ModuleNotFoundError as error:
    raise ImportError(
        "fdkit's compiled core is missing. Python has probably found the source folder instead of the installed "
        "package: start it elsewhere, or build in place with `make build`."
    ) from error

from fdkit.core._types import Array
from fdkit.core.hinges import hinge
from fdkit.core.peclet import peclet_grid
from fdkit.core.solvers import Solved, bicgstab, gauss_seidel, multigrid, projected_sor, sor
from fdkit.core.tridiagonal import Tridiagonal, thomas

__all__ = [
    "Array",
    "Solved",
    "Tridiagonal",
    "bicgstab",
    "build_info",
    "gauss_seidel",
    "hinge",
    "multigrid",
    "peclet_grid",
    "projected_sor",
    "sor",
    "thomas",
]

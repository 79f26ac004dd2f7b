"""The correlation of several assets: one number for every pair, or a matrix."""

from typing import Any

import numpy as np

from fdkit.core.rotation import eigen
from fdkit.params import Custom, Number, Numbers

Matrix = tuple[tuple[float, ...], ...]

PAIR = Number(low=-1, high=1, slider=(-0.95, 0.95))
# Allows for a matrix that was computed in floating point.
_ROUNDING = 1e-10
_ROW = Numbers()


def _clean(key: str, value: Any) -> float | Matrix:
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
        return PAIR.clean(key, value)
    size = len(value)
    for row in value if size else [()]:
        if not (isinstance(row, list | tuple) or np.ndim(row) == 1) or not 0 < len(row) == size:
            raise ValueError(f"{key} must be one number or a square matrix")
    matrix = [list(_ROW.clean(f"{key}[{k}]", row)) for k, row in enumerate(value)]
    for k, row in enumerate(matrix):
        for m in range(k + 1):
            entry = row[m]
            if abs(entry - (1.0 if m == k else matrix[m][k])) > _ROUNDING:
                raise ValueError(f"{key} must be symmetric, with ones on its diagonal")
            if abs(entry) > 1 + _ROUNDING:
                raise ValueError(f"{key} must have entries from -1 to 1, not {entry:g}")
            row[m] = matrix[m][k] = min(max((entry + matrix[m][k]) / 2, -1.0), 1.0)
    return tuple(map(tuple, matrix))


CORRELATION = Custom(_clean, simple=PAIR, forms={"corr matrix": ((1, 0.5, 0.3), (0.5, 1, 0.4), (0.3, 0.4, 1))})


def as_matrix(corr: float | Matrix | None, assets: int) -> Matrix:
    """The full matrix."""
    if isinstance(corr, tuple):
        return corr
    return tuple(tuple(1.0 if k == m else corr or 0.0 for m in range(assets)) for k in range(assets))


def least_eigenvalue(matrix: Matrix) -> float:
    """Negative if no assets can have these correlations, and zero if one is a combination of the others."""
    if len(matrix) < 3:
        return 1 - abs(matrix[0][1]) if len(matrix) == 2 else 1.0
    return eigen(matrix)[0][0]


def is_possible(matrix: Matrix) -> bool:
    """Whether some assets can have these correlations."""
    return least_eigenvalue(matrix) >= -_ROUNDING

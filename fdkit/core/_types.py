"""The array types used throughout."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Takes one array for each factor, all of one shape, and returns a float64 array of that shape.
Function = Callable[..., Array]
# A small matrix.
Rows = Sequence[Sequence[float]]

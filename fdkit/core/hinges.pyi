from collections.abc import Sequence

from numpy.typing import ArrayLike

from fdkit.core._types import Array

def hinge(arrays: Sequence[ArrayLike], weights: Sequence[float], offset: float) -> Array: ...

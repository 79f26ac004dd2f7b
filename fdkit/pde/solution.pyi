from collections.abc import Sequence

from fdkit.core._types import Array
from fdkit.pde.march import Layer

class Reading:
    jets: Array
    resting: Array
    doubt: Array

def read(layers: Sequence[Layer], points: Array) -> Reading: ...

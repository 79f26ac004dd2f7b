from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.pde.frames import Frame
from fdkit.pde.solution import Reading
from fdkit.pricing.extrapolation import Accuracy

def greeks(
    model: Model, frame: Frame, time: float, points: Array, readings: list[Reading], accuracy: Accuracy | None
) -> tuple[Array, Array, Array, Array]: ...

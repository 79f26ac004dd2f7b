from collections.abc import Sequence

from fdkit.contracts.payoff import Payoff
from fdkit.core._types import Array
from fdkit.models.base import Model

class BoundPayoff:
    payoff: Payoff
    arguments: int
    def __init__(self, payoff: Payoff, model: Model) -> None: ...
    def __call__(self, *factors: Array) -> Array: ...
    def at(self, state: Sequence[float]) -> float: ...

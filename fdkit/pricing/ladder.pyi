from fdkit.contracts.base import Tolerance
from fdkit.core._types import Array
from fdkit.pde.solution import Reading
from fdkit.pricing.plan import Plan
from fdkit.pricing.result import Rung
from fdkit.pricing.solution import Solution
from fdkit.pricing.solver import Resolution, Solve

TAIL_SHARE: float

class Ladder:
    plan: Plan
    state: Array
    rungs: list[Rung]
    multiples: list[int]
    resolutions: list[Resolution]
    solves: list[Solve]
    readings: list[Reading]
    def __init__(self, plan: Plan) -> None: ...
    def add(self, resolution: Resolution, multiple: int = 0) -> None: ...
    def solution(self) -> Solution: ...

def climb(plan: Plan, tolerance: Tolerance, deadline: float) -> tuple[Ladder, float, float, str]: ...

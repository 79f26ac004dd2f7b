from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

SAME_TIME: float

class Date(NamedTuple):
    time: float
    rough: bool = True

class Leg:
    late: float
    early: float
    steps: int
    rough: bool
    def sizes(self) -> Iterator[float]: ...
    @property
    def largest(self) -> float: ...

class Timetable:
    def __init__(self, horizon: float, dates: Iterable[Date], graded: bool) -> None: ...
    def refined(self, base: float, multiple: int) -> Sequence[Leg]: ...
    def exactly(self, steps: int) -> Sequence[Leg]: ...

"""What a contract is: terminal values, and events that act on the values on the way back."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

from fdkit.core._types import Array
from fdkit.models.base import Model, Needs
from fdkit.params import Number, Spec
from fdkit.pde.equation import Equation, Extent
from fdkit.pde.grid import Grid
from fdkit.pde.march import Layer
from fdkit.pde.timetable import Date

YEARS = Number(low=0, high=200, slider=(0.05, 5), hint="times are in years")


class Bias(Protocol):
    """An error that finer grids do not remove."""

    def __call__(self, x: Array) -> Array:
        """A bound on it at each row of factors. Where that is infinite, the solution is not to be read."""


class Focus(NamedTuple):
    """A level of a factor near which the solution bends over the distance that the factor moves in `years`."""

    level: float
    years: float
    weight: float = 1.0


class Claim:
    """A contract made ready for one model and spot. Levels are values of the factors, listed by axis.

    Attributes:
        horizon: the last date.
        size: the order of magnitude of what it pays.
        dates: where steps must end. `on_date` is called on each, and today.
        needs: what it asks of the frame.
        floored: whether a floor holds at all times.
        irregular: whether the error has a part that does not fall smoothly with the spacing.
        quartic: whether the error left after one extrapolation is a smooth multiple of the spacing's fourth power.
        strike: the first factor's level at the payoff's only break, towards which nodes should crowd; or zero.
        narrowing: what then multiplies the width within which they crowd.
        walls: a (low, high) pair of levels, or None, beyond which nothing needs solving.
        anchors: levels that must be nodes.
        foci: where nodes should crowd, beside the spot.
        kinks: levels at which the terminal values are not smooth.
        biases: bounds on any errors that finer grids do not remove.
    """

    horizon: float
    size: float
    dates: Sequence[Date] = ()
    needs: Needs = Needs()
    floored: bool = False
    irregular: bool = False
    quartic: bool = False
    strike: float = 0.0
    narrowing: float = 1.0
    walls: Mapping[int, tuple[float | None, float | None]] = MappingProxyType({})
    anchors: Mapping[int, Sequence[float]] = MappingProxyType({})
    foci: Mapping[int, Sequence[Focus]] = MappingProxyType({})
    kinks: Sequence[Sequence[float]] = ()
    biases: Sequence[Bias] = ()

    def extent(self, axis: int, usual: Extent) -> Extent:
        """Its own choice of extent for a factor whose axis stands still."""
        return usual

    def equation(self, model: Model) -> Equation:
        """What its layers obey between dates."""
        return model

    def exact(self) -> "Claim":
        """The same claim with no bias, for when that proves too large for the tolerance."""
        return self

    def for_solve(self, model: Model | None) -> "Claim":
        """What serves one solve, and may keep that solve's state. `model` is the bumped one, if any."""
        return self

    def layers(self, grid: Grid) -> list[Layer]:
        """The values at the horizon."""
        raise NotImplementedError

    def on_date(self, time: float, layers: list[Layer]) -> None:
        """Turn the layers just after `time` into those just before it. Other dates than its own may come too."""

    def before_jump(self, time: float, layers: list[Layer]) -> None:
        """Act on the layers an instant before a model's jump, such as a dividend."""

    def least_value(self, grid: Grid) -> float:
        """What it is surely worth today. Extrapolation can undershoot that by a little."""
        return -math.inf


class Contract(Spec):
    """Something to price. A subclass sets `name`, and defines `claim`."""

    def claim(self, model: Model, spot: Sequence[float], tolerance: "Tolerance") -> Claim:
        """Check that it suits the model, and say how to solve it."""
        raise NotImplementedError


class Tolerance(NamedTuple):
    """The accuracy asked for. On a fixed grid both are zero."""

    rtol: float
    atol: float | None

    def target(self, value: float, size: float) -> float:
        """The error allowed on this value, for a contract of this size."""
        return max(1e-3 * self.rtol * size if self.atol is None else self.atol, self.rtol * abs(value))

"""The equation to solve, and where each of its factors is likely to go."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple, Protocol

from fdkit.core._types import Array

Field = Array | float


class Coefficients(NamedTuple):
    """The coefficients of u_τ = Σ diffusion[k]·u_kk + Σ drift[k]·u_k + Σ cross[k, l]·u_kl − reaction·u.

    Each is a number, or an array that broadcasts to the grid. A cross coefficient, for k < l, is a tuple of factors
    to be multiplied: those that vary along one axis only cost no memory and no time.
    """

    diffusion: Sequence[Field]
    drift: Sequence[Field]
    reaction: Field
    cross: Mapping[tuple[int, int], tuple[Field, ...]] = MappingProxyType({})


class Equation(Protocol):
    """What the time loop needs of a model."""

    @property
    def steady(self) -> bool:
        """Whether the coefficients are the same at all times."""

    def coefficients(self, x: Sequence[Field], start: float, end: float) -> Coefficients:
        """The coefficients at the factors `x`, averaged over the times from `start` to `end`."""


class Extent(NamedTuple):
    """One axis of a domain.

    Nodes crowd within `width` of `centre`. The width is measured in the `scale`: "linear", "log" or "sqrt". `cells`
    is the axis's share of every grid of a ladder, 8 being usual. Along an axis that does not diffuse, nothing is
    smoothed and the centre is a node. An axis that runs along every kink needs no smoothing either. `anchors`
    must be nodes. On a logarithmic axis, `even` lets the ends move outwards so that the spacing does not jump there.
    """

    low: float
    high: float
    centre: float
    width: float
    scale: str = "linear"
    cells: int = 8
    diffuses: bool = True
    smooths: bool = True
    anchors: Sequence[float] = ()
    even: bool = False

    @property
    def spread(self) -> float:
        """The width in the coordinate's own units; zero if it does not diffuse."""
        if not self.diffuses:
            return 0.0
        if self.scale == "sqrt":
            return self.width * (self.width + 2 * self.centre**0.5)
        return min(self.width, 1.0) * self.centre if self.scale == "log" else self.width

    def towards(self, level: float, narrowing: float) -> "Extent":
        """With the nodes crowding halfway to a kink, since the error arises all along the way from there."""
        low, high, centre, width, scale, cells, diffuses, smooths, anchors, even = self
        if scale != "log" or not diffuses:
            return self
        centre *= math.exp(max(-width, min(math.log(level / centre) / 2, width)))
        return Extent(low, high, centre, narrowing * width, scale, cells, diffuses, smooths, anchors, even)

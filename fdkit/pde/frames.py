"""How a grid's coordinates y map to the factors x at each time."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fdkit.core import rotation
from fdkit.core._types import Array, Rows
from fdkit.core.products import monomial
from fdkit.pde.equation import Coefficients, Equation, Extent, Field

Path = Callable[[float], Sequence[float]]


class Frame:
    """The plain frame, x = y. In an `aligned` frame each factor depends on its own coordinate only.

    In a `thin` one, the factors hardly spread along some axis.
    """

    aligned = True
    moving = False
    # Whether there are two factors, of which the second is its own coordinate and the first depends on both.
    sheared = False
    thin = False

    def aligned_at(self, time: float) -> bool:
        """Whether it is aligned at this time, if not at all."""
        return self.aligned

    def factors(self, y: Sequence[Field], time: float) -> Sequence[Field]:
        """The factors at these coordinates. Arrays broadcast."""
        return y

    def coordinates(self, x: Array, time: float) -> Array:
        """The coordinates of each row of factors."""
        return x

    def level(self, axis: int, x: Field, time: float) -> Field:
        """In an aligned frame, the coordinate at which one factor equals `x`."""
        return x

    def steady(self, equation: Equation) -> bool:
        """Whether the coefficients in this frame are the same at all times."""
        return equation.steady

    def coefficients(self, equation: Equation, y: Sequence[Field], start: float, end: float) -> Coefficients:
        """The equation's coefficients in this frame."""
        return equation.coefficients(y, start, end)

    def derivatives(self, x: Array, time: float, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Turn derivatives by y into derivatives by x. Each argument has one row for each point."""
        return gradient, hessian


class Domain(NamedTuple):
    """A frame, and the extent of each of its coordinates.

    `pace` multiplies the ladder's usual number of steps, and `caution` its estimate of the grids' error. `start` is the
    multiple of the extents' cells at which it begins, and `spreads` are the distances over which the estimate looks
    along each axis. Without them the ladder chooses.
    """

    frame: Frame
    extents: Sequence[Extent]
    pace: float = 1.0
    caution: float = 1.0
    start: int = 0
    spreads: Sequence[float] = ()


class _Moving(Frame):
    """A frame in which the logarithms have grown by `growth(t)`. Every grid of a price asks about the same times."""

    growth: Path
    _latest_scales: tuple[float, Sequence[float]] = math.nan, ()
    _latest_speeds: tuple[float, float, Sequence[float]] = math.nan, math.nan, ()

    def _scales(self, time: float) -> Sequence[float]:
        known = self._latest_scales
        if known[0] != time:
            known = self._latest_scales = time, list(map(math.exp, self.growth(time)))
        return known[1]

    def _speeds(self, start: float, end: float) -> Sequence[float]:
        known = self._latest_speeds
        if known[0] != start or known[1] != end:
            later = max(end, start + 1e-9)
            changes = map(operator.sub, self.growth(later), self.growth(start))
            known = self._latest_speeds = start, end, [change / (later - start) for change in changes]
        return known[2]


class GrowingFrame(_Moving):
    """x = y·exp(growth(t)), which takes the drift out of an equation that does not depend on the scale of x."""

    moving = True

    def __init__(self, growth: Path) -> None:
        self.growth = growth

    def factors(self, y: Sequence[Field], time: float) -> Sequence[Field]:
        return list(map(monomial, self._scales(time), y))

    def coordinates(self, x: Array, time: float) -> Array:
        return x / self._scales(time) if time else x

    def level(self, axis: int, x: Field, time: float) -> Field:
        return x / self._scales(time)[axis]

    def coefficients(self, equation: Equation, y: Sequence[Field], start: float, end: float) -> Coefficients:
        diffusion, plain, reaction, cross = equation.coefficients(y, start, end)
        drift = list(plain)
        for k, speed in enumerate(self._speeds(start, end)):
            if speed:
                drift[k] = drift[k] - monomial(speed, y[k])
        return Coefficients(diffusion, drift, reaction, cross)

    def derivatives(self, x: Array, time: float, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        if not time:
            return gradient, hessian
        scales = self._scales(time)
        return gradient / scales, hessian / np.outer(scales, scales)


def _still(time: float) -> Sequence[float]:
    return 0.0, 0.0, 0.0


class RotatedFrame(_Moving):
    """ln x = ln origin + growth(t) + axes·y, for an equation whose coefficients in ln x do not depend on x.

    With axes that factor the covariance there are no cross terms, and a correlation of ±1 is an ordinary case.
    """

    aligned = False

    def __init__(self, origin: Sequence[float], axes: Rows, growth: Path | None, thin: bool = False) -> None:
        self.origin, self.axes, self.inverse, self.thin = origin, axes, rotation.inverse(axes), thin
        self.growth, self.moving = growth or _still, growth is not None
        self._latest: tuple[tuple[Equation, float, float], Coefficients] | None = None

    def _centre(self, time: float) -> Sequence[float]:
        return list(map(operator.mul, self.origin, self._scales(time))) if time and self.moving else self.origin

    def factors(self, y: Sequence[Field], time: float) -> Sequence[Field]:
        centre = self._centre(time)
        return rotation.on_mesh(centre, self.axes, y) or [
            middle * np.exp(sum(map(operator.mul, row, y))) for middle, row in zip(centre, self.axes, strict=True)
        ]

    def coordinates(self, x: Array, time: float) -> Array:
        return rotation.coordinates(self._centre(time), self.inverse, x)

    def level(self, axis: int, x: Field, time: float) -> Field:
        raise NotImplementedError("a level of one factor is oblique in a rotated frame")

    def coefficients(self, equation: Equation, y: Sequence[Field], start: float, end: float) -> Coefficients:
        latest = self._latest
        if latest is None or latest[0] != (equation, start, end):
            latest = self._latest = (equation, start, end), self._rotate(equation, start, end)
        return latest[1]

    def _rotate(self, equation: Equation, start: float, end: float) -> Coefficients:
        diffusion, drift, reaction, cross = equation.coefficients((1.0,) * len(self.origin), start, end)
        drift = list(map(operator.sub, drift, self._speeds(start, end)))
        diffusion, drift, cross = rotation.coefficients(self.inverse, diffusion, drift, cross)
        return Coefficients(diffusion, drift, reaction, cross)

    def derivatives(self, x: Array, time: float, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        return rotation.derivatives(self.inverse, x, gradient, hessian)

"""Whether prices lie within levels, as grid values that add no noise to the extrapolation."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from fdkit.core._types import Array
from fdkit.core.averaging import HatRule
from fdkit.pde.breaks import Breaks
from fdkit.pde.grid import Grid
from fdkit.pde.smoothing import smoothed

# Prices that differ from a level by rounding alone are on it.
ROUNDING = 1e-13


class Side(NamedTuple):
    """The prices of one asset on one side of a level: above it if `sign` is 1, below if −1."""

    axis: int
    level: float
    sign: int = 1
    includes_level: bool = True

    def holds(self, price: Array | float) -> Array:
        """Whether each price is on this side."""
        slack = ROUNDING * self.level * (1 if self.includes_level else -1)
        return np.asarray(self.sign * (price - self.level) + slack >= 0)


def share(grid: Grid, sides: Sequence[Side], time: float) -> Array:
    """Each node's hat-weighted share of the prices that are on all these sides. It broadcasts to the grid."""
    if not grid.frame.aligned:

        def indicator(*factors: Array) -> Array:
            return reduce(np.logical_and, [side.holds(factors[side.axis]) for side in sides]).astype(float)

        return smoothed(grid, indicator, time, Breaks(jumps=True))
    along: dict[int, Array] = {}
    for side in sides:
        level = float(grid.frame.level(side.axis, side.level, time))
        nodes = grid.nodes[side.axis]
        if grid.smooths[side.axis]:
            part = share_above(nodes, level) if side.sign > 0 else 1 - share_above(nodes, level)
        else:
            part = side._replace(level=level).holds(nodes).astype(float)
        # Two sides on one axis are the ends of a corridor.
        along[side.axis] = along.get(side.axis, 1.0) + part - 1
    parts = [part.reshape(grid.mesh[axis].shape) for axis, part in along.items()]
    return reduce(np.multiply, parts) if parts else np.ones((1,) * len(grid.shape))


def share_above(nodes: Array, level: Array | float) -> Array:
    """The part of each node's hat that lies above a level. A column of levels gives a row for each."""
    cells = np.diff(nodes)
    above = np.clip((nodes[1:] - level) / cells, 0, 1)
    part, whole = np.zeros((*above.shape[:-1], len(nodes))), np.zeros(len(nodes))
    part[..., :-1] += cells * above**2
    part[..., 1:] += cells * above * (2 - above)
    whole[:-1] += cells
    whole[1:] += cells
    return np.asarray(part / whole)


def worst(grid: Grid, units: Mapping[int, float], time: float) -> Array:
    """Each node's hat-weighted average of the lowest of price ÷ unit, over the axes in `units`."""
    if len(units) < 3 or not (grid.frame.aligned and all(grid.smooths)):

        def lowest(*factors: Array) -> Array:
            return reduce(np.minimum, [factors[axis] / unit for axis, unit in units.items()])

        return smoothed(grid, lowest, time, Breaks(complete=len(units) == 1))
    # The lowest is the integral over w of the indicator that all are above w. That is a product over the axes, of
    # polynomials between the nodes, so the kinks cost no accuracy and the whole is one matrix product.
    ratios = [np.asarray(x) / units[axis] for axis, x in enumerate(grid.frame.factors(grid.nodes, time))]
    knots = np.unique(np.concatenate([[0.0], *ratios]))
    points, weights = np.polynomial.legendre.leggauss(4)
    halves = np.diff(knots)[:, None] / 2
    first, second, third = (share_above(x, (knots[:-1, None] + halves * (1 + points)).reshape(-1, 1)) for x in ratios)
    first *= (halves * weights).reshape(-1, 1)
    values = np.empty(grid.shape)
    for slab, column in zip(values, first.T, strict=True):
        used = np.count_nonzero(column)
        np.matmul(second[:used].T * column[:used], third[:used], out=slab)
    for axis, nodes in enumerate(grid.nodes):
        HatRule(nodes, [], points, weights).recentre(values, axis)
    return values

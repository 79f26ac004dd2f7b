"""Reads a layer beside its free boundary, across which the curvature jumps and a polynomial rings."""

from collections.abc import Sequence

import numpy as np

from fdkit.core._types import Array
from fdkit.core.interpolation import interpolate
from fdkit.pde.march import Layer


def respect_floor(
    layer: Layer, floor: Array, points: Array, nearness: Sequence[int], jets: Array, resting: Array, doubt: Array
) -> None:
    """Mend the parts of a `Reading` at the points that `near_floor` has marked."""
    nodes, values = layer.grid.nodes, layer.values
    if deep := [row for row, near in enumerate(nearness) if near == 2]:
        jets[deep], resting[deep] = interpolate(nodes, floor, points[deep]), True
    for row in [row for row, near in enumerate(nearness) if near == 1]:
        point = points[row].tolist()
        cell = [min(max(int(x.searchsorted(p, "right")) - 1, 0), len(x) - 2) for x, p in zip(nodes, point, strict=True)]
        corners, ring = (tuple(slice(max(i - pad, 0), i + 2 + pad) for i in cell) for pad in (0, 1))
        on_floor = _on_floor(values[corners], floor[corners])
        if on_floor.any():
            doubt[row] += float((values[ring] - floor[ring]).max()) / 8
        if any(layer.grid.smooths) and _on_floor(values[ring], floor[ring]).any() and (floor[ring] == 0).any():
            # Exercise seems to reach right up to the floor's kink, so any time value hides between the nodes.
            doubt[row] += float(np.abs(floor[ring]).max()) / 8
        at = points[row : row + 1]
        if len(nodes) == 1:
            free, bound = _either_side(nodes[0], values, floor, cell[0], at)
        else:
            free, bound = jets[row], interpolate(nodes, floor, at)[0]
        rests = on_floor.all() or (on_floor.any() and free[0] <= bound[0])
        if len(nodes) == 1 and on_floor[0] != on_floor[1]:
            # The free solution touches the floor like a parabola, and rises again beyond the boundary.
            rests = rests or (free[1] <= bound[1]) == on_floor[0]
        jets[row], resting[row] = bound if rests else free, rests


def _on_floor(values: Array, floor: Array) -> np.ndarray:
    # Where the floor is zero the solution only underflows towards it.
    return (values <= floor) & (floor != 0)


def _either_side(nodes: Array, values: Array, floor: Array, cell: int, at: Array) -> tuple[Array, Array]:
    """The jets of the free solution and of the floor, each from the nodes on its own side of the boundary."""
    on_floor = _on_floor(values, floor)
    jets = []
    for side, data in ((False, values), (True, floor)):
        low = high = cell if on_floor[cell] == side else cell + 1
        while low > max(cell - 6, 0) and on_floor[low - 1] == side:
            low -= 1
        while high < min(cell + 7, len(nodes) - 1) and on_floor[high + 1] == side:
            high += 1
        if high - low < 2:
            low, high = cell, cell + 1
        jets.append(interpolate([nodes[low : high + 1]], data[low : high + 1], at)[0])
    return jets[0], jets[1]

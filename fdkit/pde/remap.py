"""Reads a one-dimensional layer at other places than its nodes, as a jump of the factor needs."""

from collections.abc import Callable, Sequence

import numpy as np

from fdkit.core._types import Array
from fdkit.core.interpolation import values_between
from fdkit.pde.breaks import Breaks
from fdkit.pde.march import Layer
from fdkit.pde.smoothing import smoothed


def remapped(layer: Layer, values: Array, move: Callable[[Array], Array], time: float, kinks: Sequence[float]) -> Array:
    """The function x ↦ values(move(x)) on the layer's grid, where `move` goes downwards.

    Below the grid the values go on as a straight line, or stay at those of a pinned face. `kinks` are the factors at
    which that makes the new function rough.
    """
    grid = layer.grid
    (nodes,), frame = grid.nodes, grid.frame
    held = layer.pinned[0] if layer.pinned else (False, False)
    slope = 0.0 if held[0] else (values[1] - values[0]) / (nodes[1] - nodes[0])

    def moved(x: Array) -> Array:
        y = np.asarray(frame.level(0, move(x), time))
        inside = values_between([nodes], values, y.clip(nodes[0], nodes[-1])[:, None])
        return inside + slope * np.minimum(y - nodes[0], 0.0)

    rough = any(nodes[0] < frame.level(0, kink, time) < nodes[-1] for kink in kinks)
    result = smoothed(grid, moved, time, Breaks([kinks], complete=True)) if rough else grid.sample(moved, time)
    return with_faces_of(values, layer, result)


def with_faces_of(old: Array, layer: Layer, new: Array) -> Array:
    """`new`, with the values that `old` has on the layer's pinned faces."""
    for axis, ends in enumerate(layer.pinned or ()):
        for index, held in zip((0, -1), ends, strict=True):
            if held:
                face = (slice(None),) * axis + (index,)
                new[face] = old[face]
    return new

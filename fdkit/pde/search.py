"""Finds where a function of one variable has kinks and jumps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit.core._types import Array

_ZOOMS = 13


def find_rough(function: Callable[[Array], Array], x: Array, most: int = 500) -> tuple[Array, Any]:
    """The places among the smoothly spaced `x` where it is not smooth, and whether each is a jump."""
    _, places, jumps = find_rough_on_lines(lambda lines, x: function(x), 1, x, most)
    return places, jumps


def find_rough_on_lines(
    function: Callable[[Any, Array], Array], count: int, x: Array, most: int
) -> tuple[Any, Array, Any]:
    """The same for `count` functions: `function(lines, x)` gives a row of values for each row of x and its line.

    Returns the line of each place too. Each spike is closed in on to rounding.
    """
    lines, spikes, heights = spikes_in(function(np.arange(count), np.tile(x, (count, 1))), most * count)
    low, high, each = x[spikes], x[spikes + 4], np.arange(len(spikes))
    if not len(spikes):
        return lines, low, low > 0
    for _ in range(_ZOOMS):
        probes = np.linspace(low, high, 17, axis=1)
        seen = function(lines, probes)
        bend = np.abs(np.diff(seen, 2)).argmax(axis=1)
        low, high = probes[each, bend], probes[each, bend + 2]
    return lines, (low + high) / 2, np.ptp(seen, axis=1) > 0.01 * heights


def spikes_in(values: Array, most: int) -> tuple[Any, Any, Array]:
    """The row, the first of five columns, and the height of the highest spikes in the rows' fourth differences."""
    rough = np.abs(np.diff(values, 4))
    noise = 1e-11 * np.abs(values[:, 2:-2]) + 1e-300
    padded = np.hstack([rough[:, :1]] * 5 + [rough] + [rough[:, -1:]] * 5)
    lines, spikes = np.nonzero(rough > noise + 30 * np.minimum(padded[:, :-10], padded[:, 10:]))
    highest = padded[lines[:, None], spikes[:, None] + np.arange(9) + 1].argmax(axis=1) == 4
    chosen = np.flatnonzero(highest)[np.argsort(-rough[lines, spikes][highest])[:most]]
    lines, spikes = lines[chosen], spikes[chosen]
    return lines, spikes, rough[lines, spikes]

"""Finds the kinks, jumps and size of a payoff that does not declare them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from fdkit.core._types import Array, Function
from fdkit.core.stretching import Stretching
from fdkit.pde.breaks import Breaks
from fdkit.pde.equation import Extent
from fdkit.pde.search import find_rough

# A feature narrower than about 1/2,000 of a standard deviation can be missed.
_PROBES = 30_000


def measure_size(function: Function, extents: Sequence[Extent], state: Sequence[float]) -> float:
    """The largest payment within the extents; but no more than the prices, or what it pays near them."""
    count = (0, 2000, 60, 16)[len(extents)]
    wide = np.abs(function(*np.meshgrid(*[_nodes(extent, count) for extent in extents], indexing="ij")))
    near = wide[(slice(count // 4, -count // 4),) * len(extents)]
    return float(min(wide.max(), max(near.max(), *state))) or max(state)


def find_breaks(function: Function, extents: Sequence[Extent], arguments: int) -> Breaks:
    """With one argument, every kink and jump. With more, the jumps that lie at a fixed level of one of them."""
    levels = []
    for axis in range(arguments):
        found: Counter[float] = Counter()
        for offset in range(1 if arguments == 1 else 7):
            others = [_nodes(extent, 16)[(3 + offset * (2 * k + 3)) % 11 + 3] for k, extent in enumerate(extents)]

            def along(x: Array, axis: int = axis, others: list[float] = others) -> Array:
                return function(*[x if k == axis else np.full(x.shape, other) for k, other in enumerate(others)])

            places, jumps = find_rough(along, _nodes(extents[axis], _PROBES // arguments**2))
            found.update({float(f"{place:.11g}") for place in (places if arguments == 1 else places[jumps])})
        levels.append(sorted(level for level, lines in found.items() if lines >= min(arguments, 2)))
    return Breaks(levels, complete=False, jumps=True)


def _nodes(extent: Extent, cells: int) -> Array:
    return Stretching(extent.scale, [(extent.centre, extent.width, 1.0)]).nodes([extent.low, extent.high], [cells])

"""Where a function is not smooth, and the slower ways of averaging that follow its breaks from line to line."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fdkit.core._types import Array, Function
from fdkit.core.averaging import HatRule, suspect_gaps
from fdkit.pde.grid import Grid, full_factors
from fdkit.pde.search import find_rough_on_lines

_SECTIONS, _ROUNDS = 8, 9


class Breaks(NamedTuple):
    """Where a function is not smooth.

    `levels[k]` lists values of factor k with a kink or a jump. `complete` says that there are no others, such as an
    oblique kink. `jumps` says that the function may be discontinuous; jumps that no level gives are searched for.
    `weights` says that it is zero on one side of some value of this weighted sum, and smooth on the other. `ridge` says
    that the function has a crest where two factors are equal.
    """

    levels: Sequence[Sequence[float]] = ()
    complete: bool = False
    jumps: bool = False
    weights: Sequence[float] = ()
    ridge: bool = False


@cache
def gauss(order: int) -> tuple[Array, Array]:
    """The points and weights of a Gauss rule on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2


def average_sheared(grid: Grid, function: Function, time: float, levels: Sequence[float]) -> Array:
    """Each line along the first axis has its own rule, split where that line meets the first factor's levels."""
    first, second = grid.nodes
    across = HatRule(second, [], *gauss(4))
    crossings = np.stack(np.broadcast_arrays(sorted(levels), across.points[:, None]), axis=-1)
    cuts = grid.frame.coordinates(crossings.reshape(-1, 2), time)[:, 0].reshape(len(across.points), -1)
    lines = np.empty((len(across.points), len(first)))
    for line, place, line_cuts in zip(lines, across.points.tolist(), cuts.tolist(), strict=True):
        along = HatRule(first, line_cuts, *gauss(3))
        price, _ = grid.frame.factors([along.points, place], time)
        line[:] = along.average(function(price, np.full(len(along.points), place)), 0)
    values = across.average(np.ascontiguousarray(lines.T), 1)
    along.recentre(values, 0)
    across.recentre(values, 1)
    return values


def average_split_lines(grid: Grid, function: Function, time: float, others: Sequence[Array]) -> Array:
    """Average along the last axis, with each line's cells split at its own kinks and jumps.

    In a thin frame neighbouring lines are very close, and the least noise between them would swamp gamma.
    """
    nodes, fixed = grid.nodes[-1], [x.reshape(-1, 1) for x in np.meshgrid(*others, indexing="ij")]
    count, n = len(fixed[0]), len(nodes)

    def along(lines: Any, x: Array) -> Array:
        return function(*full_factors(grid.frame, [*(y[lines] for y in fixed), x], x.shape, time))

    lines, places, _ = find_rough_on_lines(along, count, np.linspace(nodes[0], nodes[-1], 24 * n), most=50)
    order = np.argsort(lines, kind="stable")
    lines, places = lines[order], places[order]
    rank = np.arange(len(lines)) - np.searchsorted(lines, lines)
    cuts = np.full((count, rank.max(initial=-1) + 1), nodes[0])
    cuts[lines, rank] = places
    edges = np.sort(np.hstack([np.tile(nodes, (count, 1)), cuts]))
    cell, lengths = np.clip(nodes.searchsorted(edges[:, :-1], "right") - 1, 0, n - 2), np.diff(edges)
    left_node = (cell + n * np.arange(count)[:, None]).ravel()
    totals = np.zeros(count * n)
    for point, weight in zip(*gauss(3), strict=True):
        x = edges[:, :-1] + point * lengths
        mass, part = weight * lengths * along(slice(None), x), (x - nodes[cell]) / np.diff(nodes)[cell]
        totals += np.bincount(left_node, (mass * (1 - part)).ravel(), count * n)
        totals += np.bincount(left_node + 1, (mass * part).ravel(), count * n)
    return totals.reshape(*map(len, others), n) / np.convolve(np.diff(nodes), [0.5, 0.5])


def mend_jumps(
    grid: Grid, function: Function, time: float, rule: HatRule, points: list[Array], samples: Array, averages: Array
) -> None:
    """Find the jumps on each line by repeated section, and count each from its true place."""
    by_line = np.ascontiguousarray(samples).reshape(-1, len(rule.points))
    lines, gaps = suspect_gaps(by_line, rule.points, 1e-12 * float(np.median(np.abs(by_line).max(axis=1)))).T
    if not len(lines):
        return
    indices = np.unravel_index(lines, samples.shape[:-1]) if samples.ndim > 1 else ()
    fixed = [points[axis][index][:, None] for axis, index in enumerate(indices)]
    low, length = rule.points[gaps], np.diff(rule.points)[gaps]
    each = np.arange(len(lines))
    for _ in range(_ROUNDS):
        length = length / _SECTIONS
        probes = low[:, None] + length[:, None] * np.arange(_SECTIONS + 1)
        changes = np.diff(function(*full_factors(grid.frame, [*fixed, probes], probes.shape, time)))
        section = np.abs(changes - changes.mean(axis=1, keepdims=True)).argmax(axis=1)
        low, sizes = probes[each, section], changes[each, section]
    rule.correct_for_jumps(averages, lines, gaps, low + length / 2, sizes)

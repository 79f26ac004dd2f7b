"""Domains for prices whose logarithms are jointly normal."""

import math
import operator
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fdkit.core import rotation
from fdkit.core._types import Rows
from fdkit.models.base import Needs
from fdkit.pde.equation import Extent
from fdkit.pde.frames import Domain, Path, RotatedFrame

# Nodes crowd within this many standard deviations of the spot.
CROWDING = 1.2
# Below this standard deviation of the logarithm, a direction is treated as certain.
CERTAIN = 1e-7
# Along a certain direction nodes serve only the Greeks: very close near the spot, and out to a factor of e.
_CERTAIN_WIDTH = 1e-3
# A kink counts as flat if it turns by less than this, in radians per standard deviation.
_FLAT_ENOUGH = 0.4
# If it turns by less than this, the solution is nearly a parabola along it.
_VERY_FLAT = 0.12
# A direction is thin if its standard deviation is below this fraction of the largest.
_THIN = 0.05


def price_extent(spot: float, deviation: float, reach: float, growth: float = 0.0) -> Extent:
    """The extent of a price whose forward is spot·exp(growth), and whose logarithm has this standard deviation."""
    if deviation < CERTAIN and abs(growth) < CERTAIN:
        return Extent(spot / math.e, spot * math.e, spot, _CERTAIN_WIDTH, "log", diffuses=False)
    # Cash payoffs weigh the paths around the median, and stock payoffs those as far above the forward.
    margin = max(reach * deviation + deviation**2 / 2, abs(growth) / 4)
    if margin + abs(growth) > 150:
        raise ValueError("vol, rate and maturity together spread the price over more than 60 orders of magnitude")
    low, high = spot * math.exp(min(growth, 0) - margin), spot * math.exp(max(growth, 0) + margin)
    # Differences are taken in the price, so neighbouring nodes must not be many times apart.
    cells = max(8, 2 * round(2 * deviation))
    return Extent(low, high, spot * math.exp(growth / 4), CROWDING * deviation + abs(growth) / 4, "log", cells)


def _turn(dims: int, kept: int) -> Rows:
    """A rotation by no special angle, which leaves no kink of an everyday payoff parallel to an axis.

    The first `kept` axes stay as they are.
    """
    turn, turned = np.eye(dims), dims - kept
    for k, m, angle in ((0, 1, 0.4), (1, 2, 0.5), (0, 2, 0.3))[: turned * (turned - 1) // 2]:
        plane, k, m = np.eye(dims), k + kept, m + kept
        plane[[k, k, m, m], [k, m, k, m]] = math.cos(angle), -math.sin(angle), math.sin(angle), math.cos(angle)
        turn = turn @ plane
    return turn.tolist()


_TURNS = {(dims, kept): _turn(dims, kept) for dims in (2, 3) for kept in range(dims + 1)}


def rotated_domain(
    spot: Sequence[float], covariance: Rows, median: Path, horizon: float, reach: float, needs: Needs
) -> Domain:
    """Coordinates in which the logarithms, of this `covariance` at the horizon, are independent standard normals."""
    dims, drift_limit = len(spot), needs.drift_limit
    variances, directions = rotation.eigen(covariance)
    certain = bisect_left(variances, CERTAIN**2)
    lengths = [1.0] * certain + list(map(math.sqrt, variances[certain:]))
    axes = [list(map(operator.mul, row, lengths)) for row in directions]
    facing, on_ridge, curvature = None, needs.ridge and not certain, math.inf
    if on_ridge:
        facing = rotation.facing(list(map(operator.sub, axes[0], axes[1])))
    elif needs.weights and not certain:
        holdings = [needs.weights[k] * spot[k] * math.exp(growth) for k, growth in enumerate(median(horizon))]
        facing, curvature = rotation.face_level_sets(axes, holdings)
        facing = facing if curvature < _FLAT_ENOUGH else None
    # Turning a thin direction into the others would magnify their errors in gamma.
    thin = 0 if facing else max(certain, bisect_left(variances, _THIN**2 * variances[-1]))
    axes = rotation.product(axes, facing or _TURNS[dims, thin])
    drifts = np.linalg.solve(axes, median(horizon)).tolist() if drift_limit else []
    moves = not drift_limit or any(abs(d) > (CERTAIN if k < certain else drift_limit) for k, d in enumerate(drifts))
    # Each line of nodes meets an exercise boundary elsewhere. Lines too close would turn that noise into gamma.
    across = 0.05 if needs.events else 3 * _CERTAIN_WIDTH
    extents = [Extent(-1.0, 1.0, 0.0, across, diffuses=False)] * certain if certain else []
    for k in range(certain, dims):
        drift, loadings = 0.0 if moves else drifts[k], [row[k] for row in axes]
        # A payoff that grows with an asset weighs the paths around that asset's loading.
        low, high = min(drift, 0) + min(0, *loadings), max(drift, 0) + max(0, *loadings)
        extents.append(Extent(low - reach, high + reach, (low + high) / 4, CROWDING + (high - low) / 4))
    if on_ridge:
        extents[1] = extents[1]._replace(anchors=[math.log(spot[1] / spot[0]) / (axes[0][1] - axes[1][1])])
    frame = RotatedFrame(spot, axes, median if moves else None, thin > 0)
    if curvature < _FLAT_ENOUGH:
        # Gamma magnifies any error along a thin direction, so that case keeps the finer layout.
        very_flat = curvature < _VERY_FLAT and not needs.fixed and variances[0] > _THIN**2 * variances[-1]
        return _along_kink(frame, extents, reach, very_flat)
    return Domain(frame, extents)


def _along_kink(frame: RotatedFrame, usual: Sequence[Extent], reach: float, very_flat: bool) -> Domain:
    """Only the last axis crosses the kink. The solution changes little along the others, which need few nodes."""
    *others, across = usual
    sparse = very_flat and len(others) == 2
    extents = []
    for low, high, centre, *_ in others:
        if sparse:
            # The spot must be one of so few nodes. Straight lines suit these ends, so paths may reach them more often.
            end = max(high, -low) - reach + math.sqrt(max(reach**2 - 6, reach))
            extents.append(Extent(-end, end, 0.0, 2.0, cells=2, smooths=False))
        else:
            extents.append(Extent(low, high, centre, 3.0, cells=4, smooths=False))
    if not very_flat:
        return Domain(frame, [*extents, across])
    # The error then arises across the kink, and is as smooth as in one dimension.
    extents.append(Extent(across.low, across.high, across.centre, across.width + 0.8))
    return Domain(frame, extents, caution=0.5, start=3 * sparse, spreads=[0.3] * len(others) + [CROWDING])

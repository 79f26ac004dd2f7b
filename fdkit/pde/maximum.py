"""The larger of two grid functions, with the new kink smoothed so that extrapolation still works."""

import numpy as np

from fdkit.core._types import Array, Function
from fdkit.core.interpolation import values_between
from fdkit.pde.breaks import Breaks
from fdkit.pde.grid import Grid
from fdkit.pde.smoothing import smoothed

# In cells. Wide enough that the result does not depend on where in its cell the kink falls.
_BLUR = 0.6


def smooth_maximum(grid: Grid, held: Array, offered: Array) -> Array:
    """max(held, offered), where the first is smooth and the second counts only where it is not zero.

    With d their difference and s its change over the blur, max(d, 0) becomes d·Φ(d/s) + s·φ(d/s)/2. The two terms'
    second-order biases cancel.
    """
    from scipy.special import ndtr

    result = np.maximum(held, offered)
    excess = held - offered
    variance = sum(np.gradient(excess, axis=axis) ** 2 for axis, smooths in enumerate(grid.smooths) if smooths)
    blur = _BLUR * np.sqrt(variance + np.zeros_like(excess))
    near = (np.abs(excess) < 7 * blur) & (offered != 0)
    excess, blur = excess[near], blur[near]
    score = excess / blur
    result[near] = offered[near] + excess * ndtr(score) + blur * np.exp(-(score**2) / 2) / np.sqrt(8 * np.pi)
    return result


def averaged_maximum(grid: Grid, held: Array, offer: Function, time: float, breaks: Breaks) -> Array:
    """max(held, offer), where the offer may have kinks and jumps of its own at which it wins. Slower."""

    def gain(*factors: Array) -> Array:
        points = grid.frame.coordinates(np.stack([x.ravel() for x in factors], axis=1), time)
        holding = values_between(grid.nodes, held, points).reshape(factors[0].shape)
        return np.maximum(offer(*factors) - holding, 0.0)

    return held + smoothed(grid, gain, time, breaks._replace(complete=False))

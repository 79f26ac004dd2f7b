"""The solved grids, from which value and Greeks are read at any spot."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdkit.contracts.base import Bias
from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.params import Number
from fdkit.pde.amr.mesh import Mesh
from fdkit.pde.solution import Reading, read
from fdkit.pde.timetable import SAME_TIME
from fdkit.pricing.extrapolation import Accuracy
from fdkit.pricing.greeks import greeks
from fdkit.pricing.solver import Solve


class Quote(NamedTuple):
    """The value and Greeks at one spot. `delta` and `gamma` are floats if the spot was a number."""

    value: float
    error: float
    delta: Any
    gamma: Any
    theta: float


class Surface(NamedTuple):
    """The value and Greeks at many points. `delta` has one more axis, and `gamma` two, over all the factors."""

    value: Array
    delta: Array
    gamma: Array
    theta: Array


class Solution:
    """The solution on the whole grid at one time. It is most accurate near the spot that it was solved for."""

    def __init__(
        self,
        model: Model,
        solves: Sequence[Solve],
        accuracy: Accuracy | None,
        time: float = 0.0,
        biases: Sequence[Bias] = (),
    ) -> None:
        self._biases = biases
        self._model, self._solves, self._accuracy, self._time = model, solves, accuracy, time
        self._grid = solves[-1].grid

    def __repr__(self) -> str:
        return f"<Solution on {'×'.join(map(str, self._grid.shape))} nodes at time {self._time:g}>"

    @property
    def times(self) -> tuple[float, ...]:
        """The times that `slice` offers: today, and those of `method.keep`."""
        return tuple(sorted(self._solves[-1].layers))

    @property
    def mesh(self) -> Mesh | None:
        """The patches over time, if the grid was "amr"."""
        return self._solves[-1].mesh

    def slice(self, time: float) -> "Solution":
        """The solution at a time that was kept, before anything that happens at that time."""
        for kept in self.times:
            if abs(kept - time) <= SAME_TIME:
                return Solution(self._model, self._solves, self._accuracy, kept, self._biases)
        raise ValueError(f"the time {time:g} was not kept: price again with keep=[{time:g}]")

    @property
    def factors(self) -> list[Array]:
        """Each factor at every node of the finest grid: the prices, then any other factor of the model."""
        return [np.array(x) for x in self._grid.factors(self._time)]

    @property
    def values(self) -> Array:
        """The value at every node of the finest grid, with no extrapolation."""
        layers = self._solves[-1].layers[self._time]
        if len(layers) == 1 and layers[0].values.shape == self._grid.shape and not layers[0].region:
            return layers[0].weight * layers[0].values
        points = np.stack(np.meshgrid(*self._grid.nodes, indexing="ij"), axis=-1).reshape(-1, len(self._grid.shape))
        return read(layers, points).jets[:, 0].reshape(self._grid.shape)

    def at(self, spot: float | Sequence[float]) -> Quote:
        """The value, its error and the Greeks at another spot, with no new solve."""
        cleaned = Number(above=0, per_asset=True).clean("spot", spot)
        prices = cleaned if isinstance(cleaned, tuple) else (cleaned,)
        if len(prices) != self._model.assets:
            raise ValueError(f"spot has {len(prices)} price(s), but the model has {self._model.assets}")
        x = np.array([self._model.state(prices)])
        y = self._grid.frame.coordinates(x, self._time)
        bias = self._bias(x).item()
        if not self._covers(y)[0] or bias == math.inf:
            raise ValueError(f"spot {spot} is outside the grid that was solved: price it anew")
        readings = [read(solve.layers[self._time], y) for solve in self._solves]
        layers = self._solves[-1].layers[self._time]
        error = self._accuracy.error(readings, self._grid, layers, y, bias) if self._accuracy else math.nan
        return self._quote(x, readings, error, isinstance(cleaned, tuple))

    def on(self, *factors: ArrayLike) -> Surface:
        """The value and Greeks wherever these arrays say, one for each factor. They are NaN outside the grid.

        Factors after the prices may be left out, and then have today's value.
        """
        dims, assets = len(self._grid.shape), self._model.assets
        if not assets <= len(factors) <= dims:
            raise ValueError(f"give one array for each of the {assets} price(s), and at most {dims} in all")
        others = self._model.state((1.0,) * assets)[len(factors) :]
        stacked = np.stack(np.broadcast_arrays(*[np.asarray(f, dtype=float) for f in (*factors, *others)]), axis=-1)
        x = stacked.reshape(-1, dims)
        with np.errstate(invalid="ignore", divide="ignore"):
            y = self._grid.frame.coordinates(x, self._time)
            inside = self._covers(y) & (self._bias(x) < math.inf)
        found = self._surface(x[inside], [read(solve.layers[self._time], y[inside]) for solve in self._solves[-3:]])
        whole = [np.full((len(x), *part.shape[1:]), np.nan) for part in found]
        for array, part in zip(whole, found, strict=True):
            array[inside] = part
        return Surface(*[array.reshape(stacked.shape[:-1] + array.shape[1:]) for array in whole])

    def _bias(self, x: Array) -> Array:
        return sum([bias(x) for bias in self._biases], np.zeros(len(x)))

    def _covers(self, y: Array) -> Any:
        """Whether each point is on the grid, or beyond a barrier at which the grid ends."""
        layers = self._solves[-1].layers[self._time]
        inside = np.isfinite(y).all(axis=1)
        for axis, nodes in enumerate(self._grid.nodes):
            for side, beyond in enumerate((y[:, axis] < nodes[0], y[:, axis] > nodes[-1])):
                if not all(layer.pinned and layer.pinned[axis][side] for layer in layers):
                    inside &= ~beyond
        return inside

    def _quote(self, x: Array, readings: list[Reading], error: float, listed: bool) -> Quote:
        value, delta, gamma, theta = self._surface(x, readings)
        if listed:
            n = self._model.assets
            return Quote(value.item(0), error, delta[0, :n], gamma[0, :n, :n], theta.item(0))
        return Quote(value.item(0), error, delta.item(0), gamma.item(0), theta.item(0))

    def _surface(self, x: Array, readings: list[Reading]) -> tuple[Array, Array, Array, Array]:
        return greeks(self._model, self._grid.frame, self._time, x, readings, self._accuracy)

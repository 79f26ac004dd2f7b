"""The exercise boundary over time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdkit import _display
from fdkit.contracts.bound import BoundPayoff
from fdkit.contracts.option import Option
from fdkit.contracts.payoff import Payoff
from fdkit.core._types import Array
from fdkit.models.base import Model
from fdkit.pde.march import Layer
from fdkit.pde.timetable import SAME_TIME
from fdkit.pricing.plan import Observer
from fdkit.pricing.price import request

# Nodes per axis and steps, by dimension.
_GRIDS = {1: (1201, 200), 2: ((321, 41), 100), 3: ((129, 25, 25), 40)}

Region = tuple[float, float]


@dataclass(frozen=True, eq=False)
class ExerciseBoundary:
    """Where the holder exercises, along the first asset's price, with any other factor at today's value.

    Attributes:
        times: years from today, rising.
        regions: shape (times, regions, 2): the lowest and highest price of each region, from the lowest region up.
            One that runs off the grid has 0 or infinity there. NaN means that there is no such region at that time.
        spot: the first asset's price today.
    """

    times: Array
    regions: Array
    spot: float

    @property
    def lower(self) -> Array:
        """At each time, the lowest price at which the holder exercises: a call's boundary."""
        return self.regions[:, 0, 0]

    @property
    def upper(self) -> Array:
        """At each time, the highest price of the lowest region: a put's boundary."""
        return self.regions[:, 0, 1]

    def plot(self, **options: Any) -> Any:
        """A matplotlib figure of the regions over time."""
        return _display.draw(self, **options)


def exercise_boundary(
    option: Option,
    model: Model,
    spot: float | Sequence[float],
    method: Mapping[str, Any] | None = None,
    *,
    progress: Observer | None = None,
    **method_keys: Any,
) -> ExerciseBoundary:
    """The exercise boundary of an American or Bermudan option, from one solve on a fine grid.

    It is found within five standard deviations of the spot. `nodes` and `steps` choose another grid.
    """
    if not isinstance(option, Option) or option.exercise == "european" or option.maturity == 0:
        raise ValueError("exercise must be american or a list of times before expiry, for there to be a boundary")
    asked = request(option, model, spot, method, method_keys)
    if asked.method.nodes is None:
        nodes, steps = _GRIDS[len(asked.model.state(asked.spot))]
        steps += 4 * (len(asked.claim.dates) + len(asked.model.jumps(option.maturity)))
        asked = request(option, model, spot, asked.method, {"nodes": nodes, "steps": steps})
    asked.claim.needs = asked.claim.needs._replace(aligned="required")
    plan = asked.plan(progress)
    assert asked.method.nodes and asked.method.steps and isinstance(option.payoff, Payoff)
    resolution = plan.fixed(asked.method.nodes, asked.method.steps)
    state, pay = asked.model.state(asked.spot), BoundPayoff(option.payoff, asked.model)
    found: dict[float, list[Region]] = {}

    def watch(layer: Layer, time: float) -> None:
        if layer.floor is not None:
            found[time] = _regions(layer, layer.floor, state, time, smooth_contact=True)
        elif any(abs(time - float(date)) <= SAME_TIME for date in option.exercise):
            found[time] = _regions(layer, layer.grid.sample(pay, time), state, time, smooth_contact=False)

    def prepare(layers: list[Layer]) -> None:
        earlier = layers[0].after_step

        def after_step(layer: Layer, time: float) -> None:
            if earlier:
                earlier(layer, time)
            watch(layer, time)

        layers[0].after_step = after_step

    plan.solve(resolution, prepare=prepare)
    times = sorted(found)
    regions = np.full((len(times), max([1, *map(len, found.values())]), 2), np.nan)
    for row, time in zip(regions, times, strict=True):
        row[: len(found[time])] = np.reshape(found[time], (-1, 2))
    return ExerciseBoundary(np.array([time if time > SAME_TIME else 0.0 for time in times]), regions, asked.spot[0])


def _regions(layer: Layer, offer: Array, state: Sequence[float], time: float, smooth_contact: bool) -> list[Region]:
    grid = layer.grid
    point = grid.frame.coordinates(np.array([state]), time)[0]
    excess = layer.values - offer
    if smooth_contact and layer.operator:
        # With no interest to gain, holding is worth the payoff too. That is indifference, not exercise.
        excess = np.where(layer.operator.apply(offer) < -1e-9 * offer, excess, np.maximum(excess, 1e-300))
    for axis in range(len(state) - 1, 0, -1):
        nodes = grid.nodes[axis]
        below, part = divmod(float(np.interp(point[axis], nodes, np.arange(len(nodes)))), 1)
        pair = [int(below), int(below) + (part > 0)]
        excess, offer = (array[..., pair] @ [1 - part, part] for array in (excess, offer))
    prices = np.asarray(grid.frame.factors([grid.nodes[0], *point[1:]], time)[0])
    taken = (excess <= (0 if smooth_contact else -1e-9 * offer)) & (offer > 0)
    starts, stops = np.flatnonzero(np.diff(taken, prepend=False, append=False)).reshape(-1, 2).T
    # Where contact is smooth the excess grows as a square, and its root is the straight line to follow.
    height = np.sqrt(np.maximum(excess, 0)) if smooth_contact else excess
    open_low, open_high = (not held for held in (layer.pinned[0] if layer.pinned else (False, False)))
    return [
        (
            0.0 if start <= 1 and open_low else _edge(prices, height, start, -1, smooth_contact),
            math.inf if stop >= len(prices) - 1 and open_high else _edge(prices, height, stop - 1, 1, smooth_contact),
        )
        for start, stop in zip(starts, stops, strict=True)
    ]


def _edge(prices: Array, height: Array, last: int, outwards: int, smooth_contact: bool) -> float:
    """Where the height reaches zero, beside the last node of a region."""
    near, far = (last + k * outwards for k in ((1, 2) if smooth_contact else (0, 1)))
    if not 0 <= far < len(prices) or height[far] <= height[near]:
        return float(prices[last])
    root = prices[near] - height[near] * (prices[far] - prices[near]) / (height[far] - height[near])
    cells = prices[max(last - 1, 0) : last + 2]
    return float(np.clip(root, cells[0], cells[-1]))

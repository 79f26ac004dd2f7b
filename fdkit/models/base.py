"""What a model is: the coefficients of a pricing equation, and a domain to solve it on."""

from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple, Protocol, Self

import numpy as np

from fdkit.core._types import Array
from fdkit.models.rates import shifted
from fdkit.params import Spec
from fdkit.pde.equation import Coefficients, Extent, Field
from fdkit.pde.frames import Domain, Frame
from fdkit.pde.march import Layer


class Needs(NamedTuple):
    """What a contract and a grid ask of a frame.

    `aligned` says whether each axis must follow one factor. The frame may move with the drift only where that
    exceeds `drift_limit` standard deviations; if the limit is infinite, never. `weights` says that the values
    depend mostly on this weighted sum of the prices, and have a kink only where it has some value. `ridge` asks
    for nodes along the line where two prices are equal. `strikes` are the first price's levels at which a
    European payoff has a kink or a jump.

    The plan fills in the rest. `other_factors` says that the needs hold for the factors after the prices too, since
    the payoff or the grid depends on them. `events` says that something happens before the horizon. `fixed`
    says that the user chose the nodes, so that no layout should count on having few.
    """

    aligned: Literal["required", "preferred", "no"] = "no"
    drift_limit: float = 0.0
    weights: Sequence[float] = ()
    ridge: bool = False
    other_factors: bool = False
    events: bool = False
    strikes: Sequence[float] = ()
    fixed: bool = False


class Bump(NamedTuple):
    """Two models `width` apart in one parameter, whose prices give this `entry` of a Greek."""

    entry: tuple[int, ...]
    down: "Model"
    up: "Model"
    width: float


class Jump(Protocol):
    """A known jump of the factors, such as a dividend."""

    @property
    def time(self) -> float:
        """When it happens."""

    @property
    def slope(self) -> float:
        """How the first price after it changes with the price before."""

    def after(self, price: Array) -> Array:
        """The first price just after it."""

    def undo(self, layer: Layer) -> None:
        """Turn a layer's values just after the jump into those just before it."""


class Model(Spec):
    """The factors' dynamics. A subclass sets `name`, and defines `coefficients` and `extents`.

    The factors are the assets' prices, followed by those that `other_factors` names; three at most.
    """

    other_factors: ClassVar[tuple[str, ...]] = ()

    @property
    def assets(self) -> int:
        """The number of assets."""
        return 1

    @property
    def steady(self) -> bool:
        """Whether the coefficients are the same at all times."""
        return True

    def smooth(self, spot: Sequence[float], horizon: float) -> bool:
        """Whether the coefficients are known to be smooth in the factors. If not, the error estimate is warier."""
        return True

    def for_assets(self, count: int) -> Self:
        """The model to use with this many spots."""
        if count != self.assets:
            raise ValueError(f"spot has {count} price{'s' * (count != 1)}, but the model has {self.assets}")
        return self

    def state(self, spot: Sequence[float]) -> tuple[float, ...]:
        """Today's value of every factor."""
        return tuple(spot)

    def coefficients(self, x: Sequence[Field], start: float, end: float) -> Coefficients:
        """The coefficients at the factors `x`, averaged over the times from `start` to `end`, which may be equal."""
        raise NotImplementedError

    def extents(self, spot: Sequence[float], horizon: float, reach: float) -> Sequence[Extent]:
        """For each factor, a range that it leaves no more often than a normal variable exceeds `reach`."""
        raise NotImplementedError

    def domain(self, spot: Sequence[float], horizon: float, reach: float, needs: Needs) -> Domain:
        """Where to solve. A model overrides this if it knows better coordinates than its factors."""
        return Domain(Frame(), self.extents(spot, horizon, reach))

    def jumps(self, horizon: float) -> Sequence[Jump]:
        """The known jumps from today to the horizon, in the order in which they happen."""
        return ()

    def shifted(self, vol: float = 0.0, rate: float = 0.0) -> Self:
        """The model in a scenario: with `vol` added to every asset's volatility, and `rate` to the whole curve."""
        for key, amount in (("vol", vol), ("rate", rate)):
            if amount and getattr(self, key, None) is None:
                raise ValueError(f"the model {self.name!r} has no {key} to shift")
        changes = {"vol": np.add(getattr(self, "vol", 0), vol).tolist()} if vol else {}
        return self.replace(**changes | ({"rate": shifted(getattr(self, "rate", 0), rate)} if rate else {}))

    def dates(self, spot: Sequence[float], horizon: float) -> Sequence[float]:
        """The times at which the coefficients have a kink or a jump. Steps end on them."""
        return ()

    def bumps(self, greek: str) -> Sequence[Bump]:
        """What to solve for "vega" (an index for each asset), "rho" (no index) or "cega" (one for each pair)."""
        if greek == "rho" and getattr(self, "rate", None) is not None:
            return [Bump((), self.shifted(rate=-1e-4), self.shifted(rate=1e-4), 2e-4)]
        if greek == "vega" and isinstance(vol := getattr(self, "vol", None), float) and vol > 0 and self.assets == 1:
            return [Bump((0,), self.shifted(vol=-1e-3 * vol), self.shifted(vol=1e-3 * vol), 2e-3 * vol)]
        raise ValueError(f"greeks: the model {self.name!r} has no {greek}")

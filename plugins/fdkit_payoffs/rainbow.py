"""Calls and puts on the best or the worst of several assets."""

from collections.abc import Sequence
from functools import reduce
from typing import ClassVar

import numpy as np

import fdkit
from fdkit import Breaks, Model
from fdkit.core import Array
from fdkit_payoffs._market import black_scholes_market
from fdkit_payoffs.vanilla import Struck


class Rainbow(Struck):
    """An option on the largest or the smallest price."""

    on: ClassVar[str] = "max"

    def __call__(self, *prices: Array) -> Array:
        return super().__call__(reduce(np.maximum if self.on == "max" else np.minimum, prices))

    def breaks(self, arguments: int) -> Breaks:
        return super().breaks(arguments)._replace(ridge=not self.convex)

    def closed_form(self, model: Model, spot: Sequence[Array | float], maturity: float) -> Array | float | None:
        market = black_scholes_market(model, maturity)
        if market is None or (len(spot) == 3 and any(map(np.ndim, spot))):
            return None
        if len(spot) == 1:
            return fdkit.reference.black_scholes(spot[0], self.strike, maturity, kind=self.kind, **market)
        return fdkit.reference.rainbow(spot, self.strike, maturity, kind=self.kind, on=self.on, **market)


class MaxCall(Rainbow):
    """max(max S − strike, 0)."""

    name = "max-call"


class MaxPut(Rainbow):
    """max(strike − max S, 0)."""

    name = "max-put"
    kind, convex = "put", False


class MinCall(Rainbow):
    """max(min S − strike, 0)."""

    name = "min-call"
    on, convex = "min", False


class MinPut(Rainbow):
    """max(strike − min S, 0)."""

    name = "min-put"
    on, kind = "min", "put"

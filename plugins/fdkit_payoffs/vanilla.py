"""Calls and puts on one asset, and what all calls and puts share."""

from collections.abc import Sequence
from typing import ClassVar

import fdkit
from fdkit import Breaks, Model, Payoff
from fdkit.core import Array, hinge
from fdkit.params import Number, param
from fdkit_payoffs._market import black_scholes_market, heston_market, hull_white_market


class Struck(Payoff):
    """The excess of the price over the strike for a call, and its shortfall for a put."""

    kind: ClassVar[str] = "call"
    convex = True
    strike: float = param(Number(low=0, slider=(50, 150)), example=100.0, doc="The strike price.")

    def __call__(self, *prices: Array) -> Array:
        return hinge(prices, (1.0,), -self.strike) if self.kind == "call" else hinge(prices, (-1.0,), self.strike)

    def breaks(self, arguments: int) -> Breaks:
        return Breaks([(self.strike,)] * arguments, complete=arguments == 1)

    def size(self, spot: Sequence[float]) -> float:
        return max(spot)


class Call(Struck):
    """max(S − strike, 0)."""

    name = "call"
    assets = (1,)

    def closed_form(self, model: Model, spot: Sequence[Array | float], maturity: float) -> Array | float | None:
        if market := black_scholes_market(model, maturity):
            return fdkit.reference.black_scholes(spot[0], self.strike, maturity, kind=self.kind, **market)
        if market := heston_market(model, maturity):
            return fdkit.reference.heston(spot[0], self.strike, maturity, kind=self.kind, **market)
        if market := hull_white_market(model, maturity):
            return fdkit.reference.hull_white_option(spot[0], self.strike, maturity, kind=self.kind, **market)
        return None


class Put(Call):
    """max(strike − S, 0)."""

    name = "put"
    kind = "put"

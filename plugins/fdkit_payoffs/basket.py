"""Calls and puts on a weighted sum of prices: baskets and spreads."""

from collections.abc import Sequence
from operator import mul

import numpy as np

import fdkit
from fdkit import Breaks, Model
from fdkit.core import Array, hinge
from fdkit.params import Number, param
from fdkit_payoffs._market import black_scholes_market
from fdkit_payoffs.vanilla import Struck


class Weighted(Struck):
    """An option on Σ weight·S."""

    def weights_for(self, assets: int) -> Sequence[float]:
        """The weight of each asset."""
        raise NotImplementedError

    def __call__(self, *prices: Array) -> Array:
        weights = self.weights_for(len(prices))
        if self.kind == "call":
            return hinge(prices, weights, -self.strike)
        return hinge(prices, [-weight for weight in weights], self.strike)

    def breaks(self, arguments: int) -> Breaks:
        weights = self.weights_for(arguments)
        if len(weights) - list(weights).count(0) > 1:
            return Breaks(weights=weights)
        return Breaks([(self.strike / weight,) if weight else () for weight in weights], complete=True)

    def size(self, spot: Sequence[float]) -> float:
        return max(map(abs, map(mul, self.weights_for(len(spot)), spot)))

    def closed_form(self, model: Model, spot: Sequence[Array | float], maturity: float) -> Array | float | None:
        market = black_scholes_market(model, maturity)
        if market is None or len(spot) == 1 or (len(spot) == 3 and any(map(np.ndim, spot))):
            return None
        weights = self.weights_for(len(spot))
        return fdkit.reference.basket(spot, self.strike, maturity, weights=weights, kind=self.kind, **market)


class BasketCall(Weighted):
    """max(Σ weight·S − strike, 0). Without weights, the prices are averaged."""

    name = "basket-call"
    strike: float = param(Number(slider=(50, 150)), example=100.0, doc="The strike price.")
    weights: float | tuple[float, ...] | None = param(
        Number(per_asset=True, slider=(0, 1)), default=None, example=0.5, doc="The units held of each asset."
    )

    def arguments(self, assets: int, factors: int) -> int:
        if len(self.weights_for(assets)) != assets:
            raise ValueError(f"weights has {len(self.weights_for(assets))} entries, but spot has {assets}")
        return assets

    def weights_for(self, assets: int) -> Sequence[float]:
        if isinstance(self.weights, tuple):
            return self.weights
        return (1 / assets if self.weights is None else self.weights,) * assets


class BasketPut(BasketCall):
    """max(strike − Σ weight·S, 0). Without weights, the prices are averaged."""

    name = "basket-put"
    kind = "put"


class SpreadCall(Weighted):
    """max(S1 − S2 − strike, 0)."""

    name = "spread-call"
    assets = (2,)
    strike: float = param(Number(slider=(-30, 30)), example=0.0, doc="The strike of the difference.")

    def weights_for(self, assets: int) -> Sequence[float]:
        return (1.0, -1.0)


class SpreadPut(SpreadCall):
    """max(strike − S1 + S2, 0)."""

    name = "spread-put"
    kind = "put"

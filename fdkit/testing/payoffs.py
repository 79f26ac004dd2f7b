"""Checks a payoff against what it declares."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fdkit.contracts.bound import BoundPayoff
from fdkit.contracts.option import Option
from fdkit.contracts.payoff import Payoff
from fdkit.core._types import Array
from fdkit.models.black_scholes import BlackScholes
from fdkit.params import Number
from fdkit.pde.search import find_rough
from fdkit.testing.report import Fault, Report, converged_price, pickles, subject

_MATURITY = 0.5
_SPREAD = 1.2  # of the logarithm of the prices that are tried: about five standard deviations


def check_payoff(payoff: str | Mapping[str, Any] | Payoff | type[Payoff], spot: float = 100.0) -> None:
    """Check a payoff, given by name, as a class or as an instance. Print a report; raise `AssertionError` on failure.

    For each number of assets that it takes, at prices around `spot`, it must be vectorised and finite and leave its
    inputs alone. What it declares about breaks, convexity, size and closed form must be true, and it must pickle.
    """
    __tracebackhide__ = True
    instance: Payoff = subject("payoff", payoff)
    spot = Number(above=0).clean("spot", spot)
    report = Report("payoff", instance)
    report.check("pickling", pickles, instance)
    # Its parameters, such as a list of weights, may narrow the numbers of assets.
    counts = [count for count in instance.assets if _suits(instance, count)] or instance.assets[:1]
    for count in counts:
        label, trial = f"{count} asset{'s' * (count > 1)}", _Trial(instance, count, spot)
        if not report.check(f"arrays, {label}", trial.handles_arrays):
            continue
        declared = [
            report.check(f"breaks, {label}", trial.has_breaks),
            report.check(f"convexity and size, {label}", trial.has_shape),
        ]
        if all(declared):
            report.check(f"price, {label}", trial.prices)
    report.close()


def _suits(payoff: Payoff, count: int) -> bool:
    try:
        payoff.arguments(count, count)
    except Exception:
        return False
    return True


class _Trial:
    """One payoff on one number of assets."""

    def __init__(self, payoff: Payoff, count: int, spot: float) -> None:
        self.payoff, self.count = payoff, count
        self.spot = [spot * share for share in (1.0, 0.95, 1.05)[:count]]
        self.model = BlackScholes(
            vol=[0.3, 0.25, 0.2][:count], rate=0.03, dividend_yield=0.01, corr=0.4 if count > 1 else None
        )
        self.random = np.random.default_rng(0)

    def pay(self, prices: Sequence[Array] | Array) -> Array:
        return BoundPayoff(self.payoff, self.model)(*prices)

    def sample(self, *shape: int, spread: float = _SPREAD) -> Array:
        return self.spot[0] * np.exp(self.random.uniform(-spread, spread, (self.count, *shape)))

    def handles_arrays(self) -> None:
        prices = self.sample(4, 3, 5)
        given = prices.copy()
        try:
            values = self.pay(given).copy()
        except (TypeError, ValueError) as error:
            if "truth value" in str(error) or "Python scalar" in str(error):
                raise Fault("it is not vectorised: use np.maximum and np.where, not max, if and math") from None
            raise
        if not np.array_equal(given, prices):
            raise Fault("it modifies the prices that it is given")
        alone = [self.pay(point[:, None])[0] for point in prices.reshape(self.count, -1).T]
        if not np.allclose(values.ravel(), alone, rtol=1e-12, atol=0, equal_nan=True):
            raise Fault("its value at one point depends on the others: look for a max or a sum over the whole array")
        wide = self.sample(2000, spread=3 * _SPREAD)
        with np.errstate(all="ignore"):
            finite = np.isfinite(self.pay(wide))
        if not finite.all():
            raise Fault(f"it is not finite at {_point(wide[:, finite.argmin()])}")

    def has_breaks(self) -> str:
        breaks = self.payoff.breaks(self.count)
        if breaks is None:
            return "none declared, so they are searched for"
        line = self.spot[0] * np.exp(np.linspace(-_SPREAD, _SPREAD, 2000))
        for axis in range(self.count):
            levels = breaks.levels[axis] if axis < len(breaks.levels) else ()
            for others in self.sample(1 if self.count == 1 else 8, spread=_SPREAD / 3).T:

                def along(x: Array, axis: int = axis, others: Array = others) -> Array:
                    return self.pay([x if k == axis else np.full(x.shape, other) for k, other in enumerate(others)])

                for place, jump in zip(*find_rough(along, line), strict=True):
                    where = f"where argument {axis} is {place:.6g}"
                    if jump and not breaks.jumps:
                        raise Fault(f"it jumps {where}, but breaks() does not say jumps=True")
                    if breaks.complete and not np.isclose(levels, place, rtol=1e-3).any():
                        kind = "jump" if jump else "kink"
                        raise Fault(f"it has a {kind} {where}, which breaks() omits although it says complete=True")
        return ""

    def has_shape(self) -> None:
        first, second = self.sample(4000), self.sample(4000)
        chord, middle = (self.pay(first) + self.pay(second)) / 2, (first + second) / 2
        largest = float(np.abs(chord).max())
        bulge = self.pay(middle) - chord
        if self.payoff.convex and bulge.max() > 1e-9 * largest:
            raise Fault(f"it is declared convex, but is not around {_point(middle[:, bulge.argmax()])}")
        size = self.payoff.size(self.spot)
        if size is not None and largest and not 1e-3 * largest <= size <= 1e3 * largest:
            raise Fault(f"size() returns {size:.3g}, but it pays up to about {largest:.3g}")

    def prices(self) -> str:
        rtol = 10.0 ** (self.count - 5)
        result = converged_price(Option(self.payoff, _MATURITY), self.model, self.spot, rtol=rtol)
        exact, doubt, source = self.payoff.closed_form(self.model, self.spot, _MATURITY), 0.0, "closed_form"
        if exact is None:
            plain = Option(lambda *prices: self.payoff(*prices), _MATURITY)
            other = converged_price(plain, self.model, self.spot, rtol=rtol)
            exact, doubt, source = other.value, other.error, "the bare function, without its declarations,"
        exact = np.asarray(exact).item()
        if not abs(result.value - exact) <= max(rtol * abs(exact), result.error) + doubt:
            raise Fault(f"it is priced at {result.value:.6g} ± {result.error:.1g}, but {source} gives {exact:.6g}")
        return f"{result.value:.6g}; {source} gives {exact:.6g}"


def _point(prices: Array) -> str:
    return ", ".join(f"{price:.6g}" for price in prices)

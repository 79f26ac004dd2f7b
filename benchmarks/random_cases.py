"""Seeded random problems of every kind, each with a value from a method that shares nothing with the solver."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import quad
from scipy.stats import ncx2, norm

import fdkit as fd
from fdkit import reference


class Case(NamedTuple):
    contract: Any
    model: fd.Model
    spot: Any
    exact: float


def _years(rng: Generator, least: float = 0.02, most: float = 10) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _market(rng: Generator, assets: int = 0) -> dict[str, Any]:
    size = assets or None
    market = {
        "vol": rng.uniform(0.05, 0.7, size),
        "rate": rng.uniform(-0.01, 0.1),
        "dividend_yield": rng.uniform(0, 0.06, size),
    }
    if assets == 2:
        market["corr"] = float(rng.choice([-1, 0.99, 1])) if rng.random() < 0.15 else rng.uniform(-0.95, 0.95)
    if assets == 3:
        market["corr"] = np.corrcoef(rng.normal(size=(3, 6)) + rng.uniform(0, 1.5) * rng.normal(size=6))
    return market


def _spot(rng: Generator, vol: Any, maturity: float) -> Any:
    return 100 * np.exp(rng.normal(size=np.shape(vol) or None) * np.minimum(0.3, vol * np.sqrt(maturity)))


def _kind(rng: Generator) -> str:
    return str(rng.choice(["call", "put"]))


def _vanilla(kind: str, maturity: float, **more: Any) -> fd.Option:
    return fd.Option(fd.payoff(kind, strike=100), maturity, **more)


def european(rng: Generator, assets: int) -> Case:
    names = ["call", "put"] if assets == 1 else [f"{on}-{_kind(rng)}" for on in ("max", "min", "basket")]
    names += ["cash-or-nothing", "asset-or-nothing"] + [f"spread-{_kind(rng)}"] * (assets == 2)
    name, market, maturity = str(rng.choice(names)), _market(rng, assets), _years(rng)
    keys: dict[str, Any] = {"strike": rng.uniform(-5, 10) if "spread" in name else 100}
    if "nothing" in name:
        keys = {"strike": rng.uniform(92, 108, assets), "side": list(rng.choice(["above", "below"], assets))}
    payoff, model, spot = fd.payoff(name, **keys), fd.BlackScholes(**market), _spot(rng, market["vol"], maturity)
    return Case(fd.Option(payoff, maturity), model, spot, payoff.closed_form(model, spot, maturity))


def basket(rng: Generator) -> Case:
    """Two or three assets with any weights, some short, and strikes out to about two standard deviations."""
    assets = int(rng.choice([2, 3, 3]))
    market, maturity = _market(rng, assets), _years(rng, 0.02, 5)
    market["vol"] *= rng.choice([0.5, 1])
    weights = rng.uniform(0.1, 1, assets) * np.where(rng.random(assets) < 0.15, -1, 1)
    holdings = weights / np.abs(weights).sum() * 100
    strike = holdings.sum() + rng.uniform(-2.2, 2.2) * np.linalg.norm(holdings * market["vol"]) * np.sqrt(maturity)
    payoff, model = fd.payoff(f"basket-{_kind(rng)}", strike=strike, weights=holdings / 100), fd.BlackScholes(**market)
    spot = [100.0] * assets
    return Case(fd.Option(payoff, maturity), model, spot, payoff.closed_form(model, spot, maturity))


def function_payoff(rng: Generator) -> Case:
    market, maturity, low = _market(rng), _years(rng), rng.uniform(85, 110)
    high, spot = low + np.exp(rng.uniform(-3, 3)), _spot(rng, market["vol"], maturity)
    between = [reference.asset_or_nothing(spot, level, maturity, side="above", **market) for level in (low, high)]
    option = fd.Option(lambda s: np.where((s > low) & (s < high), s, 0), maturity)
    return Case(option, fd.BlackScholes(**market), spot, between[0] - between[1])


def american(rng: Generator) -> Case:
    market, maturity, kind = _market(rng), _years(rng), _kind(rng)
    spot = _spot(rng, market["vol"], maturity)
    exact = reference.american(spot, 100, maturity, kind=kind, **market)
    return Case(_vanilla(kind, maturity, exercise="american"), fd.BlackScholes(**market), spot, exact)


def american_exchange(rng: Generator) -> Case:
    """In units of the second asset it is a one-asset American call."""
    market, maturity = _market(rng, 2) | {"corr": rng.uniform(-0.8, 0.8)}, _years(rng, 0.1, 3)
    (one, other), yields, spot = market["vol"], market["dividend_yield"], _spot(rng, market["vol"] / 2, maturity)
    vol = np.sqrt(one**2 + other**2 - 2 * market["corr"] * one * other)
    exact = reference.american(*spot, maturity, vol=vol, rate=yields[1], dividend_yield=yields[0], kind="call")
    return Case(
        fd.Option(fd.payoff("spread-call", strike=0), maturity, "american"), fd.BlackScholes(**market), spot, exact
    )


def bermudan(rng: Generator) -> Case:
    market, maturity, kind = _market(rng), _years(rng, 0.2), _kind(rng)
    count, spot = int(rng.choice([2, 4, 12])), _spot(rng, market["vol"], maturity)
    times = list(maturity * (np.arange(1, count) + rng.uniform(-0.3, 0.3, count - 1)) / count)
    exact = reference.bermudan(spot, 100, maturity, exercise=times, kind=kind, **market)
    return Case(_vanilla(kind, maturity, exercise=times), fd.BlackScholes(**market), spot, exact)


def barrier(rng: Generator) -> Case:
    market, maturity, kind = _market(rng), _years(rng), _kind(rng)
    spot, away = _spot(rng, market["vol"], maturity), rng.uniform(0.02, 2, 2) * market["vol"] * np.sqrt(maturity)
    levels = {"lower": spot * np.exp(-away[0]), "upper": spot * np.exp(away[1])}
    levels.pop(str(rng.choice(["lower", "upper", "neither"])), None)
    terms = levels | {"knock": str(rng.choice(["in", "out"])), "rebate": float(rng.choice([0, 3]))}
    exact = reference.barrier(spot, 100, maturity, kind=kind, **terms, **market)
    return Case(_vanilla(kind, maturity, barrier=terms), fd.BlackScholes(**market), spot, exact)


def _expect(function: Callable[[float], float], spot: float, time: float, market: Any, kinks: list[float]) -> float:
    """The discounted expectation of a function of the price at this time."""
    deviation = market["vol"] * np.sqrt(time)
    mean = np.log(spot) + (market["rate"] - market["dividend_yield"]) * time - deviation**2 / 2
    points = np.clip((np.log(kinks) - mean) / deviation, -9, 9)
    area = quad(lambda z: function(np.exp(mean + deviation * z)) * norm.pdf(z), -10, 12, points=points, epsabs=1e-9)
    return float(np.exp(-market["rate"] * time) * area[0])


def cash_dividend(rng: Generator) -> Case:
    market, maturity, kind = _market(rng), _years(rng, 0.1, 5), _kind(rng)
    spot, time, cash = _spot(rng, market["vol"], maturity), maturity * rng.uniform(0.02, 0.98), rng.exponential(5)

    def after(price: float) -> float:
        return reference.black_scholes(max(price - cash, 0), 100, maturity - time, kind=kind, **market)

    model = fd.BlackScholes(**market, dividends=[{"time": time, "cash": cash}])
    return Case(_vanilla(kind, maturity), model, spot, _expect(after, spot, time, market, [cash, 100 + cash]))


def local_vol(rng: Generator) -> Case:
    """Constant elasticity of variance with no interest, by Schroder's formula."""
    vol, power, maturity = rng.uniform(0.1, 0.4), rng.uniform(0.1, 0.6), _years(rng, 0.1, 2)
    spot = _spot(rng, vol, maturity)
    here, strike = (np.array([spot, 100]) / 100) ** (2 * power) / (power**2 * vol**2 * maturity)
    exact = spot * ncx2.sf(strike, 2 + 1 / power, here) - 100 * ncx2.cdf(here, 1 / power, strike)
    return Case(_vanilla("call", maturity), fd.BlackScholes(lambda t, s: vol * (s / 100) ** -power, 0), spot, exact)


def hull_white(rng: Generator) -> Case:
    terms = {
        "vol": rng.uniform(0.08, 0.5),
        "rate_vol": rng.uniform(0.002, 0.025),
        "mean_reversion": rng.uniform(0, 0.4),
        "corr": rng.uniform(-0.9, 0.9),
        "theta": rng.uniform(-0.003, 0.01),
        "short_rate": rng.uniform(-0.01, 0.06),
    }
    maturity, kind = _years(rng, 0.1, 15), _kind(rng)
    spot = _spot(rng, terms["vol"], maturity)
    exact = reference.hull_white_option(spot, 100, maturity, kind=kind, **terms)
    return Case(_vanilla(kind, maturity), fd.BlackScholesHullWhite(**terms), spot, exact)


def heston(rng: Generator) -> Case:
    terms = {
        "v0": rng.uniform(0.01, 0.2),
        "kappa": rng.uniform(0.3, 5),
        "theta": rng.uniform(0.02, 0.15),
        "xi": rng.uniform(0.1, 1),
        "corr": rng.uniform(-0.9, 0.5),
        "rate": rng.uniform(0, 0.07),
        "dividend_yield": rng.uniform(0, 0.03),
    }
    maturity, kind = _years(rng, 0.1, 6), _kind(rng)
    spot = _spot(rng, np.sqrt(terms["v0"]), maturity)
    exact = reference.heston(spot, 100, maturity, kind=kind, **terms)
    return Case(_vanilla(kind, maturity), fd.Heston(**terms), spot, exact)


def autocallable(rng: Generator) -> Case:
    """Two dates on one asset, by quadrature; or one date on two assets, from Stulz's formula and a digital."""
    assets, maturity, (early, late) = int(rng.choice([0, 2])), _years(rng, 0.3, 3), rng.uniform(70, 105, 2)
    market = _market(rng, assets) | ({"corr": rng.uniform(-0.5, 0.85)} if assets else {})
    spot, first = _spot(rng, market["vol"], maturity), maturity * rng.uniform(0.05, 0.9)

    def last_period(price: Any, years: float) -> float:
        redeemed = reference.cash_or_nothing(price, late, years, side="above", cash=1, **market)
        if assets:
            shortfall = reference.stulz(price, late, years, kind="put", on="min", **market)
        else:
            shortfall = reference.black_scholes(price, late, years, kind="put", **market)
        return (110 - late) * redeemed + late * np.exp(-market["rate"] * years) - shortfall

    terms = {"dates": [maturity], "strikes": [late / 100], "coupons": [0.1], "initial": [100, 100]}
    if assets:
        exact = last_period(spot, maturity)
    else:
        terms = {
            "dates": [first, maturity],
            "strikes": [early / 100, late / 100],
            "coupons": [0.05, 0.1],
            "initial": 100,
        }
        exact = _expect(
            lambda s: 105 if s >= early else last_period(s, maturity - first), spot, first, market, [early, late]
        )
    return Case(fd.Autocallable(face=100, **terms), fd.BlackScholes(**market), spot, exact)


class Kind(NamedTuple):
    """How to draw a case, how many to draw, the tolerances to take in turn, and the reference's own error."""

    draw: Callable[[Generator], Case]
    count: int
    tolerances: tuple[float, ...] = (1e-3, 1e-4, 1e-6)
    slack: float = 2e-9


KINDS = {
    "European, one asset": Kind(lambda rng: european(rng, 1), 360),
    "European, two assets": Kind(lambda rng: european(rng, 2), 360, (1e-3, 1e-4, 1e-5)),
    "European, three assets": Kind(lambda rng: european(rng, 3), 80, (1e-2, 1e-3)),
    "Basket with any weights": Kind(basket, 150, (1e-3, 1e-4), 1e-8),
    "Function as payoff": Kind(function_payoff, 90),
    "American, one asset": Kind(american, 360, slack=2e-7),
    "American, two assets": Kind(american_exchange, 40, (1e-3, 3e-4), 2e-7),
    "Bermudan": Kind(bermudan, 120, slack=1e-7),
    "Barrier": Kind(barrier, 300),
    "Cash dividend": Kind(cash_dividend, 90, slack=1e-7),
    "Local volatility": Kind(local_vol, 60),
    "Hull-White": Kind(hull_white, 150, (1e-3, 1e-4, 1e-5)),
    "Heston": Kind(heston, 150, (1e-3, 1e-4), 1e-8),
    "Autocallable": Kind(autocallable, 90, (1e-3, 1e-4), 1e-7),
}

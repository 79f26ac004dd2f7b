import numpy as np
import pytest

import fdkit as fd
from fdkit import reference

MARKET = {"vol": 0.3, "rate": 0.04, "dividend_yield": 0.02}
PUT = fd.Option(fd.payoff("put", strike=100), 1.5)


def test_one_asset_greeks_are_floats_that_match_the_formulas():
    result = fd.price(PUT, fd.BlackScholes(**MARKET), 93, greeks=["vega", "rho"])
    for name, exact in reference.black_scholes_greeks(93, 100, 1.5, kind="put", **MARKET)._asdict().items():
        assert type(getattr(result, name)) is float
        assert getattr(result, name) == pytest.approx(exact, rel=2e-4)


def test_greeks_are_shaped_like_the_spot():
    result = fd.price(PUT, fd.BlackScholes(**MARKET), [93], greeks=["vega"])
    assert (result.delta.shape, result.gamma.shape, result.vega.shape, result.rho) == ((1,), (1, 1), (1,), None)


@pytest.mark.parametrize(
    ("name", "corr"),
    [("max-call", 0.5), ("min-put", -0.7), ("basket-call", 0.6), ("cash-or-nothing", 0.3), ("max-call", 1.0)],
)
def test_two_asset_greeks_match_differences_of_the_formula(name, corr):
    payoff, spot, vol = fd.payoff(name, strike=100), np.array([103.0, 96.0]), np.array([0.2, 0.35])

    def exact(move=0.0, dvol=0.0, rate=0.03, corr=corr, maturity=1.0):
        return payoff.closed_form(fd.BlackScholes(vol + dvol, rate, 0.01, corr), spot + move, maturity)

    greeks = ["vega", "rho", "cega"]
    result = fd.price(fd.Option(payoff, 1), fd.BlackScholes(vol, 0.03, 0.01, corr), spot, greeks=greeks)
    e, h = np.eye(2) * 0.05, 1e-4
    expected = {
        "delta": [(exact(a) - exact(-a)) / 0.1 for a in e],
        "gamma": [[(exact(a + b) - exact(a - b) - exact(b - a) + exact(-a - b)) / 0.01 for a in e] for b in e],
        "theta": (exact(maturity=1 - h) - exact(maturity=1 + h)) / (2 * h),
        "vega": [(exact(dvol=h * a) - exact(dvol=-h * a)) / (2 * h) for a in np.eye(2)],
        "rho": (exact(rate=0.03 + h) - exact(rate=0.03 - h)) / (2 * h),
        "cega": (1 - np.eye(2)) * (exact() - exact(corr=corr - h)) / h,
    }
    for greek, value in expected.items():
        np.testing.assert_allclose(getattr(result, greek), value, atol=4e-3 * np.abs(value).max(), err_msg=greek)


@pytest.mark.parametrize("scheme", ["mcs", "douglas", "hv"])
def test_a_digitals_gamma_does_not_ring(scheme):
    payoff, model = fd.payoff("cash-or-nothing", strike=100, cash=100), fd.BlackScholes(0.415, 0.024, 0.017)
    low, middle, high = payoff.closed_form(model, [102.687 + np.array([-0.05, 0, 0.05])], 1.0)
    result = fd.price(fd.Option(payoff, 1), model, 102.687, scheme=scheme)
    assert result.gamma == pytest.approx((low - 2 * middle + high) / 0.05**2, rel=5e-3)


def test_the_solution_answers_at_other_spots_with_an_honest_error():
    result = fd.price(PUT, fd.BlackScholes(**MARKET), 100)
    assert result.solution.at(100) == (result.value, result.error, result.delta, result.gamma, result.theta)
    spots = np.array([25.0, 60, 85, 130, 250, 600])
    exact = reference.black_scholes(spots, 100, 1.5, kind="put", **MARKET)
    for spot, value in zip(spots, exact, strict=True):
        quote = result.solution.at(spot)
        assert abs(quote.value - value) <= quote.error
    surface = result.solution.on([*spots, 1e5, -1])
    np.testing.assert_allclose(surface.value, [*exact, np.nan, np.nan], atol=2e-3)
    with pytest.raises(ValueError, match="outside"):
        result.solution.at(1e5)


def test_kept_slices_are_the_prices_of_shorter_options():
    model = fd.BlackScholes([0.2, 0.3], 0.05, corr=0.4)
    option = fd.Option(fd.payoff("max-call", strike=100), 1)
    solution = fd.price(option, model, [100, 100], keep=[0.4]).solution
    quote = solution.slice(0.4).at([105, 98])
    assert solution.times == (0, 0.4)
    assert quote.value == pytest.approx(option.payoff.closed_form(model, [105, 98], 0.6), abs=quote.error)
    np.testing.assert_allclose(quote.delta, fd.price(option.replace(maturity=0.6), model, [105, 98]).delta, atol=1e-3)
    with pytest.raises(ValueError, match="not kept"):
        solution.slice(0.5)


@pytest.mark.parametrize(("spot", "delta"), [(99.9, -1), (100.1, 0)])
def test_at_expiry_the_greeks_beside_the_strike_are_the_payoffs(spot, delta):
    result = fd.price(PUT.replace(maturity=0), fd.BlackScholes(**MARKET), spot)
    assert (result.delta, result.gamma) == pytest.approx((delta, 0), abs=1e-7)


def test_a_baskets_gamma_in_an_asset_that_hardly_moves():
    payoff, spot, move = fd.payoff("basket-put", strike=100), np.array([105.68, 99.79]), np.array([0, 0.3])
    model = fd.BlackScholes([0.43, 0.00097], 0.0418, 0.0561, 0.114)
    down, here, up = (payoff.closed_form(model, spot + k * move, 1.32) for k in (-1, 0, 1))
    result = fd.price(fd.Option(payoff, 1.32), model, spot)
    assert result.gamma[1, 1] == pytest.approx((down - 2 * here + up) / 0.09, rel=2e-3)

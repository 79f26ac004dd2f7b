import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

import fdkit as fd
from fdkit import reference

BENCHOP = fd.Heston(v0=0.0225, kappa=2, theta=0.0225, xi=0.25, corr=-0.5, rate=0.03)
WILD = fd.Heston(v0=0.114, kappa=2.58, theta=0.043, xi=1, corr=-0.36, rate=0)
SKEWED = fd.Heston(v0=0.04, kappa=1.5, theta=0.05, xi=0.5, corr=-0.7, rate=0.03)
CURVE = fd.Curve([0.25, 1, 2, 5], [-0.004, 0.01, 0.03, 0.025])
CALL, PUT = fd.payoff("call", strike=100), fd.payoff("put", strike=100)


def check(payoff, model, maturity, spot=100, **method):
    result = fd.price(fd.Option(payoff, maturity), model, spot, **method)
    assert result.converged
    assert abs(result.value - payoff.closed_form(model, [spot], maturity)) <= result.error
    return result


@pytest.mark.parametrize(
    ("model", "spot", "published"),
    [(BENCHOP, 90, 2.302535843), (BENCHOP, 110, 14.974005277), (WILD, 75, 0.908502728), (WILD, 125, 28.514786399)],
)
def test_calls_of_benchop(model, spot, published):
    """Von Sydow et al. (2015 and 2018)."""
    result = check(CALL, model, 1, spot)
    assert result.value == approx(published, abs=result.error)


def test_double_no_touch_of_benchop():
    option = fd.Option(fd.payoff("bond"), 1, barrier={"lower": 50, "upper": 150, "knock": "out"})
    assert fd.price(option, WILD, 125).value == approx(0.66839998, rel=1e-4)


@pytest.mark.parametrize(("v0", "spot", "published"), [(0.0625, 8, 2), (0.0625, 10, 0.520038), (0.25, 11, 0.448277)])
def test_american_puts_of_ikonen_and_toivanen(v0, spot, published):
    model = fd.Heston(v0=v0, kappa=5, theta=0.16, xi=0.9, corr=0.1, rate=0.1)
    option = fd.Option(fd.payoff("put", strike=10), 0.25, "american")
    assert fd.price(option, model, spot).value == approx(published, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"xi": 1.5, "kappa": 0.3},
        {"corr": -1},
        {"corr": 1},
        {"v0": 0},
        {"theta": 0},
        {"kappa": 0},
        {"kappa": 40},
        {"xi": 1e-6},
        {"xi": 0},
        {"xi": 0, "v0": 0.05},
        {"v0": 0, "theta": 0},
        {"rate": CURVE, "dividend_yield": 0.02},
    ],
    ids=str,
)
@pytest.mark.parametrize("payoff", [CALL, fd.payoff("put", strike=90)], ids=["call", "put"])
def test_edges_of_the_parameters(payoff, changes):
    check(payoff, SKEWED.replace(**changes), 1.5, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(("corr", "strike"), [(-1, 112), (-1, 135), (-0.93, 125), (0.95, 88), (1, 70)])
def test_strikes_where_a_strong_correlation_walls_the_price_in(corr, strike):
    model = fd.Heston(v0=0.06, kappa=0.4, theta=0.04, xi=0.6, corr=corr, rate=0.03)
    payoff = fd.payoff("call" if corr < 0 else "put", strike=strike)
    result = check(payoff, model, 1, rtol=1e-3, atol=1e-4)
    below, middle, above = payoff.closed_form(model, [np.array([99.9, 100, 100.1])], 1)
    assert result.delta == approx((above - below) / 0.2, abs=3e-4)
    assert result.gamma == approx((above - 2 * middle + below) / 0.01, abs=3e-4)


def test_a_call_whose_stock_runs_away_with_the_variance():
    model = fd.Heston(v0=0.178, kappa=0.38, theta=0.03, xi=0.8, corr=0.85, rate=0.03)
    check(fd.payoff("call", strike=115), model, 4.6, rtol=1e-3)


@pytest.mark.parametrize("model", [SKEWED.replace(rate=CURVE), SKEWED.replace(corr=-0.95, kappa=0.3)])
def test_greeks(model):
    payoff = fd.payoff("call", strike=110)

    def slope(function, step=1e-4):
        return (function(step) - function(-step)) / (2 * step)

    def value(spot=100.0, **changes):
        return payoff.closed_form(model.replace(**changes), [spot], 1)

    result = check(payoff, model, 1, greeks=["vega", "rho"])
    assert result.delta == approx(slope(lambda h: value(100 + h)), rel=1e-3)
    assert result.vega == approx(slope(lambda h: value(v0=(0.2 + h) ** 2)), rel=1e-3)
    assert result.rho == approx(slope(lambda h: value(rate=model.shifted(rate=h).rate)), rel=1e-3)
    if model.steady:
        assert result.theta == approx(-slope(lambda h: payoff.closed_form(model, [100], 1 + h)), rel=2e-3)


def test_the_solution_covers_other_variances():
    variances = np.array([0, 0.01, 0.1])
    exact = reference.heston(100, 100, 1, v0=variances, kappa=1.5, theta=0.05, xi=0.5, corr=-0.7, rate=0.03)
    assert check(CALL, SKEWED, 1).solution.on(100, variances).value == approx(exact, rel=3e-4)


@pytest.mark.parametrize("name", ["cash-or-nothing", "asset-or-nothing"])
@pytest.mark.parametrize("side", ["above", "below"])
def test_digitals(name, side):
    check(fd.payoff(name, strike=105, side=side), SKEWED.replace(dividend_yield=0.01), 1)


def test_a_digital_on_the_variance_has_the_noncentral_chi_square_law():
    from scipy.stats import ncx2

    scale = 0.25**2 * -math.expm1(-2) / 8
    chance = ncx2.sf(0.03 / scale, 4 * 2 * 0.0225 / 0.25**2, 0.0225 * math.exp(-2) / scale)
    digital = fd.payoff("cash-or-nothing", strike=[0, 0.03])
    assert digital.closed_form(BENCHOP, [100], 1) is None
    assert fd.price(fd.Option(digital, 1), BENCHOP, 100).value == approx(math.exp(-0.03) * chance, rel=1e-4)


@pytest.mark.parametrize("corr", [-0.9, 0.6])
def test_the_extent_holds_the_fat_tails_and_little_more(corr):
    model = WILD.replace(corr=corr)
    low, high = model.extents([100], 1, 4.0)[0][:2]
    normal = math.erfc(4 / math.sqrt(2)) / 2
    for end, name, side, unit in ((low, "cash-or-nothing", "below", 1), (high, "asset-or-nothing", "above", 100)):
        at_end, nearer = (
            fd.payoff(name, strike=level, side=side).closed_form(model, [100], 1) / unit
            for level in (end, 100 * (end / 100) ** 0.6)
        )
        assert at_end < normal < nearer


@pytest.mark.parametrize(
    "model",
    [
        fd.Heston(0.045, 0, 0.19, 0.65, 0.58, rate=-0.01, dividend_yield=0.05),
        SKEWED.replace(v0=1e-6, xi=1.2, kappa=0.3),
    ],
)
def test_a_double_barrier_does_not_blow_up_at_zero_variance(model):
    option = fd.Option(fd.payoff("bond"), 2, barrier={"lower": 70, "upper": 160, "knock": "out"})
    result = fd.price(option, model, 100, rtol=3e-3)
    assert result.converged
    # The jump that the drift carries along that line rings a little, but must not grow.
    assert np.abs(result.solution.values - 0.5).max() < 0.75


def test_a_payoff_that_jumps_at_its_barrier_converges_at_second_order():
    option = fd.Option(PUT, 2, barrier={"lower": 80, "knock": "out"})
    result = fd.price(option, SKEWED, 100, rtol=3e-4)
    assert result.converged
    assert result.stats.nodes[0] < 200
    knock_in = fd.price(option.replace(barrier={"lower": 80, "knock": "in"}), SKEWED, 100)
    assert result.value + knock_in.value == approx(PUT.closed_form(SKEWED, [100], 2), abs=result.error + knock_in.error)


@pytest.mark.parametrize(
    "contract",
    [
        fd.Option(PUT, 2, [0.5, 1]),
        fd.Option(PUT, 1, barrier={"lower": 85, "knock": "in"}),
        fd.Autocallable(
            face=100,
            initial=100,
            dates=[1, 2],
            strikes=[0.9, 0.8],
            coupons=[0.05, 0.1],
            knock_in={"level": 0.6, "coupon": 0.1},
        ),
    ],
    ids=["bermudan", "knock-in", "autocallable"],
)
def test_a_constant_variance_is_black_scholes(contract):
    result = fd.price(contract, SKEWED.replace(xi=1e-7, theta=0.04), 100)
    plain = fd.price(contract, fd.BlackScholes(0.2, 0.03), 100, rtol=1e-5)
    assert result.value == approx(plain.value, abs=result.error + plain.error)


MODELS = st.builds(
    fd.Heston,
    v0=st.floats(0, 0.3),
    kappa=st.floats(0.5, 6),
    theta=st.floats(0.02, 0.2),
    xi=st.floats(0, 0.8),
    corr=st.floats(-0.9, 0.5),
    rate=st.floats(-0.01, 0.08),
)


@pytest.mark.parametrize(
    ("terms", "spot", "maturity", "rtol"),
    [
        ((0.0086, 0.7427, 0.0086, 0.4395, 0.7566, 0.0258, 0.0092), 115.69, 3.0105, 0.0001),
        ((0.0673, 2.7482, 0.0461, 0.2123, 0.1945, -0.0012, 0.0137), 76.92, 0.4777, 0.0001),
        ((0.31, 5.992, 0.3344, 0.298, -0.5861, 0.0365, 0.0167), 56.28, 0.4755, 0.001),
    ],
)
def test_the_estimate_holds_where_grids_agree_by_chance(terms, spot, maturity, rtol):
    model, digital = fd.Heston(*terms), fd.payoff("cash-or-nothing", strike=100)
    exact = reference.heston_digital(spot, 100, maturity, **{k: v for k, v in model.to_dict().items() if k != "name"})
    result = fd.price(fd.Option(digital, maturity), model, spot, rtol=rtol)
    assert result.converged and abs(result.value - exact) <= result.error


@given(MODELS, st.floats(85, 115), st.floats(0.2, 4))
@example(fd.Heston(v0=0, kappa=2.5, theta=0.1875, xi=0.0078125, corr=0.5, rate=0), 89, 1.25)
def test_european_prices_meet_the_tolerance(model, spot, maturity):
    result = fd.price(fd.Option(PUT, maturity), model, spot, atol=1e-3)
    assert result.value == approx(PUT.closed_form(model, [spot], maturity), rel=1e-4, abs=1e-3)


@given(MODELS, st.floats(85, 115))
def test_more_rights_are_worth_more(model, spot):
    european, bermudan, american = (
        fd.price(fd.Option(PUT, 1, exercise), model, spot, atol=1e-2) for exercise in ("european", [0.5], "american")
    )
    assert bermudan.value >= european.value - bermudan.error - european.error
    assert american.value >= max(bermudan.value - bermudan.error - american.error, 100 - spot)


def test_a_scenario_shifts_both_volatilities():
    moved = SKEWED.replace(theta=0.09).shifted(vol=0.1, rate=0.01)
    assert (moved.v0, moved.theta, moved.rate) == approx((0.09, 0.16, 0.04))
    with pytest.raises(ValueError, match="v0 negative"):
        SKEWED.shifted(vol=-0.21)


@pytest.mark.parametrize(
    ("key", "value"), [("v0", -0.1), ("corr", 1.1), ("xi", math.nan), ("theta", 30), ("kappa", -1)]
)
def test_bad_parameters_are_named(key, value):
    with pytest.raises(ValueError, match=key):
        SKEWED.replace(**{key: value})


def test_it_is_a_job():
    assert pickle.loads(pickle.dumps(SKEWED)) == SKEWED
    result = fd.run(Path(__file__).parents[2] / "examples" / "heston.toml")
    assert result.converged
    assert 0 < result.value < CALL.closed_form(SKEWED, [100], 1)

"""Autocallables, against quadrature, Monte Carlo and their simpler forms."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdkit as fd
from fdkit import reference, registry
from fdkit.contracts.indicators import worst
from fdkit.pde.breaks import Breaks
from fdkit.pde.grid import Grid
from fdkit.pde.smoothing import smoothed

NOTE = fd.Autocallable(
    initial=100,
    dates=[0.25, 0.5, 0.75, 1.0],
    strikes=[0.9, 0.85, 0.8, 0.75],
    coupons=[0.055, 0.11, 0.165, 0.22],
    knock_in={"level": 0.6, "coupon": 0.16},
)
LIZARDS = [{"date": 0.25, "level": 0.8, "coupon": 0.03}, {"date": 0.6, "level": 0.55, "coupon": 0.04}]
INCOME = {"dates": [k / 12 for k in range(1, 13)], "level": 0.7, "coupon": 0.005}
FULL = NOTE.replace(lizards=LIZARDS, income=INCOME)
ONE = fd.BlackScholes(vol=0.35, rate=0.05)
TWO = fd.BlackScholes(vol=[0.25, 0.3], corr=0.5, rate=0.05)
THREE = fd.BlackScholes(vol=[0.25, 0.3, 0.35], corr=0.4, rate=0.03, dividend_yield=[0.01, 0.02, 0.0])


def covers(result, exact, slack=1e-10):
    assert result.converged
    assert abs(result.value - exact) <= result.error + slack


def simulate(note, model, spot, paths=400_000):
    terms = {key: value for key, value in (note.to_dict() | model.to_dict()).items() if key != "name"}
    return reference.monte_carlo_autocallable(spot, **terms, paths=paths, follow_redeemed=False)


@pytest.mark.parametrize(
    ("changes", "value", "slack"),
    [  # From a separate explicit solver and from quasi-Monte Carlo, which agree to the slack.
        ({}, 102.7189, 5e-4),
        ({"monitoring": 360}, 102.852, 1e-3),
        ({"lowest_so_far": 0.5}, 101.186, 2e-4),
    ],
)
def test_the_note_of_jeongs_thesis(changes, value, slack):
    covers(fd.price(NOTE.replace(**changes), TWO, [100, 100]), value, slack)


@pytest.mark.parametrize("spot", [100, 81, 61, 59])
@pytest.mark.parametrize(
    "changes",
    [
        {"monitoring": 60},
        {"monitoring": 60, "lowest_so_far": 0.7},
        {"monitoring": 60, "lowest_so_far": 0.58},
        {"monitoring": 10, "knock_in": None},
        {"monitoring": 12, "lizards": [{"date": 0.5, "level": level, "coupon": level / 9} for level in (0.7, 0.6)]},
        {"monitoring": 12, "strikes": [0.9, 0.8, 0.7, 0.6], "lizards": []},
        {"monitoring": 12, "dates": [1 / 365, 0.25, 0.75, 1], "strikes": [0.81, 0.8, 0.8, 0.75]},
    ],
    ids=str,
)
def test_every_term_on_one_asset(by_quadrature, changes, spot):
    note = FULL.replace(**changes)
    result = fd.price(note, ONE, spot, rtol=3e-5)
    low, middle, high = by_quadrature(note, ONE, [spot - 0.01, spot, spot + 0.01])
    covers(result, middle)
    assert result.delta == pytest.approx((high - low) / 0.02, rel=2e-3, abs=1e-4)
    assert result.gamma == pytest.approx((high - 2 * middle + low) / 1e-4, rel=0.02, abs=1e-3)


@pytest.mark.parametrize("spot", [100, 70, 62, 60.2, 58])
@pytest.mark.parametrize("atol", [0.1, 0.02])
def test_daily_checks_stay_honest_near_the_barrier(by_quadrature, atol, spot):
    note = NOTE.replace(monitoring=252)
    result = fd.price(note, ONE, spot, atol=atol)
    covers(result, by_quadrature(note, ONE, spot)[0])
    assert spot < 65 or result.stats.steps < 252


@pytest.mark.parametrize(
    ("note", "model", "spot"),
    [
        (FULL, TWO, [90, 85]),
        (FULL.replace(monitoring=52, initial=[50, 2000]), TWO.replace(corr=-0.4), [45, 1700]),
        (NOTE.replace(knock_in=None), TWO.replace(corr=0.99), [90, 88]),
        (NOTE.replace(dates=[1 / 365, 0.25, 0.5, 0.75]), TWO, [90.5, 91]),
        (NOTE, TWO, [59, 100]),
        (NOTE.replace(monitoring=252), THREE, [100, 95, 90]),
        (NOTE.replace(lizards=LIZARDS[:1]), THREE, [100, 95, 90]),
    ],
)
def test_several_assets_match_monte_carlo(note, model, spot):
    simulated = simulate(note, model, spot)
    covers(fd.price(note, model, spot, atol=0.05, rtol=0), simulated.value, 3 * simulated.standard_error)


def test_greeks_match_a_closed_form():
    """With one date and no barrier, a note that pays 110 above 80% is a bond and a digital, less a put on the worst."""
    note = fd.Autocallable(initial=100, dates=[1], strikes=[0.8], coupons=[0.1])
    result = fd.price(note, TWO, [100, 90], rtol=1e-5, greeks=["vega", "cega"])

    def exact(a=100.0, b=90.0, vol=(0.25, 0.3), corr=0.5):
        market = {"vol": vol, "corr": corr, "rate": 0.05}
        digital = reference.cash_or_nothing([a, b], [80, 80], 1, cash=30, **market)
        return 80 * math.exp(-0.05) - reference.stulz([a, b], 80, 1, kind="put", on="min", **market) + digital

    covers(result, exact())
    assert result.delta[1] == pytest.approx((exact(b=90.01) - exact(b=89.99)) / 0.02, rel=1e-4)
    corners = exact(100.1, 90.1) - exact(100.1, 89.9) - exact(99.9, 90.1) + exact(99.9, 89.9)
    assert result.gamma[0, 1] == pytest.approx(corners / 0.04, rel=2e-3)
    assert result.vega[1] == pytest.approx((exact(vol=(0.25, 0.301)) - exact(vol=(0.25, 0.299))) / 2e-3, rel=1e-3)
    assert result.cega[0, 1] == pytest.approx((exact(corr=0.501) - exact(corr=0.499)) / 2e-3, rel=2e-3)


markets = given(st.floats(0.1, 0.5), st.floats(70, 120), st.sampled_from(["continuous", 12, 252]))


@settings(max_examples=8)
@markets
def test_an_unreachable_barrier_leaves_a_protected_note(vol, spot, monitoring):
    model, note = ONE.replace(vol=vol), NOTE.replace(monitoring=monitoring, knock_in={"level": 1e-3, "coupon": 0.22})
    simpler = fd.price(NOTE.replace(knock_in=None, strikes=[0.9, 0.85, 0.8, 0]), model, spot)
    covers(fd.price(note, model, spot), simpler.value, simpler.error)


@settings(max_examples=8)
@markets
def test_identical_assets_at_correlation_one_are_one_asset(vol, spot, monitoring):
    note = NOTE.replace(monitoring=monitoring)
    one = fd.price(note, ONE.replace(vol=vol), spot, rtol=3e-5)
    two = fd.price(note, ONE.replace(vol=[vol, vol], corr=1), [spot, spot], atol=0.03)
    covers(two, one.value, one.error)
    assert two.delta.sum() == pytest.approx(one.delta, abs=5e-3)


def test_what_is_unknown_at_correlation_one_is_refused():
    twins = ONE.replace(vol=[0.3, 0.3], corr=1)
    with pytest.raises(ValueError, match="cega is infinite"):
        fd.price(NOTE, twins, [100, 100], greeks=["cega"])
    with pytest.raises(ValueError, match="price it anew"):
        fd.price(NOTE, twins, [100, 100]).solution.at([100, 90])


@pytest.mark.parametrize("monitoring", ["continuous", 12])
@pytest.mark.parametrize(
    ("spot", "growth", "value"),
    [
        (100, 0.05, 105.5 * math.exp(-0.0125)),
        (90, 0.0, 105.5 * math.exp(-0.0125)),
        (70, -0.05, 116 * math.exp(-0.05)),
        (70, -0.3, 70 * math.exp(-0.35)),
        (55, 0.2, 55 * math.exp(0.15)),
    ],
)
def test_zero_volatility(spot, growth, value, monitoring):
    model = fd.BlackScholes(vol=0, rate=0.05, dividend_yield=0.05 - growth)
    covers(fd.price(NOTE.replace(monitoring=monitoring), model, spot), value)


@pytest.mark.parametrize(
    "model",
    [
        fd.Heston(v0=0.1225, kappa=1, theta=0.1225, xi=1e-5, corr=0, rate=0.05),
        fd.BlackScholesHullWhite(vol=0.35, rate_vol=0, mean_reversion=0.1, corr=0, rate=0.05),
        ONE.replace(vol=lambda price, time: 0.35 + 0 * price),
        ONE.replace(dividends=[{"time": time, "cash": 1e-9} for time in (0.25, 0.4, 1.0)]),
    ],
    ids=["heston", "hull-white", "local", "dividends"],
)
@pytest.mark.parametrize("monitoring", ["continuous", 20])
def test_other_models_reduce_to_black_scholes(model, monitoring):
    note = NOTE.replace(lizards=LIZARDS, monitoring=monitoring)
    covers(fd.price(note, model, 85), fd.price(note, ONE, 85, rtol=1e-6).value, 1e-4)


def test_a_dividend_on_the_last_date_comes_before_the_payoff():
    """Losing a tenth at the end is the same as higher levels, and a knock-in that the last strike then decides."""
    note = fd.Autocallable(initial=100, dates=[1], strikes=[0.8], coupons=[0.1], knock_in={"level": 0.6, "coupon": 0.1})
    result = fd.price(note, ONE.replace(dividends=[{"time": 1, "fraction": 0.1}]), 90)
    bonus = fd.Option(lambda s: np.where((s > 60 / 0.9) & (s < 80 / 0.9), 110 - 0.9 * s, 0), 1, barrier={"lower": 60})
    rest = fd.Option(lambda s: np.where(s < 80 / 0.9, 0.9 * s, 110), 1)
    covers(result, sum(fd.price(part, ONE, 90, rtol=1e-6).value for part in (bonus, rest)), 1e-4)


@pytest.mark.parametrize("name", sorted({cls.name for cls in registry.classes("scheme").values() if 2 in cls.dims}))
def test_every_scheme_on_a_fixed_grid(name):
    result = fd.price(NOTE, TWO, [100, 100], scheme=name, nodes=41, steps=1000)
    assert result.value == pytest.approx(102.7189, abs=0.04)


def test_the_exact_average_of_the_worst_of_three():
    grid = Grid([np.geomspace(40, 200, n) for n in (9, 10, 11)])
    rough = smoothed(grid, lambda a, b, c: np.minimum(np.minimum(a / 90, b / 100), c / 110), 0, Breaks())
    assert worst(grid, {0: 90, 1: 100, 2: 110}, 0) == pytest.approx(rough, abs=2e-3)


@pytest.mark.parametrize(
    ("note", "model", "spot"),
    [
        (NOTE, TWO, [100, 100]),
        (FULL.replace(monitoring=252), ONE, 75),
        (FULL.replace(lowest_so_far=0.58), ONE, 75),
        (NOTE.replace(knock_in=None, strikes=[1.1] * 4), ONE, 100),
    ],
)
def test_probabilities_match_monte_carlo(note, model, spot):
    found, simulated = fd.redemption(note, model, spot), simulate(note, model, spot)
    assert found.converged and found.error <= 2e-3
    assert found.dates == pytest.approx(simulated.dates)
    assert found.redemption_probabilities.sum() + found.unredeemed_probability == pytest.approx(1)
    for key in ("redemption_probabilities", "knock_in_probability", "loss_probability", "expected_life"):
        assert getattr(found, key) == pytest.approx(getattr(simulated, key), abs=3e-3)


def test_probabilities_are_data_that_show_themselves():
    found = pickle.loads(pickle.dumps(fd.redemption(NOTE, ONE, 100, atol=1e-5)))
    first = reference.cash_or_nothing(100, 90, 0.25, vol=0.35, rate=0.05) * math.exp(0.0125)
    assert abs(found.table.column("probability")[0] - first) <= found.error <= 1e-5
    assert [bar.get_height() for bar in found.plot().axes[0].patches[:4]] == list(100 * found.redemption_probabilities)
    assert math.isnan(fd.redemption(NOTE, ONE, 100, nodes=101, steps=40).error)
    with pytest.raises(ValueError, match="note must be"):
        fd.redemption(fd.Option(fd.payoff("call", strike=100), 1), ONE, 100)


def test_the_thesis_average_is_below_the_price():
    entries = {entry[:3]: entry for entry in fd.reproduce("jeong-6.3").entries}
    u, v = entries["u, knocked in", "os", 300], entries["v, not knocked in", "os", 300]
    # From a separate implementation, whose dates fall on the nearest step.
    assert (u.computed, v.computed) == pytest.approx((101.116, 102.8535), abs=0.01)
    assert (u.exact, v.exact) == pytest.approx((101.186, 102.7189), abs=5e-4)
    average = entries["weighted average", "0.1u + 0.9v, both exact", 300]
    assert average.exact - average.computed == pytest.approx(0.153, abs=1e-3)


def test_a_note_is_a_job_and_its_examples_make_one():
    job = {"contract": FULL.to_dict(), "model": ONE.to_dict(), "spot": 100}
    assert fd.run(job).value == fd.price(FULL, ONE, 100).value
    example = fd.Autocallable(**{parameter.name: parameter.example for parameter in fd.Autocallable.parameters})
    assert 95 < fd.price(example, ONE, 100).value < 110


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dates": [0.25, 0.75, 0.5, 1]}, "dates must be sorted"),
        ({"dates": [0, 0.5, 0.75, 1]}, r"dates\[0\] must be above 0"),
        ({"dates": [91, 182, 273, 365]}, "years from today"),
        ({"dates": []}, "dates must not be an empty list"),
        ({"strikes": [0.9, 0.8]}, "strikes needs one entry for each of the 4 dates"),
        ({"coupons": [0.1] * 5}, "coupons needs one entry"),
        ({"strikes": [90, 85, 80, 75]}, "90% is 0.9"),
        ({"coupons": [2, 4, 6, 8]}, "8% is 0.08"),
        ({"knock_in": {"level": 60}}, "knock_in: level.*90% is 0.9"),
        ({"knock_in": {"level": 0.6, "coupon": 8}}, "knock_in.*8% is 0.08"),
        ({"lizards": [{"date": 2, "level": 0.8, "coupon": 0.1}]}, "lizards has the date 2"),
        ({"income": INCOME | {"dates": [1.5]}}, "income has the date 1.5"),
        ({"lowest_so_far": 55}, "lowest_so_far"),
        ({"initial": [100, 100]}, "initial has 2"),
        ({"monitoring": "daily"}, "monitoring"),
    ],
)
def test_a_schedule_that_makes_no_sense_is_refused_with_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        fd.price(NOTE.replace(**changes), ONE, 100)


def test_a_lizard_every_month(by_quadrature):
    lizards = [{"date": k / 12, "level": 0.96 - k / 100, "coupon": k / 200} for k in range(1, 37)]
    note = NOTE.replace(dates=[0.75, 1.5, 2.25, 3], lizards=lizards, monitoring=12)
    covers(fd.price(note, ONE, 90), by_quadrature(note, ONE, 90)[0])


def test_a_fixed_grid_needs_one_step_for_each_period():
    assert fd.price(NOTE, ONE, 100, nodes=50, steps=4).stats.steps == 4
    with pytest.raises(ValueError, match="steps must be at least 52"):
        fd.price(NOTE.replace(monitoring=52), ONE, 100, nodes=50, steps=40)

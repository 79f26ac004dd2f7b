import numpy as np
import pytest
from honesty import assert_honest
from scipy.stats import ncx2

import fdkit as fd
from fdkit import reference

CALL = fd.Option(fd.payoff("call", strike=100), 1)


@pytest.mark.parametrize(("spot", "published"), [(90, 2.9552), (100, 7.6422), (110, 14.7843)])
def test_benchop(spot, published):
    """Von Sydow et al. (2015), BENCHOP, problem 3, smooth."""

    def vol(t, s):
        return 0.15 + 0.15 * (0.5 + 2 * t) * (s / 100 - 1.2) ** 2 / ((s / 100) ** 2 + 1.44)

    assert fd.price(CALL, fd.BlackScholes(vol, 0.03), spot).value == pytest.approx(published, abs=2e-4)


def test_constant_elasticity_against_schroders_formula():
    """σ = 3/√S, with no interest."""
    scale = 4 * 100 / 3**2
    exact = 100 * ncx2.sf(scale, 4, scale) - 100 * ncx2.cdf(scale, 2, scale)
    assert_honest(fd.price(CALL, fd.BlackScholes(lambda time, price: 3 / np.sqrt(price), 0), 100), exact)
    assert_honest(fd.price(CALL, fd.BlackScholes(lambda S, t: 3 / np.sqrt(S), 0), 100), exact)


@pytest.mark.parametrize(
    ("vol", "variance"),
    [
        (lambda t, s: 0.2 if t < 0.37 else 0.45, 0.37 * 0.04 + 0.63 * 0.45**2),
        (lambda t, s: 0.9 if 0.61 < t < 0.63 else 0.1, 0.02 * 0.81 + 0.98 * 0.01),
        ({"times": [0.2, 0.7], "prices": [100], "vols": [[0.1], [0.4]]}, 0.002 + 0.5 * 0.07 + 0.3 * 0.16),
    ],
    ids=["step", "spike", "table"],
)
def test_a_term_structure_acts_through_its_total_variance(vol, variance):
    exact = reference.black_scholes(100, 100, 1, vol=np.sqrt(variance), rate=0.03)
    assert_honest(fd.price(CALL, fd.BlackScholes(vol, 0.03), 100), exact)


def test_a_table_is_linear_between_its_prices_and_flat_beyond():
    table = fd.BlackScholes({"times": [0], "prices": [80, 120], "vols": [[0.4, 0.2]]}, 0.03)
    function = fd.BlackScholes(lambda t, s: np.clip(0.3 - (s - 100) / 200, 0.2, 0.4), 0.03)
    this, that = fd.price(CALL, table, 100), fd.price(CALL, function, 100)
    assert this.value == pytest.approx(that.value, abs=this.error + that.error)
    assert fd.BlackScholes.from_dict({k: v for k, v in table.to_dict().items() if k != "name"}) == table


def test_it_serves_two_assets_early_exercise_and_vega():
    def flat(t, s):
        return 0.3

    option = fd.Option(fd.payoff("max-call", strike=100), 1)
    exact = reference.stulz([100, 100], 100, 1, vol=[0.3, 0.2], corr=0.5, rate=0.03)
    assert_honest(fd.price(option, fd.BlackScholes([flat, 0.2], 0.03, corr=0.5), [100, 100]), exact)
    put = fd.Option(fd.payoff("put", strike=100), 1, "american")
    local, constant = (fd.price(put, fd.BlackScholes(vol, 0.03), 100, greeks=["vega"]) for vol in (flat, 0.3))
    assert_honest(local, reference.american(100, 100, 1, vol=0.3, rate=0.03, kind="put"))
    assert local.vega == pytest.approx(constant.vega, rel=1e-3)


@pytest.mark.parametrize(
    ("vol", "cause"),
    [
        (lambda t, s: 0.3 - (s - 100) / 100, r"vol is -0\.\d+ at time .* and price 1\d\d"),
        (lambda t, s: np.where(t > 0.5, np.nan, 0.2 + 0 * s), r"vol is nan at time (1|0\.[5-9])"),
        (lambda t, s: 0.2 if s < 100 else 0.3, "vectorised"),
        ({"times": [0, 1], "prices": [90, 110], "vols": [[0.2, 0.2], [0.2, -0.1]]}, "at time 1 and price 110"),
        ({"times": [0, 1], "prices": [90, 110], "vols": [[0.2, 0.2]]}, "2 rows"),
    ],
)
def test_bad_volatility_is_refused_with_its_place(vol, cause):
    with pytest.raises(ValueError, match=cause):
        fd.price(CALL, fd.BlackScholes(vol, 0.03), 100)


def rising(t, s):
    return (0.1 + 0.4 * (t > 0.37)) * (s / 100) ** -0.2


@pytest.mark.parametrize("one_time", [float, np.min, np.mean, lambda t: t if t >= 0 else 0])
def test_a_function_need_not_take_an_array_of_times(one_time):
    """It may fail on one, or quietly use a single time. Either way its jump in time is found."""
    result, expected = (
        fd.price(CALL, fd.BlackScholes(f, 0.03), 100) for f in (lambda t, s: rising(one_time(t), s), rising)
    )
    assert result.stats.ladder == expected.stats.ladder

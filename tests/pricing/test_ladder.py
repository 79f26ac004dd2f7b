"""What the ladder makes of its grids."""

import pickle

import numpy as np
import pytest
from honesty import assert_honest

import fdkit as fd
from fdkit import reference

PUT = fd.payoff("put", strike=100)
THREE = {"vol": [0.2, 0.3, 0.25], "rate": 0.03, "corr": [[1, 0.5, 0.3], [0.5, 1, 0.4], [0.3, 0.4, 1]]}


def at_zero_spacing(result, grids):
    """The polynomial in the squared spacing through the values of the last grids."""
    rungs = result.stats.ladder[-grids:]
    squares = [(rungs[-1].nodes[-1] - 1) ** 2 / (rung.nodes[-1] - 1) ** 2 for rung in rungs]
    return np.polyfit(squares, [rung.value for rung in rungs], grids - 1)[-1]


@pytest.mark.parametrize("strike", [90, 100, 115])
def test_three_grids_are_extrapolated_twice(strike):
    option, spot = fd.Option(fd.payoff("basket-call", strike=strike), 1), [100] * 3
    result = fd.price(option, fd.BlackScholes(**THREE), spot, rtol=1e-4)
    exact = reference.basket(spot, strike, 1, weights=[1 / 3] * 3, **THREE)
    assert_honest(result, exact)
    assert result.value == pytest.approx(at_zero_spacing(result, 3), rel=1e-12)
    assert result.value == pytest.approx(exact, rel=1e-5)
    assert result.solution.on(*spot).value == pytest.approx(result.value, rel=1e-12)


def test_a_payoff_that_jumps_is_extrapolated_once():
    result = fd.price(fd.Option(fd.payoff("cash-or-nothing", strike=100), 1), fd.BlackScholes(0.2, 0.03), 95)
    assert result.value == pytest.approx(at_zero_spacing(result, 2), rel=1e-12)


def test_few_nodes_along_a_baskets_kink_still_give_its_greeks():
    spot = np.array([100.0, 95.0, 105.0])
    result = fd.price(fd.Option(fd.payoff("basket-put", strike=100), 1), fd.BlackScholes(**THREE), spot)
    assert result.stats.nodes[0] < result.stats.nodes[2] / 3

    def exact(move):
        return reference.basket(spot + move, 100, 1, weights=[1 / 3] * 3, kind="put", **THREE)

    moves = np.eye(3) / 2
    gamma = [[exact(a + b) - exact(a - b) - exact(b - a) + exact(-a - b) for a in moves] for b in moves]
    np.testing.assert_allclose(result.delta, [exact(move) - exact(-move) for move in moves], 2e-4)
    np.testing.assert_allclose(result.gamma, gamma, 1e-3)


@pytest.mark.parametrize(
    ("option", "model", "spot"),
    [
        (fd.Option(PUT, 1, "american"), fd.BlackScholes(0.2, 0.03), 100),
        (fd.Option(PUT, 1, barrier={"lower": 80, "knock": "in"}), fd.BlackScholes(0.2, 0.03), 100),
        (fd.Option(PUT, 1), fd.Heston(0.04, 2, 0.04, 0.3, -0.5, 0.03), 100),
        (fd.Option(fd.payoff("basket-call", strike=100), 1), fd.BlackScholes(**THREE), [100, 100, 100]),
    ],
)
def test_a_result_comes_back_whole_from_a_pickle(option, model, spot):
    result = fd.price(option, model, spot, keep=[0.5])
    copy, nearby = pickle.loads(pickle.dumps(result)), np.multiply(spot, 1.02).tolist()
    assert copy.to_dict() == result.to_dict()
    for time in (0, 0.5):
        np.testing.assert_equal(*(tuple(each.solution.slice(time).at(nearby)) for each in (copy, result)))


def test_a_remembered_method_does_not_excuse_a_bad_one():
    option, model = fd.Option(PUT, 1), fd.BlackScholes(0.2, 0.03)
    assert fd.price(option, model, 100, threads=1, damping=True).converged
    for keys in ({"threads": True, "damping": True}, {"threads": 1, "damping": 1}):
        with pytest.raises(ValueError, match="must be"):
            fd.price(option, model, 100, **keys)

"""The kernels that stand in for a few NumPy calls, against those calls."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.interpolate import BarycentricInterpolator

from fdkit.core import hinge, rotation
from fdkit.core.interpolation import interpolate, peak, values_between
from fdkit.core.products import monomial

RNG = np.random.default_rng(0)
X, COLUMN, ROW = RNG.normal(size=(5, 37)), RNG.normal(size=(5, 1)), RNG.normal(size=(1, 37))


@pytest.mark.parametrize("terms", [[X], [X, X**2], [X, COLUMN, ROW], [X[:, ::2]], [X.T, 3], [[1, 2]], [X[:0]], [2.5]])
def test_hinge(terms, lanes):
    weights = [0.7, -1.0, 0.2][: len(terms)]
    expected = np.maximum(sum(w * np.asarray(x) for w, x in zip(weights, terms, strict=True)) - 0.1, 0)
    found = hinge(terms, weights, -0.1)
    assert type(found) is type(expected)
    assert_allclose(found, expected, atol=1e-15, strict=True)


def test_hinge_keeps_a_series():
    assert hinge([pd.Series([90.0, 110.0], index=["a", "b"])], [1], -100).to_dict() == {"a": 0, "b": 10}


def test_hinge_keeps_a_nan():
    assert_allclose(hinge([np.array([np.nan, -np.inf, np.inf] * 4)], [1], 0), [np.nan, 0, np.inf] * 4)


@pytest.mark.parametrize(
    ("terms", "weights"),
    [([], []), ([X] * 4, [1] * 4), ([X], [1, 2]), ([X, X.T], [1, 1]), (["a"], [1])],
)
def test_hinge_refuses_what_does_not_fit(terms, weights):
    with pytest.raises(ValueError, match=r"arrays|shape"):
        hinge(terms, weights, 0)


@pytest.mark.parametrize("x", [2.0, X, COLUMN, X[:, ::2][:, :1], COLUMN.astype(np.float32), np.array(3.0)])
@pytest.mark.parametrize("y", [None, 3.0, ROW, COLUMN, ROW[0]])
@pytest.mark.parametrize("power", [1, 2])
def test_monomial(x, power, y):
    assert_allclose(monomial(0.5, x, power, y), 0.5 * x**power * (1 if y is None else y), 1e-6, strict=True)


def test_peak(lanes):
    assert peak(X) == np.abs(X).max() and peak(-X[:, ::3]) == np.abs(X[:, ::3]).max() and peak(X[:0]) == 0
    assert np.isnan(peak(np.r_[X[0], np.inf, -np.nan])) and peak(np.r_[X[0], -np.inf]) == np.inf


@given(st.integers(2, 3).flatmap(lambda n: arrays(float, (n, n), elements=st.integers(-9, 9))))
def test_eigenvectors_and_inverse(root):
    """Whole numbers make many of these singular, or with equal eigenvalues."""
    matrix, identity = root @ root.T, np.eye(len(root))
    values, vectors = map(np.array, rotation.eigen(matrix))
    assert_allclose(values, np.linalg.eigvalsh(matrix), atol=1e-12)
    assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-12)
    assert_allclose(vectors.T @ vectors, identity, atol=1e-14)
    assert_allclose(rotation.product(rotation.inverse(matrix + identity), matrix + identity), identity, atol=1e-11)


def test_values_between_nodes_are_those_of_the_full_interpolation():
    nodes = [np.geomspace(1, 9, 11), np.linspace(0, 1, 4), np.linspace(-1, 1, 9) ** 3]
    values = RNG.normal(size=(11, 4, 9))
    points = np.stack([np.r_[RNG.uniform(x[0], x[-1], 50), x[:4]] for x in nodes], axis=1)
    assert_allclose(values_between(nodes, values, points), interpolate(nodes, values, points)[:, 0], atol=1e-10)


def test_on_a_node_the_polynomial_is_centred():
    nodes = np.linspace(-2, 2, 9)
    curve = BarycentricInterpolator(nodes[1:-1], np.cosh(nodes[1:-1]))
    assert_allclose(interpolate([nodes], np.cosh(nodes), [[0.0]])[0], [1, 0, curve.derivative(0.0, 2)], atol=1e-12)

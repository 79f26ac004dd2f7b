"""The direct solve of the complementarity problem, against the conditions that define its solution."""

import numpy as np
import pytest

from fdkit import Coefficients, Operator
from fdkit.core.complementarity import FloorSolver

X = np.linspace(0, 4, 161)
FLOORS = {
    "low end": np.maximum(2 - X, 0),
    "high end": np.maximum(X - 2, 0),
    "middle": 1 - (X - 2) ** 2,
    "both ends": np.abs(X - 2),
    "many": np.sin(6 * X),
}


@pytest.mark.parametrize("shape", FLOORS)
@pytest.mark.parametrize("w", [1e-3, 0.1, 3.0])
def test_solution_is_complementary(shape, w):
    floor, op = FLOORS[shape], Operator([X], Coefficients([0.3], [0.0], 0.5))
    x = FloorSolver(len(X)).solve(op, w, floor, floor, np.empty_like(X))
    slack = x - w * op.matrix() @ x - floor
    assert (x == floor).any() and (x > floor).any()
    assert (x >= floor).all()
    np.testing.assert_allclose(np.minimum(slack, x - floor), 0, atol=1e-8)


def test_a_sharp_boundary_removes_the_dependence_on_where_it_falls():
    """u'' = 2 above a floor: the exact excess is (x − b)², wherever b lies in its cell."""
    errors = {False: [], True: []}
    for boundary in np.linspace(1, 1.025, 6):
        op, w = Operator([X], Coefficients([1.0], [0.0], 0.0), pinned=[(True, True)]), 1e9
        floor = 20 - X**2
        exact = floor + np.maximum(X - boundary, 0) ** 2
        for sharp, found in errors.items():
            x = FloorSolver(len(X)).solve(op, w, exact, floor, np.empty_like(X), sharp)
            found.append(np.abs(x - exact).max())
    assert max(errors[False]) == pytest.approx(0.01**2)  # the square of the distance to the nearest node
    assert max(errors[True]) < 1e-6

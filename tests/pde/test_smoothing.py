import numpy as np
import pytest
from scipy.integrate import quad

from fdkit import Breaks
from fdkit.pde.frames import RotatedFrame
from fdkit.pde.grid import Grid
from fdkit.pde.search import find_rough
from fdkit.pde.smoothing import smoothed
from fdkit.pde.timetable import Date, Timetable

EVEN = np.linspace(0, 2, 21)


def hat_average(function, i, cut):
    def weighted(x):
        return function(x) * (1 - abs(x - EVEN[i]) / 0.1) / 0.1

    return quad(weighted, EVEN[i - 1], EVEN[i + 1], points=[EVEN[i], cut])[0]


@pytest.mark.parametrize("breaks", [Breaks([[0.937]], complete=True), Breaks(jumps=True)], ids=["declared", "found"])
def test_a_jump_is_averaged_exactly(breaks):
    def step(x):
        return x + 2.0 * (x > 0.937)

    expected = [hat_average(step, i, 0.937) for i in range(1, 20)]
    np.testing.assert_allclose(smoothed(Grid([EVEN]), step, 0.0, breaks)[1:-1], expected, atol=1e-8)


def test_straight_lines_are_kept_on_uneven_nodes():
    grid = Grid([np.geomspace(1, 50, 9), EVEN**2, np.geomspace(2, 3, 5)])

    def plane(x, y, z):
        return 1 + 2 * x - 3 * y + z

    np.testing.assert_allclose(smoothed(grid, plane, 0.0, Breaks()), grid.sample(plane, 0.0), atol=1e-11)


def test_an_oblique_jump_keeps_its_area():
    values = smoothed(Grid([EVEN, EVEN]), lambda x, y: 1.0 * (y > 0.61 + 0.37 * x), 0.0, Breaks(jumps=True))
    assert np.trapezoid(np.trapezoid(values, EVEN), EVEN) == pytest.approx(4 - 2 * 0.61 - 2 * 0.37, abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "place", np.add.outer(1.05 + np.array([-0.1, 0.1]) / np.sqrt(12), [-1e-3, -1e-7, 1e-7]).ravel()
)
def test_a_hinge_is_mended_even_just_beside_a_gauss_point(place, sign):
    """The parabola that mends it errs by a few millionths. Left alone, it would err by some ten-thousandths."""
    grid = Grid([EVEN[:3], EVEN], RotatedFrame([1.0, 1.0], np.array([[0.0, 0.5], [0.5, 0.0]]), None), (False, True))

    def pays(x, _):
        return np.maximum(sign * (x - np.exp(place / 2)), 0)

    expected = [hat_average(lambda y: pays(np.exp(y / 2), 0), i, place) for i in (10, 11)]
    np.testing.assert_allclose(smoothed(grid, pays, 0.0, Breaks(weights=(1, 0)))[0, 10:12], expected, atol=1e-5)


def test_kinks_and_jumps_are_found_and_told_apart():
    places, jumps = find_rough(lambda x: np.exp(x) + np.abs(x - 0.3137) + (x > 1.271), np.linspace(0, 2, 2000))
    assert dict(zip(np.round(places, 9), jumps, strict=True)) == {0.3137: False, 1.271: True}


@pytest.mark.parametrize("graded", [False, True])
def test_steps_land_on_every_date(graded):
    timetable = Timetable(1.0, [Date(0.999), Date(0.3, rough=False), Date(0.3 + 1e-14), Date(1.0)], graded)
    for legs in (timetable.refined(2, 4), timetable.exactly(17)):
        assert [leg.early for leg in legs] == pytest.approx([0.999, 0.3, 0.0])
        assert [sum(leg.sizes()) for leg in legs] == pytest.approx([0.001, 0.699, 0.3])
    assert sum(leg.steps for leg in timetable.exactly(17)) == 17

import numpy as np
import pytest
from bokeh.events import RangesUpdate, Reset

from stnr.explorer._figures.theta import MAX_ROWS, ThetaFigure


def drawn(figure):
    return figure.plot.select_one({"name": "theta"}).data["image"][0]


def show(theta):
    figure = ThetaFigure()
    figure.update(theta, [f"word {i}" for i in range(len(theta))], list("abc"))
    return figure


@pytest.fixture
def tall():
    rng = np.random.default_rng(0)
    theta = np.zeros((18_000, 3))
    theta[rng.choice(18_000, 2000, replace=False)] = rng.standard_normal((2000, 3))
    return theta


def test_only_exact_zeros_are_blank():
    theta = np.array([[0, 1e-20, -3], [0, 0, 2]])
    np.testing.assert_array_equal(np.isnan(drawn(show(theta))), theta == 0)


@pytest.mark.parametrize("density", [0.02, 0.12, 0.5])
def test_a_tall_theta_looks_as_full_as_it_is(density):
    rng = np.random.default_rng(1)
    theta = rng.standard_normal((5459, 3)) * (rng.random((5459, 3)) < density)
    assert np.isfinite(drawn(show(theta))).mean() == pytest.approx(density, rel=0.1)


def test_a_tall_theta_shows_real_rows_under_their_names_strongest_first(tall):
    figure = show(tall)
    image = np.nan_to_num(drawn(figure))
    names = figure.plot.select_one({"name": "theta-rows"}).data["name"]
    rows = [int(name.split()[1]) for name in names]
    np.testing.assert_array_equal(image, tall[rows].astype(np.float32))
    strength = np.abs(image).max(axis=1)
    assert strength[0] == np.float32(np.abs(tall).max())
    assert (np.diff(strength) <= 0).all()


def test_faded_entries_are_covered_and_zeros_are_not():
    theta, faded = np.array([[0.0, 1, 2], [3, 0, 4]]), np.array([[1, 1, 0], [0, 0, 1]], bool)
    figure = show(theta)
    figure.update(theta, ["p", "q"], list("abc"), faded=faded)
    veil = figure.plot.select_one({"name": "theta-faded"})
    np.testing.assert_array_equal(np.isfinite(veil.data["image"][0]), faded & (theta != 0))
    figure.update(theta, ["p", "q"], list("abc"))
    assert not veil.data["image"]


def test_zooming_in_reaches_single_rows_and_reset_leaves_them(tall):
    figure = show(tall)
    figure.plot._trigger_event(RangesUpdate(figure.plot, y0=119.5, y1=99.5))
    strongest = np.argsort(-np.abs(tall).max(axis=1))
    np.testing.assert_array_equal(drawn(figure), tall[strongest[100:120]].astype(np.float32))
    figure.plot._trigger_event(Reset(figure.plot))
    assert len(drawn(figure)) == MAX_ROWS

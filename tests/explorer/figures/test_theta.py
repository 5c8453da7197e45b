import numpy as np
import pytest
from bokeh.events import RangesUpdate, Reset

from stnr.explorer._figures.theta import MAX_ROWS, ThetaFigure, pool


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


def test_pooling_keeps_the_largest_entry_with_its_sign():
    matrix = np.random.default_rng(1).standard_normal((1003, 4))
    pooled, starts = pool(matrix, 50)
    for row, block in zip(pooled, np.split(matrix, starts[1:]), strict=True):
        np.testing.assert_array_equal(row, block[np.abs(block).argmax(axis=0), range(4)])


def test_a_tall_theta_shows_its_active_rows_first_and_pooled(tall):
    image = drawn(show(tall))
    strength = np.abs(np.nan_to_num(image)).max(axis=1)
    assert image.shape == (MAX_ROWS, 3)
    assert strength[0] == np.float32(np.abs(tall).max())
    assert (np.diff(strength) <= 0).all()
    assert 0.85 < np.mean(strength > 0) < 1


def test_zooming_in_reaches_single_rows_and_reset_leaves_them(tall):
    figure = show(tall)
    figure.plot._trigger_event(RangesUpdate(figure.plot, y0=119.5, y1=99.5))
    strongest = np.argsort(-np.abs(tall).max(axis=1))
    np.testing.assert_array_equal(drawn(figure), tall[strongest[100:120]].astype(np.float32))
    figure.plot._trigger_event(Reset(figure.plot))
    assert len(drawn(figure)) == MAX_ROWS

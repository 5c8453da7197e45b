"""The intervals' arithmetic, against scikit-learn, scipy and leaving rows out by hand."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import r2_score, roc_auc_score

from stnr.learning._evidence import scores
from stnr.learning._evidence.layers import Layers, count_confirmed
from stnr.learning._evidence.rows import alike_neighbours, deciding_rows
from stnr.learning._evidence.sample import Sample, time_blocks


def rows(n, turns=1):
    return Sample(np.arange(n), np.arange(n) % turns)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_an_aucs_moves_are_those_of_leaving_each_known_row_out(rng):
    Y = 1.0 * (rng.random((30, 1)) < 0.4)
    S = (Y + rng.normal(size=Y.shape)).round()  # with ties
    Y[:3] = np.nan
    found, known = scores.auc(Y, S, rows(30)), np.arange(3, 30)
    assert found.values[0] == pytest.approx(roc_auc_score(Y[known], S[known]))
    without = [roc_auc_score(Y[known[known != i]], S[known[known != i]]) for i in range(30)]
    np.testing.assert_allclose(found.values - found.moves[:, 0], without)


def test_an_auc_compares_rows_of_one_turn_only(rng):
    Y, sample = 1.0 * (rng.random((40, 2)) < 0.5), rows(40, turns=4)
    constants = np.tile(rng.normal(size=(4, 2)), (10, 1))
    assert scores.auc(Y, constants, sample).values.tolist() == [0.5, 0.5]
    perfect = scores.auc(Y, Y + 5 * constants, sample)
    assert perfect.values.tolist() == [1, 1]
    assert (perfect.margins(sample) > 0.02).all()  # forty rows do not prove it


def test_the_share_explained_is_r2(rng):
    Y = rng.normal(size=(50, 3))
    P = Y + rng.normal(size=Y.shape)
    found = scores.explained((Y - P) ** 2, (Y - Y.mean(axis=0)) ** 2, rows(50))
    assert found.mean().values[0] == pytest.approx(r2_score(Y, P))


def test_a_mean_of_light_tailed_values_gets_students_interval(rng):
    values = rng.uniform(size=25)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert scores.average(values, rows(25)).margins(rows(25))[0] == pytest.approx((high - low) / 2)
    rotated = scores.average(values, rows(25, 4)).margins(rows(25, 4))[0]
    assert rotated == pytest.approx((high - low) / 2 * np.sqrt(1 + 4 / 3))


def test_copies_within_a_group_add_no_certainty(rng):
    values = rng.normal(size=12)
    grouped = Sample(np.repeat(np.arange(12), 9), np.zeros(108, int))
    found = scores.average(np.repeat(values, 9), grouped).margins(grouped)
    assert found == pytest.approx(scores.average(values, rows(12)).margins(rows(12)))
    one = Sample(np.zeros(12, int), np.zeros(12, int))
    assert scores.average(values, one).margins(one) == np.inf


def test_a_paired_gain_is_clear_where_neither_score_is(rng):
    hardness, sample = 10 * rng.normal(size=40), rows(40)
    better, worse = (scores.average(hardness + gain + rng.random(40), sample) for gain in (1, 0))
    assert better.margins(sample) > 2
    assert (better - worse).is_positive(sample)
    assert (better - better).margins(sample) == 0


def test_slow_series_get_fewer_blocks_and_units_stay_whole(rng):
    steps, units = rng.normal(size=(400, 3)), np.arange(400) // 7
    quick, slow = time_blocks(steps, units), time_blocks(steps.cumsum(axis=0), units)
    assert quick.max() + 1 >= 8
    assert slow.max() + 1 == 3
    assert len(set(zip(units, quick, strict=True))) == units.max() + 1


@pytest.mark.parametrize(
    ("strengths", "expected"), [([3, 2, 0, 0], 2), ([3, 0, 3, 0], 3), ([3, 0, 0, 0], 1)]
)
def test_patterns_count_up_to_the_last_that_helps(strengths, expected, rng):
    G, theta = rng.normal(size=(200, 4)), np.diag([0.5, 0.4, 0.3, 0.2])
    Y, ones = G * strengths + rng.normal(size=G.shape), np.ones((200, 1))
    layers = Layers.of(theta, G @ theta, (G, G), (ones, ones))
    assert count_confirmed([layers], lambda S: ((S - Y) ** 2).sum(axis=1), rows(200), 4) == expected


@pytest.mark.parametrize("n", [8, 30, 300])
def test_noise_has_neither_alike_neighbours_nor_deciding_rows(n, rng):
    draws = rng.normal(size=(200, n, 1))
    assert not any(alike_neighbours(Y, None) for Y in draws)
    assert not any(alike_neighbours(1.0 * (Y > 1), None) for Y in draws[:20])
    assert sum(len(deciding_rows(Y[:, 0] ** 2)) > 0 for Y in draws) <= (8 if n < 30 else 1)


def test_neighbours_are_alike_in_a_walk_but_not_in_sorted_classes_or_given_groups(rng):
    assert alike_neighbours(rng.normal(size=(100, 3)).cumsum(axis=0), None) > 0.8
    groups = np.arange(200) // 5
    subjects = rng.normal(size=(40, 3))[groups]
    assert alike_neighbours(subjects, None) > 0.7
    assert alike_neighbours(subjects, groups) is None
    assert alike_neighbours(np.full((40, 2), 0.1), None) is None
    assert alike_neighbours(np.eye(4)[np.arange(200) // 50], None) is None

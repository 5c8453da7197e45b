import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stnr.data import make_planted


@pytest.mark.parametrize("seed", range(30))
def test_theta_has_the_rank_and_density_asked_for(seed):
    rng = np.random.default_rng(seed)
    h, k = rng.integers(1, 30, 2)
    rank, density = rng.integers(1, min(h, k) + 1), rng.uniform(0.01, 1)
    theta = make_planted(5, h, k, rank=rank, density=density, seed=seed).true_theta
    assert np.linalg.matrix_rank(theta) == rank
    assert abs(np.mean(theta != 0) - density) <= 1 / h


@pytest.mark.parametrize("task", ["labels", "regression"])
def test_least_squares_on_many_rows_finds_true_theta(task):
    data = make_planted(40_000, 10, 4, rank=2, density=0.3, task=task)
    theta = np.linalg.lstsq(data.X, data.Y - data.Y.mean(axis=0))[0]
    assert data.task == task
    assert_allclose(theta, data.true_theta, atol=0.01)


def test_noise_is_the_deviation_and_the_seed_fixes_theta():
    data = make_planted(task="regression", noise=2, seed=4)
    assert np.std(data.Y - data.X @ data.true_theta) == pytest.approx(2, rel=0.02)
    assert_array_equal(make_planted(9, task="regression", seed=4).true_theta, data.true_theta)
    assert not np.array_equal(make_planted(task="regression", seed=5).true_theta, data.true_theta)


@pytest.mark.parametrize(
    "bad", [{"rank": 25}, {"density": 0}, {"noise": -1}, {"n_samples": 2.5}, {"task": "other"}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_planted(**bad)

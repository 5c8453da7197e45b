"""The rescue is no luck of the sample that the view opens on."""

import numpy as np
import pytest
from sklearn.metrics import r2_score

from stnr.explorer._compute.why import borrowing


def gains(shared):
    samples = [borrowing.records(seed, shared) for seed in range(20)]
    fits = (borrowing.together, borrowing.alone)
    return np.array([np.subtract(*(one.explained(fit(one, 4)) for fit in fits)) for one in samples])


def test_a_related_target_gains_and_an_unrelated_one_does_not():
    related = gains(shared=True)
    assert np.median(related) > 0.3
    assert np.mean(related > 0) >= 0.9
    assert np.median(gains(shared=False)) < 0.02


def test_the_score_is_the_r2_on_new_days():
    data = borrowing.records(0, shared=True)
    flour, X = borrowing.alone(data, 4), np.random.default_rng(1).normal(size=(50_000, 12))
    expected = r2_score(X @ data.theta[:, 0], X @ flour)
    assert data.explained(flour) == pytest.approx(expected, abs=0.02)

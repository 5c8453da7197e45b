import numpy as np
import pytest

import stnr
from stnr.learning._pipeline import tuning, turns


def test_a_large_problem_shares_out_its_folds_and_gives_the_same_report(labels, monkeypatch):
    monkeypatch.setattr(turns, "MOST_ROWS", 0)
    small = stnr.fit(*labels)
    monkeypatch.setattr(tuning, "PARALLEL_SIZE", 0)
    large = stnr.fit(*labels)
    assert large.estimator.n_jobs == -1
    assert large.estimator.alpha_ or large.estimator.beta_  # so ridge is fitted separately
    np.testing.assert_allclose(large.model.thresholds, small.model.thresholds)
    assert large.metrics == pytest.approx(small.metrics)
    assert str(large) == str(small)
    assert large.notices == small.notices

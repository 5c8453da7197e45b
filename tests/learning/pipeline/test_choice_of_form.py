"""`stnr.fit` chooses what β removes, and whether there is a shared part."""

import numpy as np
import pytest
from sklearn.base import clone

import stnr
from stnr.learning._pipeline import forms


def chosen(X, Y, **settings):
    estimator = stnr.fit(X, Y, holdout=0, **settings).estimator
    return estimator.sparsity, estimator.shared


def targets(theta, n, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(theta)))
    return X, X @ theta + rng.normal(size=(n, theta.shape[1]))


@pytest.fixture
def few_features():
    theta = np.zeros((60, 12))
    theta[:6] = np.random.default_rng(1).choice([-0.5, 0.5], size=(6, 12))
    return targets(theta, 60)


@pytest.fixture
def one_task():
    """Thirty targets with the same weights, each known on ten rows of its own."""
    X, Y = targets(np.full((8, 30), 0.4), 300)
    return X, np.where(np.arange(300)[:, None] % 30 == np.arange(30), Y, np.nan)


@pytest.fixture
def searches(monkeypatch):
    """The forms that were searched."""
    found, run = [], forms.Form.run

    def noting(form):
        found.append((form.estimator.sparsity, form.estimator.shared))
        return run(form)

    monkeypatch.setattr(forms.Form, "run", noting)
    return found


def test_features_that_serve_all_targets_are_kept_whole(few_features):
    report = stnr.fit(*few_features, holdout=0)
    assert (report.estimator.sparsity, report.estimator.shared) == ("features", False)
    G = report.model.preprocessor.transform(few_features[0])
    again = clone(report.estimator).fit(G, few_features[1])
    np.testing.assert_allclose(again.coef_, report.estimator.coef_, atol=1e-6)


def test_targets_that_are_one_task_get_a_shared_part(one_task):
    assert chosen(*one_task, sparsity="entries", ridge=0, folds=3) == ("entries", True)


def test_scattered_cells_keep_the_plain_form():
    assert chosen(*targets(np.eye(30, 12), 60)) == ("entries", False)


@pytest.mark.parametrize("seed", range(3))
def test_noise_keeps_the_plain_form(seed):
    assert chosen(*targets(np.zeros((20, 6)), 30, seed)) == ("entries", False)


@pytest.mark.parametrize(
    "settings", [{"sparsity": "entries", "shared": False}, {"beta": 0.05}, {"alpha": 0.0}]
)
def test_what_is_given_is_not_chosen(few_features, settings, searches):
    assert chosen(*few_features, **settings) == ("entries", False)
    assert len(searches) <= 1


@pytest.mark.parametrize(("theta", "n"), [(np.ones((8, 1)), 40), (np.ones((2, 4)), 140)])
def test_a_choice_that_cannot_help_is_not_searched(theta, n, searches):
    chosen(*targets(theta, n))
    assert searches == [("entries", False)]

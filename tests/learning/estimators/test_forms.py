"""Covariates, whole features and the shared part, alone and together."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import MultiTaskLasso

import stnr
from stnr import SparseTraceNormRegressor as Regressor
from stnr import SparseTraceNormRegressorCV as RegressorCV
from stnr.learning import Model, out_of_fold_scores, patterns, stability
from stnr.learning._selection import pooled
from stnr.learning._selection.rows import Rows

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")


def study(loss, n=90, seed=0):
    """Three batches in the first columns, one of them of a single row; then six features."""
    rng = np.random.default_rng(seed)
    batch = np.eye(3)[np.append(2, rng.integers(2, size=n - 1))]
    X, offset = np.hstack([batch, rng.normal(size=(n, 6))]), rng.normal(size=n) / 3
    theta = np.zeros((9, 4))
    theta[1], theta[3], theta[4] = [1, -1, 0, 0.5], 0.7, [0.8, -0.8, 0.8, -0.8]
    scores = X @ theta + offset[:, None]
    Y = {
        "squared": scores + rng.normal(size=scores.shape) / 2,
        "logistic": 2 * scores + rng.logistic(size=scores.shape) > 0,
        "poisson": rng.poisson(np.exp(scores)),
    }[loss].astype(float)
    Y[rng.random(Y.shape) < 0.2] = np.nan
    return X, Y, offset


def test_whole_features_are_the_multi_task_lasso(regression):
    X, Y = regression
    ours = Regressor(0, 0.1, sparsity="features", tol=1e-12).fit(X, Y)
    theirs = MultiTaskLasso(0.1 * Y.shape[1] / 2, tol=1e-12).fit(X, Y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert 0 < ours.coef_.any(axis=0).sum() < X.shape[1]


def test_covariates_are_fitted_freely_and_left_out_of_the_patterns(regression):
    X, Y = pd.DataFrame(regression[0], columns=list("abcdefghijkl")), regression[1]
    Z = np.column_stack([np.ones(len(X)), X[["a", "c"]]])
    rest = X.drop(columns=["a", "c"])
    G, R = (M - Z @ np.linalg.lstsq(Z, M)[0] for M in (rest.to_numpy(), Y))
    expected = Regressor(tol=1e-12).fit(G, R)
    for covariates in (["c", "a"], [0, 2], X.columns.isin(["a", "c"])):
        model = Regressor(covariates=covariates, tol=1e-12).fit(X, Y)
        np.testing.assert_allclose(Y - model.predict(X), R - expected.predict(G), atol=1e-5)
    assert model.rank_ == expected.rank_
    assert not patterns(model).features.loc[["a", "c"]].any(axis=None)
    np.testing.assert_allclose(patterns(model).strengths, patterns(expected).strengths, rtol=1e-5)
    assert f" {np.count_nonzero(expected.coef_)} non-zeros" in repr(Model.from_estimator(model))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"covariates": [12]}, "column 12, but X has only 12"),
        ({"covariates": ["sex"]}, "X has none"),
        ({"covariates": [True, False]}, "mask of 2 columns"),
        ({"covariates": [0.5]}, "covariates must list columns"),
        ({"sparsity": "rows"}, "entries, features"),
        ({"shared": "yes"}, "True or False"),
    ],
)
def test_bad_settings_are_explained(regression, settings, message):
    with pytest.raises(ValueError, match=message):
        Regressor(**settings).fit(*regression)


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
def test_the_pooled_fit_is_cvxpys(loss, monkeypatch):
    cp = pytest.importorskip("cvxpy")
    X, Y, offset = (part[1:] for part in study(loss, n=60))
    weights = 1 + np.arange(len(X)) % 3
    data = Rows.of(X, Y, loss=loss, offset=offset, covariates=[0, 1, 2], sample_weight=weights)
    monkeypatch.setattr(pooled, "_best_ridge", lambda *_: 0.03)
    found = pooled.shared_weights(X, Y, data.objective, None)

    w, effects = cp.Variable((6, 1)), cp.Variable((2, 4))
    E = X[:, 3:] @ w @ np.ones((1, 4)) + X[:, :2] @ effects + np.tile(offset, (4, 1)).T
    y, shares = np.nan_to_num(Y), weights[:, None] * ~np.isnan(Y)
    curve = {"squared": cp.square(E) - cp.multiply(y, E), "logistic": cp.logistic(E)}
    losses = curve.get(loss, cp.exp(E)) - cp.multiply(y, E)
    value = cp.sum(cp.multiply(shares / shares.sum(), losses)) + 0.03 * cp.sum_squares(w)
    cp.Problem(cp.Minimize(value)).solve("CLARABEL")
    np.testing.assert_allclose(found, np.append(np.zeros(3), w.value), atol=1e-4)


def test_the_penalties_act_on_the_departures_from_the_shared_part():
    X, Y, _ = study("squared")
    model = Regressor(0.01, 0.03, shared=True, tol=1e-12).fit(X, Y)
    common = X @ model._shared
    rest = Regressor(0.01, 0.03, tol=1e-12).fit(X, Y - common[:, None])
    np.testing.assert_allclose(model.predict(X), rest.predict(X) + common[:, None], atol=1e-6)
    np.testing.assert_array_equal(model._penalised_theta == 0, rest.coef_.T == 0)
    assert model._shared[3] == pytest.approx(0.7, abs=0.1)
    assert np.abs(model._penalised_theta[3]).max() < 0.1


def test_held_out_targets_take_no_part_in_a_folds_shared_part():
    X, Y, _ = study("squared")
    split = [(np.arange(60), np.arange(60, 90))]
    settings = {"task": "regression", "cv": split, "shared": True}
    before = out_of_fold_scores(X, Y, 0.1, 0.1, **settings)
    Y[60:] = 100 * X[60:, [5]]
    np.testing.assert_array_equal(out_of_fold_scores(X, Y, 0.1, 0.1, **settings), before)


def test_noise_gets_next_to_no_shared_part():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(40, 60)), rng.normal(size=(40, 1)) + rng.normal(size=(40, 8)) / 3
    assert np.std(X @ Regressor(shared=True).fit(X, Y)._shared) < 0.25


@pytest.mark.parametrize(
    ("loss", "settings"),
    [
        ("squared", {"search": "adaptive", "refine": True}),
        pytest.param("poisson", {"alphas": 3, "betas": 3}, marks=pytest.mark.slow),
        pytest.param("logistic", {"search": "adaptive", "refine": True}, marks=pytest.mark.slow),
        pytest.param("poisson", {"search": "adaptive", "refine": True}, marks=pytest.mark.slow),
    ],
)
def test_all_the_options_work_together(loss, settings):
    X, Y, offset = study(loss)
    given = {"offset": offset, "sample_weight": 1 + np.arange(90) % 2, "groups": np.arange(90) // 3}
    kind = stnr.SparseTraceNormClassifierCV if loss == "logistic" else RegressorCV
    model = kind(loss=loss, covariates=[0, 1, 2], sparsity="features", shared=True, cv=3)
    model.set_params(**settings, **({} if loss == "logistic" else {"scale_targets": True}))
    model.fit(sparse.csr_array(X), Y, **given)

    departures = model._penalised_theta
    assert np.abs(departures).sum(axis=1).argmax() == 4
    assert (departures.any(axis=1) == departures.all(axis=1)).all()
    assert model._shared.argmax() == 3
    assert model.gap_ <= 1e-6

    Model.from_estimator(model).save(file := io.BytesIO())
    saved = stnr.load_model(file)
    for each in (saved, saved.estimator()):
        np.testing.assert_allclose(each.predict(X, offset), model.predict(X, offset))
        np.testing.assert_array_equal(each._penalised_theta, departures)
    assert clone(saved.estimator()).get_params()["covariates"] == [0, 1, 2]

    shares = stability(model, X, Y, n_resamples=4, **given)
    assert (shares[:, 4] == 1).all()
    assert not shares[:, :3].any()


def test_a_classifier_adds_the_offset_to_its_log_odds():
    X, Y, offset = study("logistic")
    model = stnr.SparseTraceNormClassifier(loss="logistic", tol=1e-10).fit(X, Y, offset=offset)
    chances = model.predict_proba(X, offset)
    np.testing.assert_allclose(np.nansum(Y - chances, axis=0), 0, atol=1e-6)
    shift = model.decision_function(X, offset) - model.decision_function(X, 0)
    np.testing.assert_allclose(shift, np.tile(offset, (4, 1)).T)


def test_chunks_take_every_option_of_the_squared_loss(regression):
    da = pytest.importorskip("dask.array")
    X, Y = regression[0], regression[1] + 2 * regression[0][:, [7]]
    offset, lazy = X[:, 8] ** 2, da.from_array(X, (50, 12))
    model = Regressor(0.01, 0.01, covariates=[0], sparsity="features", shared=True, tol=1e-10)
    model.fit(lazy, da.from_array(Y, 40), offset=da.from_array(offset, 30))
    assert model._shared[7] == pytest.approx(2, abs=0.2)
    common = X @ model._shared + offset
    rest = clone(model).set_params(shared=False).fit(X, Y, offset=common)
    predicted = model.predict(lazy, offset).compute()
    np.testing.assert_allclose(predicted, rest.predict(X, common), atol=1e-4)
    for settings in ({}, {"scale_targets": True}, {"shared": True}):
        with pytest.raises(ValueError, match="poisson loss needs the rows in memory"):
            Regressor(loss="poisson", **settings).fit(lazy, da.from_array(Y**2, 40))

import json

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context, metrics
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import stnr
from stnr.learning import fit
from stnr.learning._pipeline import turns

GIVEN = {"alpha": 0.01, "beta": 0.005}


@pytest.fixture(autouse=True)
def _one_turn(monkeypatch):
    """The later turns would only repeat the work. pipeline/test_claims.py tests them."""
    monkeypatch.setattr(turns, "MOST_ROWS", 0)


def hidden(Y, share):
    return np.where(np.random.default_rng(1).random(Y.shape) < share, np.nan, Y)


def test_held_out_rows_teach_nothing_until_they_are_scored(regression):
    X, Y = regression
    report = fit(X, Y, folds=3)
    train = np.setdiff1d(np.arange(120), report.held_out)
    alone = fit(X[train], Y[train], folds=3, holdout=0)
    predicted = alone.model.predict(X[report.held_out])
    assert report.metrics["r2"] == pytest.approx(metrics.r2_score(Y[report.held_out], predicted))
    assert (report.model.alpha, report.model.beta) == (alone.model.alpha, alone.model.beta)
    assert (len(train), report.to_dict()["fitted_rows"], alone.metrics) == (90, 120, {})


def test_the_estimator_is_the_final_fit_and_keeps_its_search(labels):
    X, Y = labels
    report = fit(X, Y, folds=3)
    model, estimator = report.model, report.estimator
    G = StandardScaler().fit_transform(X)
    np.testing.assert_array_equal(estimator.predict(G), model.predict(X))
    expected = stnr.solve(G, Y, model.alpha, model.beta, ridge=model.ridge, fit_intercept=True)
    np.testing.assert_allclose(model.theta, expected.theta, atol=1e-3)
    assert estimator.search == "adaptive"
    assert estimator.cv_results_["param_ridge"].max() > 0


def test_the_baselines_are_ridge_and_the_mean_on_the_same_rows(regression):
    X, Y = regression
    report = fit(X, Y, **GIVEN)
    test = report.held_out
    train = np.setdiff1d(np.arange(120), test)
    found = report.to_dict()["baselines"]
    means = np.tile(Y[train].mean(axis=0), (30, 1))
    assert found["constant"]["r2"] == pytest.approx(metrics.r2_score(Y[test], means))
    ridges = [make_pipeline(StandardScaler(), Ridge(size)) for size in (0.1, 10)]
    scores = [each.fit(X[train], Y[train]).score(X[test], Y[test]) for each in ridges]
    assert min(scores) - 0.005 < found["ridge"]["r2"] < max(scores) + 0.005


def test_targets_in_different_units_are_all_fitted(regression):
    X, Y = regression[0], regression[1] * [1, 1e3, 1e-3, 1]
    report = fit(X, Y, folds=3)
    assert metrics.r2_score(Y, report.model.predict(X), multioutput="raw_values").min() > 0.7
    assert not fit(X, Y, **GIVEN, scale_targets=False).to_dict()["scaled_targets"]


@pytest.mark.parametrize("classes", [[10, 2, 7], ["elm", "ash", "oak"]])
@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_classes_are_predicted_as_they_were_written(classes, loss, regression):
    X = regression[0]
    y = np.array(classes)[X[:, :3].argmax(axis=1)]
    report = fit(X, y, task="labels", loss=loss, **GIVEN)
    assert (report.model.predict(X) == y).mean() > 0.85
    G = report.model.preprocessor.transform(X)
    np.testing.assert_array_equal(report.estimator.predict(G), report.model.predict(X))
    assert report.metrics["accuracy"] == pytest.approx(report.metrics["micro_f1"])


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_only_known_targets_are_fitted_and_measured(loss, labels):
    X, Y = labels[0], hidden(labels[1], 0.4)
    Y[:80:4], Y[80:] = np.nan, np.where(np.arange(4) == 0, np.nan, Y[80:])
    report = fit(stnr.Dataset(X, Y, n_train=80), loss=loss, **GIVEN)
    found, test = report.to_dict(), report.held_out
    known, scores = ~np.isnan(Y[test]), report.model.scores(X[test])
    assert (found["known_targets"], found["held_out_known"]) == ((~np.isnan(Y)).sum(), known.sum())
    auc = metrics.roc_auc_score(Y[test][known], scores[known])
    assert report.metrics["micro_auc"] == pytest.approx(auc)
    assert found["undefined"] == ["y1"]
    assert f"Left out {np.isnan(Y).all(axis=1).sum()} of 120 rows" in " ".join(report.notices)


def test_rs_missing_value_is_as_quiet_as_any(regression):
    X, Y = (each.copy() for each in regression)
    X[3, 1] = Y[5, 2] = np.uint64(0x7FF00000000007A2).view(float)
    assert all("missing" in notice for notice in fit(X, Y, **GIVEN).notices)


def test_the_logistic_loss_gives_probabilities_and_their_metrics(labels):
    X, Y = labels
    report = fit(stnr.Dataset(X, Y, n_train=80), loss="logistic", **GIVEN)
    chances = report.model.predict_proba(X[80:]).ravel()
    assert report.metrics["log_loss"] == pytest.approx(metrics.log_loss(Y[80:].ravel(), chances))
    assert report.metrics["log_loss"] < report.to_dict()["baselines"]["constant"]["log_loss"]


def test_groups_keep_a_subject_out_of_both_its_holdout_and_its_folds():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(24), 5)
    X = rng.normal(size=(24, 40))[groups] + 0.01 * rng.normal(size=(120, 40))
    Y = rng.normal(size=(24, 2))[groups]  # nothing but the subject's identity predicts these
    options = {"alpha": 0, "beta": 0, "ridge": "cv", "scoring": "r2", "folds": 3}
    leaky, honest = fit(X, Y, **options), fit(X, Y, groups=groups.astype(str), **options)
    assert min(leaky.metrics["r2"], leaky.estimator.best_score_) > 0.8
    assert max(honest.metrics["r2"], honest.estimator.best_score_) < 0.2
    assert set(np.bincount(groups[honest.held_out])) == {0, 5}


def test_refining_finds_the_planted_rank_and_stability_its_features(regression):
    report = fit(
        *regression, refine=True, stability=True, folds=3, sparsity="entries", shared=False
    )
    found = report.to_dict()
    assert (report.model.rank, found["cross_validation"]["rule"]) == (2, "one_se")
    stable = (report.stability >= 0.9).any(axis=0)
    assert stable[:5].sum() >= 4
    assert not stable[5:].any()
    assert "*" in str(report).splitlines()[-1]


def test_targets_without_a_coefficient_are_named(regression):
    X, Y = regression[0], pd.DataFrame(regression[1], columns=list("abcd"))
    Y["d"] = 0.2 * np.random.default_rng(1).normal(size=120)
    notice, uneven = fit(X, Y, alpha=0, beta=0.05).notices
    assert "scale_targets" in uneven
    assert "1 of 4 targets" in notice
    assert "scores: d." in notice


def test_targets_that_say_nothing_and_likely_classes_get_a_word(regression):
    X, Y = regression[0], regression[1].copy()
    Y[:, 0], Y[:, 1] = np.nan, 5
    assert "Nothing can be learnt of y1, y2:" in fit(X, Y, **GIVEN).notices[-1]
    assert 'task="labels"' in fit(X, X[:, :3].argmax(axis=1), **GIVEN).notices[0]


def test_a_search_that_ends_at_ridge_alone_says_so():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 30))
    Y = X @ rng.normal(size=(30, 30)) + 3 * rng.normal(size=(60, 30))  # dense, and of full rank
    report = fit(X, Y, folds=3, holdout=0)
    assert report.model.alpha == report.model.beta == 0
    assert "ridge alone" in report.notices[-1]


def test_few_groups_mean_fewer_folds(regression):
    found = fit(*regression, groups=np.arange(120) % 4, alpha=0.01).to_dict()
    assert found["cross_validation"]["folds"] == 3
    assert "ridge" in found["baselines"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row", [5, 100])
def test_a_huge_value_is_scaled_or_named(row, labels):
    X = labels[0].copy()
    X[row, 7] = 8e162
    report = fit(stnr.Dataset(X, labels[1], n_train=80), **GIVEN)
    assert report.metrics["macro_auc"] > 0.85
    assert ["x8" in notice for notice in report.notices] == [True] * (row >= 80)


def test_scikit_learns_settings_change_nothing(labels):
    expected = fit(*labels, dictionary="polynomial", **GIVEN).to_dict()
    with config_context(transform_output="pandas", enable_metadata_routing=True):
        found = fit(*labels, dictionary="polynomial", **GIVEN).to_dict()
    assert json.dumps(found) == json.dumps(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Y": None}, "Dataset, or both X and Y"),
        ({"Y": np.full((120, 2), np.nan)}, "known"),
        ({"loss": "logistic"}, "logistic loss is for labels"),
        ({"loss": "hinge"}, "hinge"),
        ({"threshold": "tuned"}, "for labels"),
        ({"alpha": -1}, "alpha must"),
        ({"holdout": 1}, "holdout"),
        ({"folds": 1}, "folds"),
        ({"ridge": "auto"}, "'cv'"),
        ({"rule": "worst"}, "worst"),
        ({"groups": [1, 2]}, "groups"),
    ],
)
def test_mistakes_are_explained(options, message, regression):
    with pytest.raises(ValueError, match=message):
        fit(regression[0], **{"Y": regression[1], **GIVEN, **options})

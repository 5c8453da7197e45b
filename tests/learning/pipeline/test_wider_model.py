"""Counts, offsets, covariates and the model's form, through `stnr.fit`."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_poisson_deviance, r2_score

import stnr
from stnr.learning import fit

GIVEN = {"alpha": 0.02, "beta": 0.01, "folds": 2}


@pytest.fixture
def counts(regression):
    rng, X = np.random.default_rng(1), regression[0][:, :6]
    effort = rng.uniform(0.5, 3, 120)
    return X, rng.poisson(effort[:, None] * np.exp(X[:, :1] * [0.8, -0.6, 0.5])), effort


@pytest.fixture
def sites(regression):
    """Features with a nominal column, and targets that depend on it alone."""
    rng, X = np.random.default_rng(1), pd.DataFrame(regression[0][:, :4], columns=list("abcd"))
    X.insert(1, "site", ["lone", *rng.choice(list("pqr"), 119)])
    return X, np.outer(X.site == "p", [3, -2, 4]) + rng.normal(size=(120, 3))


def test_counts_are_measured_by_deviance_beside_their_offset(counts):
    X, Y, effort = counts
    report = fit(stnr.Dataset(X, Y, n_train=80), loss="poisson", offset=np.log(effort), **GIVEN)
    Y, effort = Y[80:], effort[80:]
    expected = report.model.predict(X[80:], offset=np.log(effort))
    constant = np.outer(effort, Y.sum(axis=0) / effort.sum())
    left, whole = (mean_poisson_deviance(Y.ravel(), each.ravel()) for each in (expected, constant))
    assert report.metrics["deviance_explained"] == pytest.approx(1 - left / whole)
    assert report.evidence.score.estimate == pytest.approx(1 - left / whole)
    assert report.evidence.confirmed_patterns == 1
    assert "deviance explained" in report._repr_html_()


def test_a_count_that_training_never_saw_does_not_drown_the_rest(counts):
    X, Y, effort = counts
    Y = np.c_[Y, np.arange(120) == 7]
    evidence = fit(X, Y, loss="poisson", offset=np.log(effort), **GIVEN).evidence
    assert evidence.over_constant.low > 0.2


def test_an_exposure_column_needs_the_loss_and_serves_prediction(counts):
    X, Y, effort = counts
    table = pd.DataFrame(X).add_prefix("f").assign(effort=effort, m=Y[:, 0], n=Y[:, 1])
    data = stnr.load(table, "m,n", exposure="effort")
    with pytest.raises(ValueError, match="poisson"):
        fit(data, **GIVEN)
    model = fit(data, loss="poisson", holdout=0, **GIVEN).model
    doubled = model.predict(table.assign(effort=2 * effort))
    np.testing.assert_allclose(doubled, 2 * model.predict(table))


@pytest.mark.parametrize("n", [30, 120])
def test_counts_are_told_from_marks_and_ratings(n, counts):
    rng, X = np.random.default_rng(0), counts[0][:n]
    others = rng.integers(0, 6, (n, 3)), rng.normal(50, 10, (n, 3)).round(), counts[1][:n] + 0.5
    told = [fit(X, Y, holdout=0, **GIVEN).notices for Y in (counts[1][:n], *others)]
    assert ["like counts" in " ".join(each) for each in told] == [True, False, False, False]


def test_features_that_add_nothing_to_the_covariates_are_no_finding(sites):
    X, Y = sites
    report = fit(X, Y, covariates="site", **GIVEN)
    assert report.evidence.score.low > 0.4
    assert str(report).split(",")[0].endswith("better than the covariates alone")
    C, test = pd.get_dummies(X.site).to_numpy(float), report.held_out
    assert 0 not in test  # so training knows every level
    alone = LinearRegression().fit(np.delete(C, test, axis=0), np.delete(Y, test, axis=0))
    found = report.to_dict()["baselines"]["covariates"]["r2"]
    assert found == pytest.approx(r2_score(Y[test], alone.predict(C[test])), abs=1e-4)


@pytest.mark.parametrize("dictionary", ["linear", "spline+rbf"])
def test_covariates_stay_linear_unpenalised_and_unlisted_and_are_saved(dictionary, sites):
    X, Y = sites[0], sites[1] + 2 * np.outer(sites[0].a, [1, 1, -1])
    report = fit(
        X, Y, covariates=[1], dictionary=dictionary, alpha=0.05, beta=0.01, ridge="cv", folds=2
    )
    assert report.evidence.over_constant.low > 0.2
    assert "site" not in str(report).partition("Confirmed patterns")[2]
    residuals = pd.DataFrame(Y - report.model.predict(X)).groupby(X.site).mean()
    np.testing.assert_allclose(residuals, 0, atol=1e-4)
    report.model.save(file := io.BytesIO())
    np.testing.assert_allclose(stnr.load_model(file).predict(X), report.model.predict(X))


def test_the_form_is_reported_and_patterns_include_the_shared_part(regression):
    X, noise = regression[0], np.random.default_rng(1).normal(size=(120, 5))
    report = fit(X, X[:, :1] + noise, sparsity="features", shared=True, alpha=1, beta=1, folds=2)
    found = report.to_dict()
    assert (found["sparsity_kind"], found["shared"], found["rank"]) == ("features", True, 0)
    assert next(iter(found["patterns"][0]["features"])) == "x1"
    assert "whole features; all targets follow one shared model" in str(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "sex"}, "'sex'"),
        ({"covariates": [12]}, "only 12"),
        ({"covariates": range(12)}, "no feature is left"),
        ({"offset": [1, 2]}, "offset"),
        ({"loss": "poisson"}, "negative"),
        ({"loss": "poisson", "Y": np.zeros((120, 2))}, "Every count is zero"),
        ({"sparsity": "rows"}, "rows"),
        ({"ordered": "date"}, "ordered"),
    ],
)
def test_mistakes_are_explained(options, message, regression):
    with pytest.raises(ValueError, match=message):
        fit(regression[0], **{"Y": regression[1] - 3, **GIVEN, **options})

"""The Poisson loss and offsets, against scikit-learn."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import d2_tweedie_score, mean_poisson_deviance
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

import stnr
from stnr import SparseTraceNormRegressor as Regressor
from stnr import SparseTraceNormRegressorCV as RegressorCV
from stnr.learning import FeatureScaler
from stnr.learning._metrics.counts import CountMetrics

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")


@pytest.fixture
def counts():
    """Features, counts of four species, and the logarithm of each row's effort."""
    rng = np.random.default_rng(0)
    X, offset = rng.normal(size=(90, 5)), rng.normal(size=90) / 2
    scores = X[:, :2] @ rng.normal(size=(2, 4)) / 3 + 1 + offset[:, None]
    return X, rng.poisson(np.exp(scores)).astype(float), offset


def test_one_count_with_an_exposure_is_scikit_learns_weighted_rate(counts):
    X, Y, offset = counts
    y, effort = Y[:, 0], np.exp(offset)
    ours = Regressor(0, 0, ridge=0.05, loss="poisson", tol=1e-12).fit(X, y, offset=offset)
    theirs = PoissonRegressor(alpha=0.1 / effort.mean(), tol=1e-10).fit(X, y / effort, effort)
    np.testing.assert_allclose(ours.predict(X, offset), effort * theirs.predict(X), rtol=1e-5)
    assert ours.score(X, y, offset=offset) == pytest.approx(theirs.score(X, y / effort, effort))


def test_the_metrics_are_scikit_learns(counts):
    _, Y, offset = counts
    expected, weights = (Y + 1) * np.exp(offset[:, None] / 3), np.arange(90) % 3
    metrics = CountMetrics(Y, expected, sample_weight=weights)
    pairs = list(zip(Y.T, expected.T, strict=True))
    deviances = [mean_poisson_deviance(*pair, sample_weight=weights) for pair in pairs]
    shares = [d2_tweedie_score(*pair, sample_weight=weights, power=1) for pair in pairs]
    np.testing.assert_allclose(metrics.table().deviance, deviances)
    np.testing.assert_allclose(metrics.table().deviance_explained, shares)
    nulls = np.divide(deviances, np.subtract(1, shares))
    assert metrics.deviance_explained == pytest.approx(1 - sum(deviances) / sum(nulls))


@pytest.mark.parametrize("scoring", ["deviance", "neg_mean_poisson_deviance"])
def test_each_fold_fits_and_predicts_with_its_own_offset(counts, scoring):
    X, Y, offset = counts
    y, grid = Y[:, 0], {"alphas": [0.01], "betas": [0.01], "cv_tol": 1e-10}
    tuned = RegressorCV(loss="poisson", cv=KFold(3), scoring=scoring, **grid)
    tuned.fit(X, y, offset=offset)
    for f, (a, b) in enumerate(KFold(3).split(X)):
        model = Regressor(0.01, 0.01, loss="poisson", tol=1e-10).fit(X[a], y[a], offset=offset[a])
        expected = -mean_poisson_deviance(y[b], model.predict(X[b], offset[b]))
        assert tuned.cv_results_[f"split{f}_test_score"][0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("missing", [False, True])
def test_an_offset_of_real_targets_is_subtracted_in_their_own_units(regression, missing):
    X, Y = regression[0], regression[1] * [1, 10, 100, 1000]
    offset = np.random.default_rng(1).normal(size=Y.shape) * 50
    Y[::7, 1] = np.nan if missing else 0
    settings = {"alphas": 3, "betas": 2, "scale_targets": True, "cv": 3}
    settings["scoring"] = "neg_mean_absolute_error"
    ours = RegressorCV(**settings).fit(X, Y + offset, offset=offset)
    plain = RegressorCV(**settings).fit(X, Y)
    np.testing.assert_allclose(ours.predict(X, offset) - offset, plain.predict(X), rtol=1e-3)
    assert ours.best_score_ == pytest.approx(plain.best_score_, rel=1e-3)


def test_a_patchy_abundant_count_does_not_drown_the_rest(counts):
    X, Y, offset = counts
    rng = np.random.default_rng(1)
    wild = np.column_stack([Y, rng.poisson(rng.gamma(0.3, 3000, size=90))])
    settings = {"loss": "poisson", "search": "adaptive", "cv": 3}

    def explained(model):
        expected = model.predict(X, offset)[:, :4]
        return CountMetrics(Y, expected, offset=offset).deviance_explained

    alone = explained(RegressorCV(**settings).fit(X, Y, offset=offset))
    weighted = RegressorCV(scale_targets=True, **settings).fit(X, wild, offset=offset)
    with pytest.warns(UserWarning, match="dispersion of target 4"):
        drowned = RegressorCV(**settings).fit(X, wild, offset=offset)
    assert explained(drowned) < alone / 2
    assert explained(weighted) > 0.9 * alone


@pytest.mark.parametrize("shared", [False, True])
def test_empty_and_huge_counts_get_finite_answers(counts, shared):
    X, Y, offset = counts
    Y = np.column_stack([Y[:, 0] * 1e12, np.zeros(90), np.arange(90) == 3, Y[:, 1]])
    model = RegressorCV(loss="poisson", scale_targets=True, search="adaptive", cv=3, shared=shared)
    expected = model.fit(X, Y, offset=offset).predict(X, offset)
    np.testing.assert_allclose(expected.sum(axis=0), Y.sum(axis=0), rtol=1e-3, atol=1e-9)
    assert model.best_score_ > 0


def test_no_exposure_teaches_nothing_and_predicts_nothing(counts):
    X, Y, offset = counts
    expected = Regressor(loss="poisson").fit(X[1:], Y[1:], offset=offset[1:])
    offset[0], Y[0] = -np.inf, 0
    model = Regressor(loss="poisson").fit(X, Y, offset=offset)
    np.testing.assert_allclose(model.coef_, expected.coef_, atol=1e-4)
    assert not model.predict(X, offset)[0].any()
    assert model.score(X, Y, offset=offset) == pytest.approx(
        expected.score(X[1:], Y[1:], offset=offset[1:]), abs=1e-4
    )
    Y[0, 2] = 5
    with pytest.raises(ValueError, match=r"Row 0 has a target of 5.*exposure of zero"):
        model.fit(X, Y, offset=offset)


def test_a_forgotten_offset_is_pointed_out(counts):
    X, Y, offset = counts
    model = Regressor(loss="poisson").fit(X, Y, offset=offset)
    with pytest.warns(UserWarning, match="fitted with an offset"):
        np.testing.assert_array_equal(model.predict(X), model.predict(X, 0))


def test_routing_brings_the_offset_through_a_pipeline(counts):
    X, Y, offset = counts
    G = FeatureScaler().fit_transform(X)
    model = RegressorCV(loss="poisson", alphas=2, betas=2, cv=2)
    groups = np.arange(90) // 9
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(FeatureScaler(), model).fit(X, Y, offset=offset, groups=groups)
        predicted = pipeline.predict(X, offset=offset)
    model.fit(G, Y, offset=offset, groups=groups)
    np.testing.assert_allclose(predicted, model.predict(G, offset))


@pytest.mark.parametrize(
    ("estimator", "change", "message"),
    [
        (Regressor(loss="poisson"), {"y": -np.ones(90)}, "never negative"),
        (Regressor(loss="poisson"), {"offset": np.ones(89)}, "offset must have shape"),
        (Regressor(loss="poisson"), {"offset": np.full(90, np.nan)}, "offset is nan in row 0"),
        (Regressor(), {"offset": np.full(90, -np.inf)}, "exposure of zero"),
        (Regressor(loss="logistic"), {}, "logistic loss is for labels"),
        (Regressor(loss="hinge"), {}, "hinge"),
        (stnr.SparseTraceNormClassifier(loss="poisson"), {}, "poisson loss is for counts"),
    ],
)
def test_bad_input_is_explained(counts, estimator, change, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(**{"X": counts[0], "y": counts[1][:, 0] > 2} | change)

import numpy as np
import pytest
from joblib import parallel_config
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import stnr
from stnr.learning import FeatureScaler, stability
from stnr.learning._structure.recovery import recovery
from stnr.learning._structure.stability import recurrence

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
Regressor, Classifier = stnr.SparseTraceNormRegressor, stnr.SparseTraceNormClassifier
SMALL = stnr.make_planted(120, 20, 6, rank=2, density=0.15, task="regression")


def test_zero_is_no_sign_and_the_commoner_sign_counts():
    signs = np.array([[1, 1, 0, -1], [1, -1, 0, -1], [1, -1, 0, 0], [1, 1, 0, 1]])
    assert recurrence(signs).tolist() == [1, 0.5, 0, 0.5]


@pytest.mark.parametrize(
    ("estimator", "task", "missing"),
    [
        (stnr.SparseTraceNormRegressorCV(search="adaptive"), "regression", 0),
        (Regressor(), "regression", 0.3),
        (Regressor(0, 0), "regression", 0),
        (Classifier(), "labels", 0),
        (Classifier(loss="logistic"), "labels", 0.2),
    ],
)
def test_stable_entries_are_real_and_noise_has_almost_none(estimator, task, missing):
    data, rng = stnr.make_planted(400, 60, 12, rank=2, task=task), np.random.default_rng(0)
    Y = np.where(rng.random(data.Y.shape) < missing, np.nan, data.Y)
    found = recovery(data.true_theta, stability(estimator, data.X, Y).T >= 0.9)
    assert found["right"] >= 0.8
    assert found["found"] >= 0.9
    assert np.mean(stability(estimator, data.X, rng.permutation(Y)) >= 0.9) < 0.02
    assert not hasattr(estimator, "coef_")


@pytest.mark.parametrize(("features", "labels"), [(0.1, 0.03), (0.2, 0.08)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_rare_labels_that_never_meet_a_rare_feature_are_not_stable(features, labels, form):
    rng = np.random.default_rng(5)
    X, Y = 1.0 * (rng.random((240, 40)) < features), 1 * (rng.random((240, 10)) < labels)
    shares = stability(Classifier(0, 0, ridge=0.01, cv=None), form(X), Y, n_resamples=20)
    assert np.mean(shares >= 0.9) < 0.01


def test_repeated_rows_look_stable_unless_they_are_grouped():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(40), 10)
    X, Y = rng.standard_normal((40, 10))[groups], rng.standard_normal((40, 10))[groups]
    assert np.mean(stability(Regressor(), X, Y) >= 0.9) > 0.2
    assert np.mean(stability(Regressor(), X, Y, groups=groups.astype(str)) >= 0.9) < 0.04


def test_jobs_sparsity_and_rows_without_weight_change_nothing(capsys):
    fitted = Regressor().fit(SMALL.X, SMALL.Y)
    expected = stability(fitted, SMALL.X, SMALL.Y, n_resamples=7, progress=True)
    assert "7/7" in capsys.readouterr().err
    with parallel_config("threading"):
        assert (stability(fitted, SMALL.X, SMALL.Y, n_resamples=7, n_jobs=2) == expected).all()
    X, Y = np.vstack([SMALL.X, SMALL.X]), np.vstack([SMALL.Y, -SMALL.Y])
    weights = np.repeat([1, 0], 120)
    again = stability(fitted, sparse.csr_array(X), Y, n_resamples=7, sample_weight=weights)
    assert np.mean(again == expected) > 0.97


def test_the_result_has_the_shape_of_the_coefficients():
    X, y = SMALL.X[:, :3], SMALL.X[:, 0] * SMALL.X[:, 1]
    pipeline = make_pipeline(FeatureScaler(), PolynomialFeatures(), Regressor())
    shares = stability(pipeline, X, y, n_resamples=10)
    assert shares.shape == pipeline.fit(X, y)[-1].coef_.shape == (10,)
    assert (shares[0], shares[5]) == (0, 1)  # the constant, and x0 x1
    assert (stability(pipeline, X, y, n_resamples=10) == shares).all()
    classes = np.array(["a", "b", "c"])[X.argmax(axis=1)]
    assert np.diag(stability(Classifier(), X, classes, n_resamples=4)).tolist() == [1, 1, 1]


def test_l1_weights_are_kept():
    weights = np.r_[1e6, np.ones(19)]
    shares = stability(Regressor(0, 0.01, l1_weights=weights), SMALL.X, SMALL.Y, n_resamples=4)
    assert SMALL.true_theta[0].any()
    assert not shares[:, 0].any()


def test_bad_arguments_are_named():
    fitted = Regressor().fit(SMALL.X, SMALL.Y)
    for estimator, Y, options, message in [
        (Ridge(), SMALL.Y, {}, "not a Ridge"),
        (fitted, SMALL.Y, {"n_resamples": 1}, "n_resamples"),
        (fitted, SMALL.Y, {"groups": np.arange(120) % 3}, "at least 4 groups"),
        (fitted, SMALL.Y[:, :2], {}, "would give"),
    ]:
        with pytest.raises(ValueError, match=message):
            stability(estimator, SMALL.X, Y, **options)

"""A search's score must judge what the fitted estimator would predict."""

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.metrics import f1_score, make_scorer
from sklearn.preprocessing import scale

from stnr import SparseTraceNormClassifierCV as ClassifierCV
from stnr import SparseTraceNormRegressorCV as RegressorCV

pytestmark = [
    pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning"),
    pytest.mark.filterwarnings("ignore:No coefficient is left"),
]
SMALL = {"alphas": 3, "betas": 2, "cv": 3}
IRIS = scale(load_iris().data), load_iris().target


def scores(kind, scoring, *data, **options):
    return kind(scoring=scoring, **SMALL | options).fit(*data).cv_results_["mean_test_score"]


@pytest.mark.parametrize("scoring", ["f1_macro", make_scorer(f1_score, average="micro")])
def test_signed_labels_score_as_zeros_and_ones_do(scoring, labels):
    X, Y = labels
    found = scores(ClassifierCV, scoring, X, 2 * Y - 1)
    np.testing.assert_array_equal(found, scores(ClassifierCV, scoring, X, Y))


def test_a_plain_function_sees_labels_as_they_were_written(labels):
    X, Y = labels
    assert (scores(ClassifierCV, lambda e, X, y: y.min(), X, 2 * Y - 1) == -1).all()


@pytest.mark.parametrize(("ours", "theirs"), [("macro_f1", "f1_macro"), ("micro_f1", "accuracy")])
def test_classes_are_judged_by_their_highest_score(ours, theirs):
    found, expected = (scores(ClassifierCV, name, *IRIS) for name in (ours, theirs))
    np.testing.assert_allclose(found, expected)


def test_cv_none_is_the_default_folds_even_for_sorted_rows():
    found, expected = (scores(ClassifierCV, "accuracy", *IRIS, cv=cv) for cv in (None, 5))
    np.testing.assert_array_equal(found, expected)


def unweighted_error(estimator, X, y):
    return -abs(estimator.predict(X) - y).mean()


def weighted_error(estimator, X, y, sample_weight):
    return -np.average(abs(estimator.predict(X) - y).mean(axis=1), weights=sample_weight)


@pytest.mark.parametrize(
    "scoring", [unweighted_error, make_scorer(lambda y, z: -abs(y - z).mean())]
)
def test_a_scorer_without_weights_works_and_says_so(scoring, regression):
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        found = scores(RegressorCV, scoring, *regression, np.full(120, 2.0))
    expected = scores(RegressorCV, "neg_mean_absolute_error", *regression)
    np.testing.assert_allclose(found, expected, rtol=1e-2)


def test_a_scorer_with_weights_gets_them(regression):
    data = *regression, np.arange(120) % 4
    expected = scores(RegressorCV, "neg_mean_absolute_error", *data)
    np.testing.assert_allclose(scores(RegressorCV, weighted_error, *data), expected)


def test_scaled_targets_are_judged_in_their_own_units_on_request(regression):
    X, Y = regression[0], regression[1] * [1, 1, 1, 100]
    default, ours, theirs = (
        scores(RegressorCV, name, X, Y, scale_targets=True)
        for name in (None, "mse", "neg_mean_squared_error")
    )
    np.testing.assert_allclose(ours, theirs)
    np.testing.assert_allclose(default, scores(RegressorCV, "mse", X, scale(Y)), rtol=1e-2)


def test_scores_of_probabilities_need_the_logistic_loss(labels):
    with pytest.raises(ValueError, match='need loss="logistic"'):
        scores(ClassifierCV, "log_loss", *labels)

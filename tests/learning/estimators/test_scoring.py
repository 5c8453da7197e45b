"""A search's score must judge what the fitted estimator would predict."""

import warnings

import numpy as np
import pytest
from scipy.special import expit
from sklearn import config_context
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score, make_scorer, mean_absolute_error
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


@pytest.mark.parametrize("request_", [True, False, None])
def test_with_routing_a_scorer_gets_weights_unless_it_declines(request_, regression):
    data = *regression, np.arange(120) % 4
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(mean_absolute_error, greater_is_better=False)
        found = scores(RegressorCV, scorer.set_score_request(sample_weight=request_), *data)
    with warnings.catch_warnings(action="ignore"):
        by_hand = unweighted_error if request_ is False else weighted_error
        np.testing.assert_allclose(found, scores(RegressorCV, by_hand, *data))


def with_rare_class(classes):
    y = IRIS[1] % (classes - 1)
    y[[0, 60]] = classes - 1
    return IRIS[0], y


@pytest.mark.parametrize("classes", [2, 4])
def test_log_loss_scores_the_folds_that_lack_a_class(classes):
    found, expected = (
        scores(
            ClassifierCV,
            name,
            *with_rare_class(classes),
            loss="logistic",
            alphas=[0.1, 0.01],
            betas=[0],
        )
        for name in ("neg_log_loss", "log_loss")
    )
    np.testing.assert_allclose(found, expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.UndefinedMetricWarning")
@pytest.mark.parametrize("name", ["roc_auc_ovr", "roc_auc_ovo", "top_k_accuracy"])
def test_other_scorers_survive_a_rare_class(name):
    found = scores(
        ClassifierCV, name, *with_rare_class(4), loss="logistic", alphas=[0.01], betas=[0]
    )
    assert 0.6 < found[0] <= 1


@pytest.mark.parametrize(
    "options", [{"loss": "logistic"}, {"loss": "squared", "threshold": "midpoint"}]
)
def test_a_cut_at_the_midpoint_finds_as_many_positives_as_logistic_regression(options):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(2400, 10))
    y = rng.random(2400) < expit(0.4 * X[:, :5].sum(axis=1) - 0.7)
    grid = {"alphas": [0], "betas": [0], "ridges": [100, 10, 1, 0.1, 0.01]}
    ours = ClassifierCV(**grid, **options).fit(X[:400], y[:400]).predict(X[400:])
    theirs = LogisticRegression().fit(X[:400], y[:400]).predict(X[400:])
    assert ours[y[400:]].mean() > 0.7 * theirs[y[400:]].mean()

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, cross_val_score

from stnr import SparseTraceNormClassifier as Classifier
from stnr import SparseTraceNormClassifierCV as ClassifierCV
from stnr import SparseTraceNormRegressor as Regressor
from stnr import SparseTraceNormRegressorCV as RegressorCV
from stnr.learning import LabelMetrics

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
SMALL = {"alphas": [0.05, 0.005], "betas": [0.001], "cv": 3}
# Every row lacks a target or two.
KNOWN = np.random.default_rng(3).random((120, 4)) < 0.8
KNOWN[np.arange(120), np.arange(120) % 4] = False


def hide(Y):
    return np.where(KNOWN, Y, np.nan)


def test_ridge_alone_is_one_ridge_on_each_targets_own_rows(regression):
    X, Y = regression
    model = Regressor(0, 0, ridge=0.02, tol=1e-12).fit(X, hide(Y))
    scores = []
    for j, rows in enumerate(KNOWN.T):
        ridge = Ridge(0.02 * KNOWN.sum()).fit(X[rows], Y[rows, j])
        np.testing.assert_allclose(model.coef_[j], ridge.coef_, atol=1e-5)
        scores.append(r2_score(Y[rows, j], ridge.predict(X[rows])))
    assert model.score(X, hide(Y)) == pytest.approx(np.mean(scores), abs=1e-5)
    assert model.n_known_.tolist() == KNOWN.sum(axis=0).tolist()


def test_scikit_learns_regression_scorers_judge_the_known_values(regression):
    X, Y = regression[0], hide(regression[1]) * [1, 2, 3, 400]
    ours, theirs = (
        RegressorCV(scoring=name, scale_targets=True, **SMALL).fit(X, Y)
        for name in ("rmse", "neg_root_mean_squared_error")
    )
    np.testing.assert_allclose(*(model.cv_results_["mean_test_score"] for model in (ours, theirs)))
    np.testing.assert_allclose(ours.target_scale_, np.nanstd(Y, axis=0))


def test_a_target_that_a_fold_has_never_seen_does_not_drown_the_score(regression):
    X, Y = regression
    once = np.column_stack([Y, np.r_[1e4, np.full(119, np.nan)], np.full(120, np.nan)])
    model = RegressorCV(**SMALL).fit(X, once)
    assert -1 < model.best_score_ < 0
    np.testing.assert_allclose(model.predict(X)[:, 4:], np.tile([1e4, 0], (120, 1)), atol=1e-6)


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_the_classifier_learns_from_incomplete_rows(loss, labels):
    X, Y = labels
    model = ClassifierCV(loss=loss, scoring="roc_auc", **SMALL).fit(X, hide(Y))
    unseen = LabelMetrics(np.where(KNOWN, np.nan, Y), model.decision_function(X), 0)
    assert unseen.macro_auc > 0.85
    # A missing label is not an absent one.
    assert model.predict(X).mean() == pytest.approx(Y.mean(), abs=0.05)


def test_a_missing_label_may_be_written_in_any_usual_way(labels):
    X, Y = labels[0], hide(labels[1])
    expected = Classifier().fit(X, Y).decision_function(X)
    frame = pd.DataFrame(Y)
    for y in (2 * Y - 1, frame.astype("Int64"), frame.astype("boolean"), np.where(KNOWN, Y, None)):
        np.testing.assert_array_equal(Classifier().fit(X, y).decision_function(X), expected)


@pytest.mark.parametrize("names", [["a", "b", "c"], [3, 5, 8]])
def test_rows_of_unknown_class_are_left_out(names, regression):
    X, known = regression[0], KNOWN[:, 0]
    y = np.array(names)[X[:, :3].argmax(axis=1)]
    partly = np.where(known, y, None)
    found, expected = Classifier().fit(X, partly), Classifier().fit(X[known], y[known])
    np.testing.assert_array_equal(found.predict(X), expected.predict(X))
    assert found.score(X, partly) == expected.score(X[known], y[known])


def test_scikit_learns_cross_validation_scores_the_known_labels(labels):
    X, Y = labels
    model = Classifier(cv=None).fit(X[60:], hide(Y)[60:])
    right = ((model.predict(X) == Y) | ~KNOWN).all(axis=1)[:60][KNOWN[:60].any(axis=1)]
    assert cross_val_score(model, X, hide(Y), cv=KFold(2))[0] == pytest.approx(right.mean())


def test_a_scorer_that_cannot_judge_missing_labels_is_refused(labels):
    with pytest.raises(ValueError, match=r"labels are missing.*macro_f1"):
        ClassifierCV(scoring="jaccard_samples").fit(labels[0], hide(labels[1]))


@pytest.mark.parametrize("model", [Regressor(), Classifier()])
def test_some_target_must_be_known(model, labels):
    with pytest.raises(ValueError, match="NaN alone"):
        model.fit(labels[0], np.full((120, 4), np.nan))

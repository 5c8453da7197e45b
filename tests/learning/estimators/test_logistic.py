import numpy as np
import pytest
from sklearn.datasets import load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.preprocessing import scale

from stnr import SparseTraceNormClassifier as Classifier
from stnr import SparseTraceNormClassifierCV as ClassifierCV

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
WINE = scale(load_wine().data), np.array(list("abc"))[load_wine().target]
SMALL = {"alphas": [0.05, 0.005], "betas": [0.001], "cv": 3, "loss": "logistic"}


@pytest.mark.parametrize("kind", ["labels", "classes", "binary"])
def test_probabilities_with_ridge_alone_equal_scikit_learns(kind, labels):
    X, y = {"labels": labels, "classes": WINE, "binary": (WINE[0], WINE[1] == "a")}[kind]
    found = Classifier(0, 0, ridge=0.01, loss="logistic", tol=1e-12, cv=None).fit(X, y)
    entries = len(X) * len(found.coef_)
    expected = OneVsRestClassifier(LogisticRegression(C=1 / (2 * 0.01 * entries), tol=1e-10))
    chances = found.predict_proba(X)
    np.testing.assert_allclose(chances, expected.fit(X, y).predict_proba(X), atol=1e-5)
    if kind != "labels":
        np.testing.assert_array_equal(found.classes_[chances.argmax(axis=1)], found.predict(X))


def test_least_squares_offers_no_probabilities(labels):
    assert not hasattr(Classifier().fit(*labels), "predict_proba")


def test_the_midpoint_is_a_probability_of_a_half(labels):
    model = Classifier(loss="logistic", threshold="midpoint").fit(*labels)
    np.testing.assert_array_equal(model.predict(labels[0]), model.predict_proba(labels[0]) > 0.5)


def test_a_rule_for_f1_still_moves_the_cut_between_two_classes(labels):
    X, y = labels[0], labels[1][:, 0]
    assert Classifier(0.1, 0, loss="logistic", threshold="macro_f1").fit(X, y).thresholds_ < 0


def test_classes_are_tuned_on_the_log_loss():
    ours = ClassifierCV(**SMALL).fit(*WINE)
    theirs = ClassifierCV(scoring="neg_log_loss", **SMALL).fit(*WINE)
    assert ours.scoring_ == "log_loss"
    np.testing.assert_allclose(*(model.cv_results_["mean_test_score"] for model in (ours, theirs)))


@pytest.mark.parametrize("rule", ["prevalence", "macro_f1", "micro_f1"])
def test_labels_with_one_positive_or_none(rule, labels):
    X, Y = labels
    Y = np.column_stack([Y, np.zeros(120), np.arange(120) == 5, np.ones(120)])
    counts = ClassifierCV(threshold=rule, **SMALL).fit(X, Y).predict(X).sum(axis=0)
    assert (counts[4], counts[6]) == (0, 120)
    assert counts[5] < 5

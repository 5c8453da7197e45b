import numpy as np
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_recall_curve

from stnr.learning import LabelMetrics, choose_thresholds
from stnr.learning._selection.calibration import PlattScaling
from stnr.learning._selection.thresholds import THRESHOLD_RULES


@pytest.fixture
def scored(labels):
    Y = labels[1]
    return Y, 0.2 * Y + np.random.default_rng(1).normal(0.2, 0.15, Y.shape)


def test_prevalence_predicts_each_label_as_often_as_it_occurs(scored):
    Y, scores = scored
    assert ((scores > choose_thresholds("prevalence", Y, scores)).sum(0) == Y.sum(0)).all()


def test_tuned_reaches_the_best_f1_even_with_ties(scored):
    Y, scores = scored[0], scored[1].round(1)
    found = LabelMetrics(Y, scores, choose_thresholds("tuned", Y, scores)).f1
    for j, f1 in enumerate(found):
        precision, recall, _ = precision_recall_curve(Y[:, j], scores[:, j])
        assert f1 == pytest.approx((2 * precision * recall / (precision + recall + 1e-300)).max())


def test_a_very_rare_label_is_not_tuned():
    scores = np.arange(50.0)[:, None]
    assert (scores > choose_thresholds("tuned", scores == 3, scores)).sum() == 1


@pytest.mark.parametrize("rule", THRESHOLD_RULES)
def test_degenerate_labels_keep_the_midpoint(rule):
    Y, scores = [[0, 1, 0], [0, 1, 1]], [[0.1, 0.8, 0.3], [0.2, 0.9, 0.3]]
    assert choose_thresholds(rule, Y, scores).tolist() == [0.5] * 3
    assert choose_thresholds(rule, Y, scores, loss="logistic").tolist() == [0] * 3


@pytest.mark.parametrize("rule", ["prevalence", "tuned"])
def test_weights_act_as_repeats(rule, scored):
    weights = np.arange(120) % 3
    repeated = [np.repeat(part, weights, axis=0) for part in scored]
    np.testing.assert_allclose(
        choose_thresholds(rule, *scored, sample_weight=weights), choose_thresholds(rule, *repeated)
    )


def test_a_label_without_features_is_not_predicted_everywhere():
    Y = (np.arange(20) < 2)[:, None]
    intercepts = np.repeat([0.0, 0.09, 0.095, 0.11], [7, 7, 4, 2])[:, None] / 2
    assert choose_thresholds("prevalence", Y, intercepts) < 0.1
    assert choose_thresholds("prevalence", Y, intercepts, fitted=np.full((20, 1), 0.1)) > 0.1


def draw(n, seed):
    """Labels from common to rare, their true probabilities, and scores each on its own scale."""
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=(n, 8))
    chances = expit(1.5 * signal + np.linspace(0, -4, 8))
    return rng.random((n, 8)) < chances, chances, signal * np.geomspace(1, 0.01, 8) + 0.3


def test_calibration_is_a_logistic_regression_on_softened_labels(scored):
    truth, scores, weights = scored[0][:, 0], scored[1][:, :1], np.tile([0.5, 1.5], 60)
    positives = weights @ truth
    soft = np.where(truth, (positives + 1) / (positives + 2), 1 / (120 - positives + 2))
    expected = LogisticRegression(C=1e12, tol=1e-10).fit(
        np.vstack([scores, scores]),
        np.repeat([1, 0], 120),
        np.r_[weights * soft, weights * (1 - soft)],
    )
    found = PlattScaling.fit(truth, scores[:, 0], 7 * weights).probability(scores[:, 0])
    np.testing.assert_allclose(found, expected.predict_proba(scores)[:, 1], atol=1e-5)


def test_each_calibrated_rule_nears_the_best_that_the_true_probabilities_allow():
    (Y, _, scores), (new_Y, chances, new_scores) = draw(1000, 0), draw(20_000, 1)
    best = [LabelMetrics(new_Y, chances, level) for level in np.linspace(0.02, 0.6, 30)]
    found = {
        rule: LabelMetrics(new_Y, new_scores, choose_thresholds(rule, Y, scores))
        for rule in ("macro_f1", "micro_f1", "prevalence")
    }
    best_micro, best_macro = max(m.micro_f1 for m in best), np.max([m.f1 for m in best], 0).mean()
    assert found["micro_f1"].micro_f1 > best_micro - 0.003 > found["prevalence"].micro_f1
    assert found["macro_f1"].macro_f1 > best_macro - 0.005 > found["prevalence"].macro_f1


@pytest.mark.parametrize("rule", ["macro_f1", "micro_f1"])
def test_separating_and_useless_scores_get_usable_cuts(rule):
    truth, ramp = np.arange(100) >= 80, np.linspace(0, 1, 100)
    scores = np.column_stack([ramp + 5 * truth, -ramp])
    cuts = choose_thresholds(rule, np.column_stack([truth, truth]), scores)
    assert ((scores[:, 0] > cuts[0]) == truth).all()
    assert abs(cuts[1]) <= 2


@pytest.mark.parametrize("rule", THRESHOLD_RULES)
def test_missing_labels_are_left_out(rule):
    Y, _, scores = draw(300, 0)
    padded = np.vstack([Y, np.full((300, 8), np.nan)]), np.vstack([scores, scores + 1])
    order = np.random.default_rng(0).random((600, 8)).argsort(axis=0)
    mixed = (np.take_along_axis(part, order, axis=0) for part in padded)
    np.testing.assert_allclose(choose_thresholds(rule, *mixed), choose_thresholds(rule, Y, scores))

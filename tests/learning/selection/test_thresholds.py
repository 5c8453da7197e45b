import numpy as np
import pytest
from sklearn.metrics import precision_recall_curve

from stnr.learning import LabelMetrics, choose_thresholds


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


@pytest.mark.parametrize("rule", ["midpoint", "prevalence", "tuned"])
def test_degenerate_labels_keep_the_midpoint(rule):
    Y, scores = [[0, 1, 0], [0, 1, 1]], [[0.1, 0.8, 0.3], [0.2, 0.9, 0.3]]
    assert choose_thresholds(rule, Y, scores).tolist() == [0.5] * 3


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

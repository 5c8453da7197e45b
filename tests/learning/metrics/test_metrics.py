import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk

from stnr.learning import LabelMetrics, RegressionMetrics
from stnr.learning._metrics.probabilities import probabilities


def tied(seed, weighted):
    rng = np.random.default_rng(seed)
    Y = (rng.random((60, 5)) < 0.35).astype(int)
    Y[0], Y[1] = 0, 1
    scores = np.round(0.3 * Y + rng.random(Y.shape), 1)
    return Y, scores, rng.integers(0, 4, 60) * 0.5 if weighted else None


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_label_metrics_equal_scikit_learn_with_ties(seed, weighted):
    Y, scores, w = tied(seed, weighted)
    cuts = np.linspace(0.4, 0.8, 5)
    labels, kw = scores > cuts, {"sample_weight": w}
    assert LabelMetrics(Y, scores, cuts, **kw).summary() == pytest.approx(
        {
            "macro_auc": sk.roc_auc_score(Y, scores, **kw),
            "micro_auc": sk.roc_auc_score(Y, scores, average="micro", **kw),
            "macro_f1": sk.f1_score(Y, labels, average="macro", **kw),
            "micro_f1": sk.f1_score(Y, labels, average="micro", **kw),
            "hamming_loss": sk.hamming_loss(Y, labels, **kw),
            "ranking_loss": sk.label_ranking_loss(Y, scores, **kw),
            "average_precision": sk.average_precision_score(Y, scores, **kw),
            "ranking_precision": sk.label_ranking_average_precision_score(Y, scores, **kw),
        }
    )


def test_table_equals_scikit_learn():
    Y, scores, _ = tied(0, False)
    table = LabelMetrics(pd.DataFrame(Y, columns=list("abcde")), scores, 0.6).table()
    assert list(table.index) == list("abcde")
    expected = np.array(sk.precision_recall_fscore_support(Y, scores > 0.6)).T
    np.testing.assert_allclose(table[["precision", "recall", "f1", "positives"]], expected)
    np.testing.assert_allclose(table.auc, sk.roc_auc_score(Y, scores, average=None))


def test_undefined_labels_are_left_out_and_named():
    Y, scores, _ = tied(0, False)
    Y[:, 1], Y[:, 3], scores[:, 1] = 0, 1, 0
    found = LabelMetrics(Y, scores, 0.5, names="abcde")
    assert (found.undefined, found.undefined_f1) == (["b", "d"], ["b"])
    assert found.macro_auc == pytest.approx(sk.roc_auc_score(Y[:, ::2], scores[:, ::2]))
    assert np.isnan(LabelMetrics(Y[:, 1], scores[:, 1], 0.5).macro_auc)


@pytest.mark.parametrize("weighted", [False, True])
def test_regression_metrics_equal_scikit_learn(weighted):
    _, Y, w = tied(1, weighted)
    guess = Y + np.random.default_rng(0).normal(size=Y.shape)
    Y[:, 4] = 0.1
    found = RegressionMetrics(Y, guess, sample_weight=w)
    assert found.undefined == ["y4"]
    assert found.r2 == pytest.approx(sk.r2_score(Y[:, :4], guess[:, :4], sample_weight=w))
    assert found.rmse == pytest.approx(sk.root_mean_squared_error(Y, guess, sample_weight=w))


@pytest.mark.parametrize(
    ("Y", "scores", "message"),
    [([0, 2], [0, 1], "0 or 1"), ([0, 1], [0, np.nan], "NaN"), ([0, 1], [0, 1, 2], "shape")],
)
def test_bad_input_is_named(Y, scores, message):
    with pytest.raises(ValueError, match=message):
        LabelMetrics(Y, scores, 0.5)


def hidden(Y, share=0.4):
    """Y with some entries missing, among them one whole row and one whole column."""
    Y = np.where(np.random.default_rng(5).random(Y.shape) < share, np.nan, Y)
    Y[3], Y[:, 2] = np.nan, np.nan
    return Y, ~np.isnan(Y)


@pytest.mark.parametrize("weighted", [False, True])
def test_missing_labels_are_judged_as_if_they_were_not_there(weighted):
    Y, scores, given = tied(0, weighted)
    (Y, known), w = hidden(Y), np.ones(60) if given is None else given
    P, W = scores / 1.5, np.broadcast_to(w[:, None], Y.shape)

    def pooled(metric, values):
        return metric(Y[known], values[known], sample_weight=W[known])

    def by_label(metric, values):
        columns = [(known[:, j], j) for j in (0, 1, 3, 4)]
        return np.mean([metric(Y[at], values[at], sample_weight=W[at]) for at in columns])

    def by_row(metric):
        rows = np.flatnonzero(known.any(axis=1))
        # A row with one known label has nothing to rank, like a row with no positive.
        pairs = [(Y[i, known[i]], scores[i, known[i]]) for i in rows]
        pairs = [(y, s) if len(y) > 1 else ([0, 0], [0, 0]) for y, s in pairs]
        return np.average([metric([y], [s]) for y, s in pairs], weights=w[rows])

    found = LabelMetrics(Y, scores, 0.6, sample_weight=given, probabilities=P)
    assert found.summary() == pytest.approx(
        {
            "macro_auc": by_label(sk.roc_auc_score, scores),
            "micro_auc": pooled(sk.roc_auc_score, scores),
            "macro_f1": by_label(sk.f1_score, scores > 0.6),
            "micro_f1": pooled(sk.f1_score, scores > 0.6),
            "hamming_loss": pooled(sk.hamming_loss, scores > 0.6),
            "ranking_loss": by_row(sk.label_ranking_loss),
            "average_precision": by_label(sk.average_precision_score, scores),
            "ranking_precision": by_row(sk.label_ranking_average_precision_score),
            "log_loss": pooled(sk.log_loss, P),
            "brier_score": pooled(sk.brier_score_loss, P),
        }
    )
    assert found.undefined == ["y2"]
    assert found.table().known.tolist() == known.sum(axis=0).tolist()


def test_missing_real_targets_are_left_out():
    _, Y, w = tied(1, True)
    guess = Y + np.random.default_rng(0).normal(size=Y.shape)
    Y, known = hidden(Y)
    found = RegressionMetrics(pd.DataFrame(Y).astype("Float64"), guess, sample_weight=w)
    for name, metric in {"r2": sk.r2_score, "rmse": sk.root_mean_squared_error}.items():
        columns = [(known[:, j], j) for j in (0, 1, 3, 4)]
        expected = [metric(Y[at], guess[at], sample_weight=w[at[0]]) for at in columns]
        assert getattr(found, name) == pytest.approx(np.mean(expected))
    assert (found.undefined, found.n_known[2]) == (["2"], 0)


def test_classes_get_the_multiclass_log_loss_and_brier_score():
    rng = np.random.default_rng(0)
    y, P = rng.integers(0, 4, 50), rng.dirichlet(np.ones(4), 50)
    Y = np.eye(4)[y]
    Y[:5] = np.nan
    found = LabelMetrics(Y, P, None, probabilities=P)
    assert found.log_loss == pytest.approx(sk.log_loss(y[5:], P[5:]))
    assert found.brier_score == pytest.approx(((P - Y)[5:] ** 2).sum() / 45)


def test_probabilities_are_optional_and_checked():
    assert "log_loss" not in LabelMetrics([0, 1], [0, 1], 0.5).summary()
    both_classes = [[0.8, 0.2], [0.5, 0.5]]
    found = LabelMetrics([0, 1], [0, 1], 0.5, probabilities=both_classes)
    assert found.log_loss == pytest.approx(sk.log_loss([0, 1], both_classes))
    with pytest.raises(ValueError, match="between 0 and 1"):
        LabelMetrics([0, 1], [0, 1], 0.5, probabilities=[-2, 2])


def test_the_predicted_class_leads_even_when_probabilities_round_to_a_tie():
    found = probabilities(np.array([[50.0, 60, -900], [-900, -800, -1000]]), exclusive=True)
    assert found.argmax(axis=1).tolist() == [1, 1]
    np.testing.assert_allclose(found.sum(axis=1), 1)

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk

from stnr.learning import LabelMetrics, RegressionMetrics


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

"""What a report claims: its evidence, its order in time, and rows far from the training data."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score

import stnr
from stnr.learning import Dictionary, FeatureScaler, fit
from stnr.learning._features.ranges import far_notices
from stnr.learning._pipeline import order, turns
from stnr.learning._progress import listening

GIVEN = {"alpha": 0.05, "beta": 0.01, "folds": 2}
RIDGE = {"alpha": 0, "beta": 0, "ridge": "cv", "folds": 3}


def predictions(report):
    return report._held_out_table().filter(like="(predicted)").to_numpy()


def test_every_row_is_predicted_once_by_a_fit_that_prepared_and_tuned_without_it(regression):
    X, Y = regression
    report = fit(X, Y, **RIDGE)
    table, evidence = report._held_out_table(), report.evidence
    assert (table.index.tolist(), evidence.n_rows) == (list(range(1, 121)), 120)
    assert np.flatnonzero(table.turn == 1).tolist() == report.held_out.tolist()
    last = (table.turn == 4).to_numpy()
    alone = fit(X[~last], Y[~last], holdout=0, **RIDGE).model
    np.testing.assert_allclose(predictions(report)[last], alone.predict(X[last]), atol=1e-6)
    assert evidence.score.estimate == pytest.approx(r2_score(Y, predictions(report)))
    assert evidence.score.low < evidence.score.estimate < evidence.score.high
    assert evidence.over_ridge == (0, 0, 0)


def test_planted_patterns_are_confirmed_and_a_target_of_noise_is_marked(regression):
    X, Y = regression
    report = fit(X, np.c_[Y, np.random.default_rng(1).normal(size=120)], **GIVEN)
    found, text = report.to_dict(), str(report)
    assert text.startswith("Better than a constant")
    assert next(iter(found)) == "evidence"
    assert report.evidence.confirmed_patterns == len(found["patterns"]) == 2
    assert [each["predicted"] for each in found["evidence"]["targets"]] == [True] * 4 + [False]
    assert "predicted" in text.splitlines()[-1]
    assert "after rotation" in text


@pytest.mark.parametrize("n", [30, 120])
@pytest.mark.parametrize("kind", ["real", "labels", "classes"])
def test_noise_has_no_findings_and_no_notices(kind, n):
    rng = np.random.default_rng(n)
    X, Y = rng.normal(size=(n, 10)), rng.normal(size=(n, 4))
    Y = {"real": Y, "labels": 1 * (Y > 0.5), "classes": np.eye(4)[Y.argmax(axis=1)]}[kind]
    report = fit(X, Y, alpha=0.001, beta=0.001, folds=2)
    assert report.model.theta.any()
    assert (report.evidence.confirmed_patterns, report.to_dict()["patterns"]) == (0, [])
    assert report.notices == []
    for shown in (str(report), report._repr_html_()):
        assert "better than a constant, so no pattern or feature is a finding" in shown
        assert not any(f"{name} " in shown or f"{name}," in shown for name in ("x1", "x2", "x3"))


def test_a_test_file_large_data_and_no_holdout_do_not_rotate(regression, monkeypatch):
    assert fit(stnr.Dataset(*regression, n_train=80), **GIVEN).evidence.n_rows == 40
    unchecked = fit(*regression, holdout=0, **GIVEN)
    assert unchecked.evidence is None
    assert "Leading patterns, unchecked" in str(unchecked)
    monkeypatch.setattr(turns, "MOST_ROWS", 119)
    report = fit(*regression, **GIVEN)
    assert report.evidence.n_rows == 30
    assert report.evidence.score.estimate == pytest.approx(report.metrics["r2"])


def test_no_turn_divides_a_group_and_intervals_count_groups(regression):
    groups = np.arange(120) % 12
    report = fit(*regression, groups=groups, **GIVEN)
    assert report._held_out_table().turn.groupby(groups).nunique().max() == 1
    assert "120 rows in 12 groups" in str(report)
    lone = fit(*regression, groups=groups % 2, **GIVEN)  # one held-out group shows nothing
    assert not lone.evidence.over_constant.low > 0
    json.dumps(lone.to_dict(), allow_nan=False)


def test_walks_get_a_notice_and_in_order_no_findings():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(200, 20)).cumsum(axis=0), rng.normal(size=(200, 3)).cumsum(axis=0)
    shuffled, ordered = fit(X, Y, **RIDGE), fit(X, Y, ordered=True, **RIDGE)
    assert shuffled.metrics["r2"] > 0.7
    assert "ordered=True" in shuffled.notices[0]
    assert "--ordered" in str(shuffled)
    assert ordered.held_out.tolist() == list(range(150, 200))
    assert all(train.max() < test.min() for train, test in ordered.estimator.cv)
    assert ordered.estimator.cv[-1][1].max() == 199  # the final fit's folds reach the newest row
    assert not ordered.evidence.over_constant.low > 0
    assert "ordered=True" not in " ".join(ordered.notices)


def test_in_order_a_true_relation_between_trends_is_found_and_a_false_one_is_not():
    rng, found = np.random.default_rng(0), []
    for _ in range(6):
        X, unrelated = rng.normal(size=(2, 200, 6)).cumsum(axis=1)
        for Y in (X[:, :3] + rng.normal(size=(200, 3)), unrelated):
            report = fit(X, Y, ordered=True, **RIDGE)
            found.append(report.evidence.over_constant.low > 0)
    assert (sum(found[::2]) >= 4, sum(found[1::2])) == (True, 0)


def test_in_order_a_stacked_estimator_predicts_later_rows_only(labels):
    leaks = []

    class Watched(Ridge):
        def fit(self, X, y):
            self.times_ = X[:, 0]
            return super().fit(X, y)

        def predict(self, X):
            unseen = np.setdiff1d(X[:, 0], self.times_)
            leaks.extend(unseen < self.times_.max())
            return super().predict(X)

    X = np.c_[np.arange(120), labels[0]]
    fit(X, labels[1], dictionary=Dictionary([Watched()]), ordered=True, **GIVEN)
    assert leaks
    assert not any(leaks)


def test_cuts_in_time_keep_groups_whole_or_say_why_not():
    assert order.last_rows(20, 0.75, np.arange(20) // 7)[1].tolist() == list(range(14, 20))
    with pytest.raises(ValueError, match="both the order and the groups"):
        order.last_rows(20, 0.75, np.arange(20) % 2)


def test_a_wild_value_is_named_decides_the_score_and_can_be_held_in(regression):
    X, Y = regression[0].copy(), regression[1]
    X[17, 0] = 1250
    wild, held = fit(X, Y, **GIVEN), fit(X, Y, scaling="clipped", **GIVEN)
    assert "row 18 has x1 = 1250" in wild.notices[0]
    assert "A few rows decide the score: without row 18" in str(wild)
    assert wild.evidence.score.estimate < -10
    assert held.evidence.score.estimate > 0.3
    assert "held near" in held.notices[0]


def test_a_saved_model_keeps_its_ranges_and_its_clipping(regression):
    X, Y = regression
    fit(X, Y, scaling="clipped", holdout=0, **GIVEN).model.save(file := io.BytesIO())
    model, new = stnr.load_model(file), X[:3].copy()
    assert far_notices(model, X) == []
    new[1, 0], edge = -500, new.copy()
    edge[1, 0] = X[:, 0].min() - np.ptp(X[:, 0]) / 2
    np.testing.assert_allclose(model.predict(new), model.predict(edge))
    assert "row 2 has x1 = -500" in far_notices(model, new)[0]


def test_clipping_reaches_the_zeros_that_a_sparse_matrix_does_not_store():
    scaler = FeatureScaler("clipped").fit(sparse.csr_array([[10.0, 0], [12, 1], [11, 0]]))
    found = scaler.transform(sparse.csr_array([[0.0, 9], [99, 0]])).toarray()
    np.testing.assert_allclose(found, scaler.transform(np.array([[9, 1.5], [13, 0]])))


def test_the_vocabulary_is_chosen_without_the_held_out_rows():
    rng = np.random.default_rng(0)
    y = rng.normal(size=60)
    words = [f"plain text {'high' if v > 0 else 'low'} pair{i // 2}" for i, v in enumerate(y)]
    table = pd.DataFrame({"note": words, "size": rng.normal(size=60), "y": y})
    report = fit(stnr.load(table, "y", text="note"), **RIDGE)
    train = table.drop(index=report.held_out)
    alone = fit(stnr.load(train, "y", text="note"), holdout=0, **RIDGE).model
    held = table.iloc[report.held_out]
    assert report.metrics["r2"] == pytest.approx(r2_score(held.y, alone.predict(held)))
    assert len(alone.feature_names) < len(report.model.feature_names) == 35


def test_targets_eight_times_apart_are_scaled_when_tuned_and_else_pointed_out(regression):
    X, Y = regression[0], regression[1] * [8, 8, 1, 1]
    assert fit(X, Y, folds=2, holdout=0).to_dict()["scaled_targets"]
    assert "scale_targets=True" in fit(X, Y, holdout=0, **GIVEN).notices[-1]
    assert not fit(X, Y, holdout=0, scale_targets=False, **GIVEN).notices


def test_progress_rises_to_the_end_and_can_cancel(regression):
    shares = []
    with listening(lambda share, text: shares.append(share)):
        fit(*regression, **RIDGE)
    assert shares == sorted(shares)
    assert (len(shares) > 20, shares[-1]) == (True, pytest.approx(1))

    def cancel(share, text):
        if "turn 2" in text:
            raise KeyboardInterrupt

    with listening(cancel), pytest.raises(KeyboardInterrupt):
        fit(*regression, **RIDGE)

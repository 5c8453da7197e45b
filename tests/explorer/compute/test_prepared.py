"""The explorer prepares data as `stnr.fit` does, and within its limits."""

import pkgutil
import re

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import accuracy_score, log_loss

import stnr
from stnr.explorer._compute.prepared import MOST_ENTRIES, MOST_TARGETS, check_theta
from stnr.explorer._compute.sources import own_source
from stnr.explorer._ui.state import State

USUAL = {"alpha_share": 0.2, "beta_share": 0.15}


def solved(X, Y, **settings):
    return State(own_source(stnr.Dataset(X, Y), "data"), settings).wait()


def test_rows_with_some_targets_are_kept():
    data = stnr.make_planted(80, 12, 4, rank=2, density=0.3)
    X, Y = data.X, data.Y
    Y[:, 0] = 0
    X[:3, 0] = Y[::2, 1] = Y[-1] = np.nan
    result = solved(X, Y, **USUAL)
    prepared, notices = result.prepared, " ".join(result.prepared.notices)
    assert sorted([*prepared.train, *prepared.test]) == list(range(79))
    for told in ("Left out 1 of 80 rows", "44 of 320 target values", "Filled 3 missing values"):
        assert told in notices
    assert result.scores.left_out == result.scores.ignored == ["y1"]


def test_a_rare_label_is_on_both_sides_of_every_split():
    X, Y = np.random.default_rng(0).normal(size=(80, 3)), np.zeros((80, 2))
    Y[:4, 0] = Y[::2, 1] = 1
    for seed in range(5):
        assert solved(X, Y, seed=seed, **USUAL).prepared.Y_test[:, 0].sum() == 1


def test_every_row_of_exclusive_classes_gets_one_class():
    explorer = stnr.explore(data="digits")
    prepared = explorer._state.prepared
    predicted = explorer.estimator.predict(prepared.dataset.X[prepared.test])
    assert (predicted.sum(axis=1) == 1).all()
    assert explorer.metrics["accuracy"] == pytest.approx(accuracy_score(prepared.Y_test, predicted))


def test_targets_in_different_units_are_all_predicted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 6))
    Y = (X[:, :3] + 0.2 * rng.normal(size=(200, 3))) * [1e4, 1, 1e-3]
    assert solved(X, Y).scores.held_out["r2"] > 0.9


def test_hiding_is_nested_and_spares_the_held_out_rows():
    none, some, more = (State(settings={"hidden_share": s}).wait().prepared for s in (0, 0.3, 0.6))
    few, many = np.isnan(some.Y_train), np.isnan(more.Y_train)
    assert (few.mean(), many.mean()) == pytest.approx((0.3, 0.6), abs=0.03)
    assert many[few].all()
    np.testing.assert_array_equal(more.Y_train[~many], none.Y_train[~many])
    np.testing.assert_array_equal(more.Y_test, none.Y_test)


def test_the_logistic_loss_is_the_one_solved_and_scored():
    result = State(settings={"loss": "logistic", "hidden_share": 0.3}).wait()
    prepared, solution = result.prepared, result.solution
    known = ~np.isnan(prepared.Y_train)
    chances = 1 / (1 + np.exp(-solution.predict(prepared.G_train)))
    misfit = log_loss(prepared.Y_train[known], chances[known])
    penalty = solution.alpha * np.linalg.norm(solution.theta, "nuc")
    penalty += solution.beta * np.abs(solution.theta).sum()
    assert result.scores.misfit == pytest.approx(misfit)
    assert solution.objective == pytest.approx(misfit + penalty)


def test_real_targets_keep_the_squared_loss():
    result = State(settings={"data": "planted-regression", "loss": "logistic", **USUAL}).wait()
    assert result.prepared.loss == result.solution.loss == "squared"


def test_refining_shrinks_less_and_keeps_the_convex_fit():
    state = State(settings={"data": "planted-regression", "alpha_share": 0.1, "beta_share": 0.1})
    plain = state.wait()
    state.refine = True
    refined = state.wait()
    errors = [np.linalg.norm(r.solution.theta - r.prepared.true_theta) for r in (refined, plain)]
    assert errors[0] < 0.8 * errors[1]
    assert refined.convex.objective == pytest.approx(plain.solution.objective, rel=2e-6)


def test_a_huge_dictionary_is_refused_with_advice_that_can_be_followed():
    X = np.random.default_rng(0).random((1000, 400))
    with pytest.raises(ValueError, match="too large for the explorer") as caught:
        solved(X, np.arange(1000.0), dictionary="polynomial")
    (name,) = re.findall(r"stnr[.\w]+", str(caught.value))
    assert pkgutil.resolve_name(name) is stnr.learning.Dictionary


def test_the_limits_on_theta_are_where_the_manual_says():
    assert (MOST_ENTRIES, MOST_TARGETS) == (5_000_000, 2000)
    check_theta(2500, 2000)
    for h, k in [(2501, 2000), (1, 2001)]:
        with pytest.raises(ValueError, match=f"{h:,} × {k:,}"):
            check_theta(h, k)


@pytest.mark.parametrize(("h", "k"), [(3, 2001), (5001, 1000)])
def test_a_huge_theta_is_refused(h, k):
    with pytest.raises(ValueError, match=f"{h:,} × {k:,}"):
        solved(sparse.eye_array(4, h, format="csr"), np.arange(4.0 * k).reshape(4, k))


@pytest.mark.parametrize("beta_share", [0.01, 0.6, 1])
def test_sparse_rows_are_scored_by_the_features_in_use(beta_share):
    rng = np.random.default_rng(0)
    X = sparse.random_array((80, 60), density=0.2, format="csr", random_state=rng)
    source = own_source(stnr.Dataset(X, X[:, :3].toarray() + rng.normal(0, 0.1, (80, 3))), "data")
    result = State(source, {"alpha_share": 0.01, "beta_share": beta_share}).wait()
    prepared, solution = result.prepared, result.solution
    expected = prepared.G_test.toarray() @ solution.theta + solution.intercept
    np.testing.assert_allclose(prepared.held_out_scores(solution), expected)

import pickle
import threading
from contextlib import suppress
from itertools import islice

import joblib
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_predict, cross_val_score

import stnr
from stnr.learning import GridWarning, PenaltySearch
from stnr.learning._selection import elimination
from stnr.learning._selection.grids import RIDGES


def adaptive(*data, **options):
    return PenaltySearch(*data, search="adaptive", **options)


def fits(search):
    return np.isfinite(search.scores).sum()


def planted(theta, n, noise, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(theta)))
    return X, X @ theta + noise * rng.normal(size=(n, theta.shape[1]))


def on_surface(surface, data, **options):
    """Search a made-up score: a function of the three positions, the same on every fold."""

    def scorer(solution, train, test):
        penalties = solution.alpha, solution.beta, solution.ridge
        axes = search.alphas, search.betas, search.ridges
        place = [axis.tolist().index(value) for axis, value in zip(axes, penalties, strict=True)]
        return surface(*place) + 0.01 * test.Y[0, 0]

    grid = adaptive(*data, **options)  # given as lists, its axes do not grow
    axes = {"alphas": grid.alphas, "betas": grid.betas, "ridges": grid.ridges}
    search = adaptive(*data, scoring=scorer, cv=3, tol=0.1, **axes)
    return search.run()


@pytest.mark.parametrize("task", ["regression", "labels"])
def test_it_scores_as_the_whole_grid_does_with_a_fraction_of_the_fits(task, request):
    data = request.getfixturevalue(task)
    whole, search = PenaltySearch(*data, task=task).run(), adaptive(*data, task=task).run()
    best, error = search.best(), whole.best().standard_error
    assert whole.mean[best.position] >= whole.best().score - 0.1 * error
    assert fits(search) < fits(whole) / 4
    solved = np.isfinite(search.scores)
    np.testing.assert_allclose(search.scores[solved], whole.scores[solved], atol=0.03)

    simple, expected = search.one_standard_error(), whole.one_standard_error()
    assert simple.position == expected.position


@pytest.mark.parametrize(
    "summit", [(0, 0, 5), (8, 1, 5), (1, 6, 5), (8, 6, 1), (8, 6, 5), (6, 2, 5)], ids=str
)
def test_it_climbs_to_any_corner_or_edge(summit, regression):
    def surface(*place):
        return -np.abs(np.subtract(place, summit)).sum()

    assert on_surface(surface, regression, ridges=6).best().position == summit


def test_it_finds_a_blend_of_all_three_penalties(regression):
    def surface(i, j, r):
        return -((i - 4) ** 2 + (j - 2) ** 2 + (r - 2) ** 2)

    assert on_surface(surface, regression, ridges=6).best().position == (4, 2, 2)


def test_it_follows_a_crest_that_no_single_penalty_can(regression):
    def surface(i, j, _):
        return -abs(i + j - 6) - 0.1 * j

    assert on_surface(surface, regression).best().position == (6, 0, 0)


def test_it_crosses_a_valley_to_a_higher_hill_on_the_trace_norm_edge(regression):
    def surface(i, j, _):
        return max(-abs(i - 3) - abs(j - 2), 1.5 - abs(i - 1) - 3 * abs(j - 6))

    assert on_surface(surface, regression).best().position == (1, 6, 0)


def test_fine_axes_are_crossed_in_long_steps(regression):
    def surface(i, j, _):
        return -abs(i - 70) - abs(j - 13)

    search = on_surface(surface, regression, alphas=100, betas=100)
    assert search.best().position == (70, 13, 0)
    assert np.isfinite(search.mean).sum() < 25


def test_points_without_a_score_are_left_behind(regression):
    def surface(i, j, _):
        return np.nan if i == 3 else -abs(i - 5) - abs(j - 3)

    assert on_surface(surface, regression).best().position == (5, 3, 0)


def test_dense_coefficients_of_full_rank_end_at_ridge():
    data = planted(np.random.default_rng(1).normal(size=(30, 30)), 50, 3.0)
    best = adaptive(*data, ridges=RIDGES).run().best()
    assert best.ridge > 0
    assert best.score > adaptive(*data).run().best().score


def test_each_pure_penalty_is_tuned_on_request(regression):
    options = {"alphas": 6, "betas": 5, "ridges": 6, "cv": 3}
    search = adaptive(*regression, **options).run()
    for free in ("alpha", "beta", "ridge"):
        fixed = {name: 0 for name in ("alpha", "beta", "ridge") if name != free}
        line = PenaltySearch(*regression, **options | {f"{name}s": [0] for name in fixed}).run()
        found = search.best(**fixed)
        assert found[:3] == line.best()[:3]
        before = fits(search)
        assert found in list(search.climb(**fixed))
        assert fits(search) == before
    with pytest.raises(ValueError, match=r"no alpha is 0\.123"):
        search.best(alpha=0.123)


def test_the_tuned_ridge_is_scikit_learns(regression):
    X, Y = regression
    search = adaptive(X, Y, ridges=RIDGES).run()
    ridges = [Ridge(ridge * 96 * 4) for ridge in search.ridges]
    scoring = "neg_mean_squared_error"
    means = [cross_val_score(r, X, Y, cv=search.folds, scoring=scoring).mean() for r in ridges]
    assert np.nanmax(search.mean[-1, -1]) == pytest.approx(max(means), rel=1e-3)
    point = search.best(alpha=0, beta=0)
    expected = cross_val_predict(ridges[point.position[2]], X, Y, cv=search.folds)
    np.testing.assert_allclose(search.out_of_fold(point), expected)


def test_the_logistic_loss_with_missing_labels_is_scikit_learns(labels):
    X, y = labels[0], labels[1][:, 0].astype(float)
    y[::4] = np.nan
    search = adaptive(X, y, task="labels", loss="logistic", ridges=6, cv=3, tol=1e-8).run()
    point = search.best(alpha=0, beta=0)
    for split, score in zip(search.folds, search.scores[point.position], strict=True):
        train, test = (rows[~np.isnan(y[rows])] for rows in split)
        peer = LogisticRegression(C=1 / (2 * point.ridge * len(train)), tol=1e-10)
        decisions = peer.fit(X[train], y[train]).decision_function(X[test])
        assert score == pytest.approx(roc_auc_score(y[test], decisions))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("search", ["grid", "adaptive"])
def test_the_logistic_loss_is_not_fitted_without_a_penalty(search, regression):
    X = regression[0]
    separable = (X[:, :2] > 0).astype(int)
    options = {"task": "labels", "loss": "logistic", "alphas": 3, "betas": 2, "cv": 2}
    found = PenaltySearch(X, separable, search=search, **options).run()
    assert np.isnan(found.scores[-1, -1]).all()
    assert found.best().score > 0.99
    assert found.progress == 1


def test_weights_groups_and_l1_weights_reach_every_fold(regression):
    rng = np.random.default_rng(0)
    groups = np.arange(120) // 6
    options = {"sample_weight": rng.uniform(size=120), "l1_weights": rng.uniform(0.2, 5, 12)}
    search = adaptive(*regression, groups=groups, tol=1e-9, alphas=[0.01], **options).run()
    (X, Y), best, weights = regression, search.best(), options["sample_weight"]
    assert best.beta > 0
    for (train, test), score in zip(search.folds, search.scores[best.position], strict=True):
        assert not set(groups[train]) & set(groups[test])
        on_fold = options | {"sample_weight": weights[train]}
        fit = stnr.solve(X[train], Y[train], *best[:2], fit_intercept=True, tol=1e-9, **on_fold)
        errors = ((fit.predict(X[test]) - Y[test]) ** 2).mean(axis=1)
        assert -score == pytest.approx(np.average(errors, weights=weights[test]), rel=1e-4)


def test_it_can_be_left_pickled_and_resumed_as_if_never_stopped(labels):
    whole, search = (adaptive(*labels, task="labels", ridges=6) for _ in range(2))
    assert search.progress == 0
    seen = list(islice(search, 2))
    assert 0 < search.progress < 1
    assert search.best().score >= max(point.score for point in seen)
    search = pickle.loads(pickle.dumps(search))
    assert list(search) == list(whole)
    assert search.progress == 1
    np.testing.assert_array_equal(search.scores, whole.scores)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_number_of_jobs_changes_nothing(backend, labels, capsys):
    def run(**options):
        search = adaptive(*labels, task="labels", ridges=6).run(**options)
        search.one_standard_error()
        return search.scores

    with joblib.parallel_config(backend):
        np.testing.assert_array_equal(run(n_jobs=3, progress=True), run(n_jobs=1))
    assert "Cross-validating" in capsys.readouterr().err


def test_results_have_means_only_for_complete_points(regression):
    search = adaptive(*regression).run()
    results = search.results()
    splits = np.array([results[f"split{f}_test_score"] for f in range(5)])
    np.testing.assert_allclose(results["mean_test_score"], splits.mean(axis=0))
    assert (np.isfinite(splits[0]) & np.isnan(splits[-1])).any()
    assert results["params"][results["rank_test_score"].argmin()]["alpha"] == search.best().alpha


@pytest.mark.parametrize("cv", [[(np.arange(80), np.arange(80, 120))], 2, 40], ids=["1", "2", "40"])
def test_any_number_of_folds(cv, regression):
    options = {"cv": cv, "alphas": 5, "betas": 3}
    whole = PenaltySearch(*regression, **options).run()
    best = adaptive(*regression, **options).run().best()
    assert whole.mean[best.position] == pytest.approx(whole.best().score, rel=0.01)


def test_it_keeps_few_solutions_and_may_keep_no_problem(regression, monkeypatch):
    kept = adaptive(*regression, ridges=6).run()
    assert all(0 < len(fold.kept) <= 4 for fold in kept._folds)
    monkeypatch.setattr(elimination, "_MOST_ENTRIES", 0)
    lean = adaptive(*regression, ridges=6).run()
    assert not any("problem" in vars(fold) for fold in lean._folds)
    np.testing.assert_allclose(lean.scores, kept.scores, rtol=1e-6)


def test_the_estimators_choose_as_the_search_does(labels):
    model = stnr.SparseTraceNormClassifierCV(search="adaptive", ridges=6).fit(*labels)
    best = adaptive(*labels, task="labels", ridges=6).run().best()
    assert (model.alpha_, model.beta_, model.ridge_) == best[:3]
    assert model.cv_results_["params"][model.best_index_] == model.best_params_
    assert model.best_score_ == np.nanmax(model.cv_results_["mean_test_score"])


def test_a_narrow_grid_and_an_unknown_search_are_named(regression):
    with pytest.warns(GridWarning, match="smaller") as caught:
        stnr.SparseTraceNormRegressorCV(search="adaptive", alphas=[0.9, 0.4]).fit(*regression)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="Unknown search 'random'"):
        stnr.SparseTraceNormRegressorCV(search="random").fit(*regression)


@pytest.mark.parametrize("search", ["grid", "adaptive"])
def test_a_blind_scorer_is_named_and_the_loss_decides(search, regression):
    options = {"alphas": 5, "betas": 3, "cv": 3, "search": search}
    blind = PenaltySearch(*regression, scoring=lambda *_: 1.0, **options).run()
    assert "gives 1 at every point" in blind.advice()[0]
    assert blind.best().position == PenaltySearch(*regression, **options).run().best().position


def test_an_interruption_does_not_wait_for_the_fits_that_are_running():
    started, may_end, told = threading.Event(), threading.Event(), []

    def fit(callback):
        started.set()
        may_end.wait(60)
        told.append(callback(None))

    with suppress(KeyboardInterrupt), elimination.thread_workers(2) as workers:
        running = workers.pool.submit(fit, workers.callback)
        started.wait(60)
        raise KeyboardInterrupt
    assert not running.done()
    may_end.set()
    running.result()
    assert told == [True]


def test_judging_by_the_rows_losses_saves_fits_and_hardly_any_score(regression, monkeypatch):
    patient = adaptive(*regression, ridges=6).run()
    monkeypatch.setattr(elimination, "_CHEAP_ENTRIES", 0)
    monkeypatch.setattr(elimination, "_FEW_TARGETS", 0)
    quick, best = adaptive(*regression, ridges=6).run(), patient.best()
    assert fits(quick) < fits(patient)
    assert quick.best().score >= best.score - 0.2 * best.standard_error

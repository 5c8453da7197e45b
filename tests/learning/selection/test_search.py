from itertools import islice

import joblib
import numpy as np
import pytest
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import cross_val_predict, cross_val_score

import stnr
from stnr.learning import PenaltySearch, out_of_fold_scores

SMALL = {"alphas": 4, "betas": 3, "cv": 3}


def test_the_grid_comes_from_the_data_and_has_both_edges(regression):
    search = PenaltySearch(*regression)
    limits = stnr.penalty_limits(*regression, fit_intercept=True)
    for axis, limit in zip((search.alphas, search.betas), limits, strict=True):
        assert (np.diff(axis) < 0).all()
        assert axis[[0, -2, -1]] == pytest.approx([0.6 * limit, 1e-3 * limit, 0])


def test_the_edges_equal_scikit_learns_lasso_and_ridge(regression):
    X, Y = regression
    search = PenaltySearch(X, Y, alphas=[0], betas=[0.02, 0], ridges=[0.1, 0], tol=1e-10).run()
    lasso, ridge = Lasso(0.02 * 4 / 2, tol=1e-12), Ridge(0.1 * 96 * 4)
    for model, place in [(lasso, (0, 0, 1)), (ridge, (0, 1, 0))]:
        expected = cross_val_score(model, X, Y, cv=search.folds, scoring="neg_mean_squared_error")
        np.testing.assert_allclose(search.scores[place], expected, rtol=1e-5)
    expected = cross_val_predict(lasso, X, Y, cv=search.folds)
    np.testing.assert_allclose(search.out_of_fold(search.best(beta=0.02, ridge=0)), expected, 1e-4)
    found = out_of_fold_scores(X, Y, 0, 0.02, task="regression")
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_iterating_can_stop_early_and_ends_where_run_does(labels):
    search = PenaltySearch(*labels, task="labels", **SMALL)
    seen = list(islice(search, 5))
    assert np.isfinite(search.mean).sum() == 5
    assert search.best().score == max(point.score for point in seen)
    assert len(list(search)) == len(search) == 12
    whole = PenaltySearch(*labels, task="labels", **SMALL).run()
    np.testing.assert_array_equal(search.scores, whole.scores)


@pytest.mark.parametrize(
    "backend",
    [
        "threading",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("loky", "multiprocessing")),
    ],
)
def test_parallel_runs_equal_a_serial_one(backend, labels, capsys):
    def run(**options):
        return PenaltySearch(*labels, task="labels", ridges=2, **SMALL).run(**options).scores

    with joblib.parallel_config(backend):
        np.testing.assert_array_equal(run(n_jobs=2, progress=True), run(n_jobs=1))
    assert "72/72" in capsys.readouterr().err


def test_best_edges_and_one_standard_error(regression):
    search = PenaltySearch(*regression).run()
    best, simple = search.best(), search.one_standard_error()
    assert best.score == search.mean.max()
    assert search.best(alpha=0).score == search.mean[-1].max()
    assert search.best(beta=0).score == search.mean[:, -1].max()
    assert best.standard_error == pytest.approx(search.scores[best.position].std(ddof=1) / 5**0.5)
    assert best.score - best.standard_error <= simple.score < best.score
    assert simple.nonzeros <= best.nonzeros
    assert search.advice() == []


@pytest.mark.parametrize(("alphas", "word"), [([0.4, 0.3], "smaller"), ([1e-3, 1e-4], "larger")])
def test_advice_on_a_narrow_grid(alphas, word, regression):
    X, Y = (part[:18] for part in regression)
    (sentence,) = PenaltySearch(X, Y, alphas=alphas, betas=[0]).run().advice()
    assert word in sentence


def test_auc_falls_back_where_no_fold_defines_it(labels):
    X, Y = (part[:8] for part in labels)
    assert PenaltySearch(X, Y, task="labels", cv=8).scoring == "mse"
    with pytest.raises(ValueError, match="no fold defines 'macro_auc'"):
        PenaltySearch(
            X, Y, task="labels", cv=8, alphas=2, betas=2, scoring="macro_auc"
        ).run().best()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": [-1]}, "alphas must"),
        ({"betas": 1}, "betas must"),
        ({"eps": 2}, "eps must"),
        ({"scoring": "macro_auc"}, "Unknown scoring"),
        ({"cv": []}, "at least one split"),
        ({"sample_weight": -np.ones(120)}, "negative"),
    ],
)
def test_bad_options_are_named(options, message, regression):
    with pytest.raises(ValueError, match=message):
        PenaltySearch(*regression, **options)

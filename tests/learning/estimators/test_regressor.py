import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import exceptions
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import Lasso
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import stnr
from stnr import SparseTraceNormRegressor as Regressor
from stnr import SparseTraceNormRegressorCV as RegressorCV
from stnr.learning import GridWarning

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")


def test_explicit_penalties_are_those_of_solve(regression):
    model = Regressor(0.05, 0.01, ridge=0.02).fit(*regression)
    solution = stnr.solve(*regression, 0.05, 0.01, ridge=0.02, fit_intercept=True)
    np.testing.assert_array_equal(model.coef_, solution.theta.T)
    assert (model.rank_, model.objective_) == (solution.rank, solution.objective)


def test_one_weighted_output_equals_lasso(regression):
    X, y, w = regression[0], regression[1][:, 0], np.arange(120) % 4
    model, lasso = Regressor(0, 0.1, tol=1e-12).fit(X, y, w), Lasso(0.05, tol=1e-12).fit(X, y, w)
    np.testing.assert_allclose(model.coef_, lasso.coef_, atol=1e-6)
    assert isinstance(model.intercept_, float)
    assert model.predict(X).shape == (120,)
    assert Regressor().fit(X, y[:, None]).predict(X).shape == (120, 1)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_defaults_are_useful_in_any_units(unit, regression):
    X, Y = regression[0] * unit, regression[1]
    assert Regressor().fit(X[:80], Y[:80]).score(X[80:], Y[80:]) > 0.65


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32])
@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csc_matrix, sparse.coo_array])
def test_every_form_of_input_gives_one_model(form, dtype, regression):
    X, Y = (regression[0] > 0).astype(float), regression[1]
    found = Regressor().fit(form(X.astype(dtype)), Y).predict(form(X.astype(dtype)))
    np.testing.assert_allclose(found, Regressor().fit(X, Y).predict(X), atol=1e-3)


def test_warm_start_saves_work_and_survives_a_new_shape(regression):
    X, Y = regression
    model = Regressor(solver="ag", warm_start=True)
    assert model.fit(X, Y).n_iter_ > model.fit(X, Y).n_iter_
    assert model.fit(X[:, :3], Y).coef_.shape == (4, 3)


@pytest.mark.parametrize("category", [stnr.ConvergenceWarning, exceptions.ConvergenceWarning])
@pytest.mark.parametrize("model", [Regressor(max_iter=1), RegressorCV(max_iter=1, alphas=2, cv=2)])
def test_either_filter_silences_running_out_of_iterations(model, category, regression):
    with pytest.warns(category):
        model.fit(*regression)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*duality gap")
        warnings.simplefilter("ignore", category)
        model.fit(*regression)


def test_a_memory_map_is_not_copied(tmp_path):
    X = np.lib.format.open_memmap(tmp_path / "X.npy", "w+", np.float32, (400_000, 50))
    X[:] = np.random.default_rng(0).random(X.shape, dtype=np.float32)
    y = X[:, 0].astype(float)
    tracemalloc.start()
    predictions = Regressor(0, 0).fit(X, y).predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.size * 8 / 2
    np.testing.assert_allclose(predictions, y, atol=1e-6)


def test_dask_arrays_stay_lazy(regression, monkeypatch):
    da = pytest.importorskip("dask.array")
    X, Y = regression
    expected = Regressor().fit(X, Y).predict(X)
    monkeypatch.setattr(da.Array, "__array__", lambda *_, **__: pytest.fail("loaded whole"))
    lazy = da.from_array(X, chunks=(25, 12))
    model = Regressor().fit(lazy, da.from_array(Y, chunks=(40, 4)))
    np.testing.assert_allclose(model.predict(lazy).compute(), expected, atol=1e-4)
    with pytest.raises(ValueError, match="3 features"):
        model.predict(lazy[:, :3])


@pytest.mark.parametrize("scoring", ["r2", "neg_mean_absolute_error"])
def test_the_twin_agrees_with_grid_search(scoring, regression):
    alphas, betas, cv = [0.2, 0.02, 0.0], [0.02, 0.0], KFold(3)
    grid = GridSearchCV(Regressor(), {"alpha": alphas, "beta": betas}, cv=cv, scoring=scoring)
    twin = RegressorCV(alphas=alphas, betas=betas, cv=cv, scoring=scoring, cv_tol=1e-8)
    expected, found = grid.fit(*regression).cv_results_, twin.fit(*regression).cv_results_
    for key in ("mean_test_score", "std_test_score", "split1_test_score", "rank_test_score"):
        np.testing.assert_allclose(found[key], expected[key], atol=1e-4)
    assert twin.best_index_ == grid.best_index_
    np.testing.assert_allclose(twin.coef_, grid.best_estimator_.coef_)
    assert len(pd.DataFrame(found)) == 6


def test_the_twin_in_a_pipeline_with_groups_and_a_ridge_axis(regression):
    twin = RegressorCV(alphas=4, betas=3, ridges=3, cv=GroupKFold(3), rule="one_se")
    groups = {"sparsetracenormregressorcv__groups": np.arange(120) // 10}
    assert make_pipeline(StandardScaler(), twin).fit(*regression, **groups).score(*regression) > 0.7
    assert len(twin.cv_results_["params"]) == 36
    assert twin.best_score_ < twin.cv_results_["mean_test_score"].max()


def test_a_narrow_grid_warns(regression):
    with pytest.warns(GridWarning, match="smaller one"):
        RegressorCV(alphas=[0.5, 0.4], betas=[0]).fit(*regression)


def test_a_small_memory_map_is_an_array(tmp_path):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(30, 5)), rng.normal(size=(30, 6000))
    np.save(tmp_path / "X.npy", X)
    found = Regressor().fit(np.load(tmp_path / "X.npy", mmap_mode="r"), Y)
    np.testing.assert_array_equal(found.coef_, Regressor().fit(X, Y).coef_)


@pytest.mark.parametrize("kind", [Regressor, partial(RegressorCV, alphas=4, betas=3, cv=3)])
def test_scaled_targets_make_the_units_irrelevant(kind, regression):
    (X, Y), units = regression, np.array([1e-3, 1, 5, 1e4])
    expected = kind(scale_targets=True).fit(X, Y).predict(X) * units
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The targets are on different scales")
        found = kind(scale_targets=True).fit(X, Y * units)
    np.testing.assert_allclose(found.predict(X), expected, rtol=1e-3)
    with pytest.warns(UserWarning, match="target 3 is .* target 0 is .*scale_targets=True"):
        unscaled = kind().fit(X, Y * units)
    assert unscaled.score(X, Y * units) < found.score(X, Y * units) - 0.1


def test_scaling_equals_scikit_learns_transformed_target(regression):
    X, Y = regression[0], np.column_stack([regression[1] * [1, 2, 30, 400], np.full(120, 0.1)])
    expected = TransformedTargetRegressor(Regressor(tol=1e-12), transformer=StandardScaler())
    found = Regressor(tol=1e-12, scale_targets=True, warm_start=True).fit(X, Y)
    np.testing.assert_allclose(found.predict(X), expected.fit(X, Y).predict(X), rtol=1e-5)
    assert found.n_iter_ > found.fit(X, Y).n_iter_


def test_dask_targets_are_scaled_too(regression):
    da = pytest.importorskip("dask.array")
    X, Y, w = regression[0], regression[1] * [1, 2, 30, 400], np.arange(120) % 3
    found = Regressor(scale_targets=True).fit(da.from_array(X, 25), da.from_array(Y, 40), w)
    expected = Regressor(scale_targets=True).fit(X, Y, w)
    np.testing.assert_allclose(found.target_scale_, expected.target_scale_)
    np.testing.assert_allclose(found.predict(X), expected.predict(X), rtol=1e-3)


def test_target_names_are_kept_until_the_next_fit(regression):
    X, Y = regression
    model = Regressor().fit(X, pd.DataFrame(Y, columns=list("abcd")))
    assert model.target_names_in_.tolist() == list("abcd")
    assert not hasattr(model.fit(X, Y), "target_names_in_")


def test_l1_weights_act_as_rescaled_features(regression):
    (X, Y), weights = regression, np.geomspace(0.2, 5, 12)
    found = Regressor(0, 0.02, l1_weights=weights, tol=1e-12).fit(X, Y)
    lasso = Lasso(0.02 * 4 / 2, tol=1e-12).fit(X / weights, Y)
    np.testing.assert_allclose(found.coef_, lasso.coef_ / weights, atol=1e-5)


@pytest.mark.parametrize("kind", [Regressor, partial(RegressorCV, alphas=[0.01], betas=[0.01])])
def test_l1_weights_are_laid_out_like_the_coefficients(kind, regression):
    X, Y = regression[0][:, :4], regression[1]  # square, so that a transposition could pass unseen
    weights = np.ones((4, 4))
    weights[0, 1] = 1e3
    coef = kind(l1_weights=weights).fit(X, Y).coef_
    assert coef[0, 1] == 0 != coef[1, 0]
    with pytest.raises(ValueError, match=r"expected \(12,\).* or \(4, 12\)"):
        kind(l1_weights=np.ones((12, 4))).fit(*regression)


def test_targets_whose_squares_overflow_or_vanish_are_scaled(regression):
    (X, Y), units = regression, np.array([1e-170, 1, 1, 1e170])
    found = Regressor(scale_targets=True).fit(X, Y * units)
    np.testing.assert_allclose(found.target_scale_, Y.std(axis=0) * units)

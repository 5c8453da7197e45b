import pickle
from itertools import islice

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score

import stnr
from stnr.learning import GridWarning, PenaltySearch

AXES = ("alphas", "betas", "ridges")
SEARCHES = pytest.mark.parametrize("search", ["grid", "adaptive"])


def spectra(n, h):
    """A few patterns of very different sizes, of which only weak penalties let a fit use all."""
    rng = np.random.default_rng(0)
    amounts = rng.normal(size=(n, 8))
    X = (amounts * np.geomspace(1, 1e-3, 8)) @ rng.normal(size=(8, h))
    X += 1e-5 * rng.normal(size=(n, h))
    return X, amounts @ rng.normal(size=(8, 2)) + 0.3 * rng.normal(size=(n, 2))


def peaks(n, h):
    """Overlapping peaks. The score has a low hill, a long level stretch, and then a high hill."""
    rng = np.random.default_rng(0)
    shapes = np.exp(-((np.linspace(0, 1, h) - rng.uniform(0.2, 0.8, (8, 1))) ** 2) / 0.03)
    amounts = rng.random((n, 8))
    X = amounts @ shapes + 1e-4 * rng.normal(size=(n, h))
    return X, amounts[:, :2] + 0.005 * rng.normal(size=(n, 2))


def along(name, data, **options):
    return PenaltySearch(*data, cv=3, **dict.fromkeys(AXES, (0,)) | {name: 8} | options)


@SEARCHES
@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("h", [30, 60], ids=["tall", "wide"])
def test_each_penalty_goes_on_to_the_error_of_the_best_ridge(name, search, h):
    data = spectra(60, h)
    found = along(name, data, search=search).run()
    peer = max(
        cross_val_score(Ridge(a), *data, cv=found.folds, scoring="neg_mean_squared_error").mean()
        for a in np.logspace(-7, -3, 3)
    )
    axis = getattr(found, name)
    assert (np.diff(axis) < 0).all()
    assert found.best().score > 1.5 * peer
    assert found.advice() == []
    assert found.progress == 1
    assert len(found.results()["params"]) == len(axis)


@pytest.mark.parametrize("h", [30, 60], ids=["tall", "wide"])
def test_the_ridge_baseline_crosses_a_level_stretch_within_a_search_of_all_three(h):
    data = peaks(60, h)
    found = PenaltySearch(*data, cv=3, ridges=8, search="adaptive").run()
    peer = cross_val_score(Ridge(1e-7), *data, cv=found.folds, scoring="neg_mean_squared_error")
    assert np.nanmax(found.mean[-1, -1]) > 1.2 * peer.mean()


@SEARCHES
def test_a_given_grid_stays_and_says_that_it_ends_too_soon(search):
    data, options = spectra(60, 60), {"alphas": [0], "cv": 3, "search": search}
    with pytest.warns(GridWarning, match="best ridge.* smaller"):
        model = stnr.SparseTraceNormRegressorCV(betas=[0], ridges=[1, 0.01], **options).fit(*data)
    assert model.ridges_.tolist() == [1, 0.01]
    found = along("betas", data, eps=0.01, search="adaptive").run()
    assert len(found.betas) == 8


@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("sign", [1, -1], ids=["stronger", "weaker"])
def test_growth_ends_with_a_warning_if_the_score_never_levels_off(name, sign, regression):
    def scorer(solution, train, test):
        penalty = solution.alpha + solution.beta + solution.ridge
        return sign * np.log(penalty) if penalty else -100.0

    found = along(name, regression, scoring=scorer, search="adaptive").run()
    assert len(getattr(found, name)) > 8
    assert ("larger" if sign > 0 else "smaller") in found.advice()[0]


@SEARCHES
def test_iterating_and_resuming_grow_the_axis_as_running_does(search):
    whole, left = (along("ridges", spectra(60, 60), search=search) for _ in range(2))
    points = list(whole)
    assert len({point.ridge for point in points}) == len(points)
    list(islice(left, len(points) - 1))
    resumed = pickle.loads(pickle.dumps(left)).run()
    assert resumed.best() == whole.best()


@pytest.mark.parametrize("protected", [1, 60], ids=["one", "most"])
@pytest.mark.parametrize("weight", [1e-2, 1e-6])
@pytest.mark.parametrize("tuned", [False, True], ids=["default", "tuned"])
def test_protecting_features_leaves_the_others_their_coefficients(protected, weight, tuned):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(300, 100))
    Y = X[:, [0, -3, -2, -1]].sum(axis=1) + rng.normal(size=300)
    options = {"l1_weights": np.where(np.arange(100) < protected, weight, 1.0)}
    model = stnr.SparseTraceNormRegressor(**options)
    if tuned:
        model = stnr.SparseTraceNormRegressorCV(alphas=[0], search="adaptive", cv=3, **options)
    assert (model.fit(X, Y).coef_[-3:] > 0.6).all()


@pytest.mark.parametrize("noise", [0, 0.01, 1])
def test_ordinary_data_keeps_the_grid_that_was_asked_for(noise):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(40 if noise == 0 else 100, 10))
    Y = X[:, :3] @ rng.normal(size=(3, 3)) + noise * rng.normal(size=(len(X), 3))
    assert PenaltySearch(X, Y, alphas=4, betas=4, cv=3).run().mean.shape == (4, 4, 1)

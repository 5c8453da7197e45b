"""Counts, covariates, whole features and a shared part, in every view that shows a fit."""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.explorer._views.mount import Mount
from stnr.explorer._views.steps.use import SLIDERS_FILES

VIEWS = ("overview", "objective", "map", "paths", "patterns", "race", "compare", "outputs", "row")


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=["a", "b", "c", "batch"])
    frame["hours"] = rng.uniform(1, 9, 60)
    for name, slope in {"cod": 0.7, "eel": 0.3, "ray": 0.5}.items():
        frame[name] = rng.poisson(frame["hours"] * np.exp(slope * frame["a"] + frame["batch"] / 2))
    return own_source(stnr.load(frame, "-3", covariates="batch", exposure="hours"), "counts")


def words(text):
    return " ".join(re.sub(r"<[^>]*>", " ", text.markup).split())


def test_past_its_penalties_maxima_the_fit_is_the_covariates_poisson_regression(open_view, counts):
    view = open_view("row", counts, alpha_share=2)
    result, data = view.state.result, counts.load()
    train, at = result.prepared.train, result.prepared.test[0]
    hours, batch = np.exp(data._offset), data.X[:, 3:]
    rates = data.Y[train, 0] / hours[train]
    peer = PoissonRegressor(alpha=0, tol=1e-10).fit(batch[train], rates, hours[train])
    assert view._row.predicted[0] == pytest.approx(hours[at] * peer.predict(batch)[at], rel=1e-2)
    assert not result.theta.any()


@pytest.mark.parametrize("settings", [{}, {"sparsity": "features", "ridge": 0.01, "shared": 1}])
def test_the_formula_adds_up_and_the_exports_agree(open_view, counts, settings):
    view = open_view("objective", counts, alpha_share=0.1, beta_share=0.1, **settings)
    shown, result, data = words(view._text), view.state.result, counts.load()
    assert "poisson" in shown
    assert ("Σ i ‖Θ i ‖ 2" in shown) == bool(settings)
    values = re.findall(r"(?:misfit|penalty|objective) ([\d.]+)(?!\S)", shown)
    assert sum(map(float, values[:-1])) == pytest.approx(float(values[-1]), rel=1e-3)
    model, test = result.prepared.training.model(result.solution), result.prepared.test
    expected = np.exp(result.prepared.held_out_scores(result.solution))
    np.testing.assert_allclose(model.predict(data.X[test], offset=data._offset[test]), expected)
    exec(SLIDERS_FILES["reproduce.py"](result, None), names := {"counts": data})
    assert names["metrics"] == pytest.approx(result.scores.held_out, rel=1e-3)


def test_whole_features_go_together(open_view):
    theta = open_view(
        "theta", sparsity="features", alpha_share=0, beta_share=0.3
    ).state.result.theta
    assert set(np.count_nonzero(theta, axis=1)) == {0, 14}


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"sparsity": "features", "shared": 1, "refine": 1}])
def test_every_view_takes_them(open_view, counts, settings):
    state = open_view("metrics", counts, **settings, **{"theta.stability": 1}).state
    assert state.result.scores.held_out["deviance_explained"] > 0.5
    for name in VIEWS:
        (mount := Mount(state, name)).build()
        state.inbox.wait()
        mount.close()
        assert not state.notices, name

"""The Targets tab, against scikit-learn."""

import re

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import binomtest
from sklearn.calibration import calibration_curve
from sklearn.metrics import auc, roc_auc_score

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.explorer._compute.targets import calibrate


def bars(view):
    return re.findall(r'class="(positive|negative)" style="width: ([\d.]+)%', view._features.markup)


def test_one_targets_curve_and_features(open_view):
    view = open_view("outputs", **{"outputs.target": 3})
    prepared, solution = view.state.prepared, view.state.result.solution
    expected = roc_auc_score(prepared.Y_test[:, 3], solution.predict(prepared.G_test)[:, 3])
    assert auc(*view._figure._line.data.values()) == pytest.approx(expected, abs=2e-3)
    assert f'data-key="auc-3">{expected:.1%}' in view._metrics.markup
    column = solution.theta[:, 3]
    order = np.argsort(-np.abs(column))[: len(bars(view))]
    assert f"<tbody><tr><td>{prepared.feature_names[order[0]]}<" in view._features.markup
    assert [sign == "positive" for sign, _ in bars(view)] == list(column[order] > 0)


def test_the_bars_shrink_with_theta(open_view):
    view = open_view("outputs")
    before = float(bars(view)[0][1])
    view.state.alpha_share = 0.4
    view.state.inbox.wait()
    assert float(bars(view)[0][1]) < 0.8 * before


def test_calibration_is_scikit_learns(open_view):
    view = open_view("outputs", loss="logistic", **{"outputs.target": 1})
    prepared, shown = view.state.prepared, view._calibration._source.data
    chances = expit(view.state.result.solution.predict(prepared.G_test)[:, 1])
    expected = calibration_curve(prepared.Y_test[:, 1], chances, n_bins=10, strategy="quantile")
    np.testing.assert_allclose([shown["observed"], shown["predicted"]], expected)


def test_equal_predictions_share_one_bin_with_wilsons_interval():
    found = calibrate(np.r_[np.ones(9), np.zeros(91)], np.full(100, 0.2))
    interval = binomtest(9, 100).proportion_ci(method="wilson")
    np.testing.assert_allclose(np.ravel(found), [0.2, 0.09, *interval, 100], rtol=1e-4)


@pytest.mark.parametrize("task", ["labels", "regression"])
def test_a_target_that_is_never_known_is_shown_as_ignored(open_view, task):
    data = stnr.make_planted(60, 9, 3, rank=1, density=1, task=task)
    data.Y[:, 0] = data.Y[::3, 1] = np.nan
    view = open_view("outputs", own_source(stnr.Dataset(data.X, data.Y, task=task), "data"))
    assert "Θ ignores this target" in view._features.markup
    assert 'y1 <span class="bad">ignored' in view._metrics.markup


def test_names_stay_text(open_view):
    data, name = stnr.make_planted(60, 9, 4, rank=1, density=0.4), "<img src=x>"
    names = {"feature_names": [f"{name}{i}" for i in range(9)], "target_names": [name, *"abc"]}
    source = own_source(stnr.Dataset(data.X, data.Y, **names), "data")
    view = open_view("outputs", source, alpha_share=0, beta_share=0)
    for text in (view._metrics, view._features):
        assert "&lt;img" in text.markup
        assert "<img" not in text.markup

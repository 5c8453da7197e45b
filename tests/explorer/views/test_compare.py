"""The Compare tab."""

import numpy as np
import pytest
from scipy.stats import ttest_1samp
from sklearn.metrics import r2_score

import stnr
from stnr.explorer._compute.leads import is_clear
from stnr.explorer._compute.sources import own_source
from stnr.learning._metrics.rank import count_patterns


def planted(task):
    return own_source(stnr.make_planted(160, 20, 8, rank=2, density=0.3, task=task), "data")


@pytest.mark.parametrize("settings", [{}, {"loss": "logistic", "hidden_share": 0.3}])
@pytest.mark.slow
def test_each_contender_keeps_to_its_own_penalties(open_view, settings):
    found = open_view("compare", planted("labels"), **settings)._found
    fits = {name: contender.solution for name, contender in found.items()}
    assert {name: (f.alpha > 0, f.beta > 0, f.ridge > 0) for name, f in fits.items()} == {
        "l1": (0, 1, 0),
        "trace": (1, 0, 0),
        "both": (1, 1, 0),
        "refined": (1, 1, 0),
        "ridge": (0, 0, 1),
        "constant": (1, 0, 0),
    }
    assert {fit.loss for fit in fits.values()} == {settings.get("loss", "squared")}


@pytest.mark.slow
def test_refined_finds_the_planted_rank_and_the_sliders_can_go_there(open_view):
    view = open_view("compare", planted("regression"))
    state, found = view.state, view._found
    assert count_patterns(found["refined"].solution.theta).total == 2
    assert count_patterns(found["both"].solution.theta).total > 2
    assert "Every method is clearly" in view._status.markup
    for name in ("refined", "ridge", "both"):
        view._go(name)
        theta = found[name].solution.theta
        assert state.refine == (name == "refined")
        assert np.linalg.norm(state.wait().solution.theta - theta) < 0.01 * np.linalg.norm(theta)
    assert not {"refine", "refine_alpha", "refine_beta", "ridge"} & set(state.settings())


@pytest.mark.slow
def test_each_contender_is_the_model_that_stnr_fit_finds(open_view):
    source = planted("regression")
    found = open_view("compare", source, seed=4, train_share=0.75)._found
    for name, held in {"l1": {"alpha": 0}, "both": {"ridge": 0}}.items():
        report = stnr.fit(source.load(), seed=4, sparsity="entries", shared=False, **held)
        assert found[name].scores.held_out["r2"] == pytest.approx(report.metrics["r2"], abs=1e-4)


def test_noise_has_no_winner(open_view):
    X, Y = np.random.default_rng(0).standard_normal((2, 30, 5))
    view = open_view("compare", own_source(stnr.Dataset(X, Y), "data"))
    prepared = view.state.prepared
    means = np.tile(prepared.Y_train.mean(axis=0), (len(prepared.test), 1))
    assert view._found["constant"].scores.held_out["r2"] == pytest.approx(
        r2_score(prepared.Y_test, means)
    )
    assert "No method is clearly better" in view._status.markup
    assert not any("<b>" in table.markup for table in view._tables.values())


def test_a_lead_in_a_mean_is_clear_just_when_the_t_test_says_so():
    for gains in np.random.default_rng(0).normal(0.5, 1, (30, 20)):
        without_each = (gains.sum() - gains) / 19
        p = ttest_1samp(gains, 0, alternative="greater").pvalue
        assert is_clear(gains.mean(), without_each) == (p < 0.025)


@pytest.mark.slow
def test_the_trace_norm_gains_more_when_targets_are_hidden(open_view):
    def gain(share):
        found = open_view("compare", planted("regression"), hidden_share=share)._found
        return found["both"].scores.held_out["r2"] - found["l1"].scores.held_out["r2"]

    assert gain(0.8) > max(gain(0), 0) + 0.01

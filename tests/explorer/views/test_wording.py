"""What the objective, the scores and the solvers' cards say is true of the result."""

import re

import numpy as np
import pytest

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.explorer._ui.text import number


def words(text):
    return " ".join(re.sub(r"<[^>]*>", " ", text.markup).split())


def test_a_penalty_of_zero_is_not_called_a_norm_of_zero(open_view):
    view = open_view("objective", alpha_share=0)
    norm = np.linalg.norm(view.state.result.solution.theta, "nuc")
    assert "rank penalty 0 " in words(view._text)
    assert f"times the trace norm, {number(norm)}," in view._text.markup


@pytest.mark.parametrize(
    ("settings", "parts"),
    [
        ({}, ["1 nk ‖", "2 F"]),
        ({"hidden_share": 0.5}, ["1 N ‖", "2 known"]),
        ({"loss": "logistic"}, ["1 nk Σ loss logistic"]),
        ({"loss": "logistic", "hidden_share": 0.5}, ["1 N Σ known loss logistic"]),
        ({"ridge": 0.1}, ["ridge penalty"]),
        ({"refine": 1, "ridge": 0.1}, ["reweighted penalties", "for these factors"]),
    ],
)
def test_the_formula_follows_the_settings_and_adds_up(open_view, settings, parts):
    shown = words(open_view("objective", **settings)._text)
    assert all(part in shown for part in parts)
    *terms, total = re.findall(r"(?:misfit|penalty|penalties|objective) ([\d.]+)", shown)
    assert sum(map(float, terms)) == pytest.approx(float(total), rel=1e-3)


def test_training_scores_leave_out_the_hidden_targets(open_view):
    data = own_source(stnr.make_planted(60, 50, 4, task="regression"), "data")
    result = open_view(
        "metrics", data, alpha_share=1e-4, beta_share=0, hidden_share=0.5
    ).state.result
    assert result.scores.training["r2"] > 0.999  # more features than known rows: a perfect fit


def test_the_scores_say_how_many_labels_theta_ignores(open_view):
    view = open_view("metrics", alpha_share=0, beta_share=0.5)
    empty = np.sum(~view.state.result.solution.theta.any(axis=0))
    assert f"Θ ignores {empty} of 14 labels." in words(view._table)
    assert "ignores" not in words(open_view("metrics", beta_share=0)._table)


@pytest.mark.parametrize(
    ("share", "reason"), [(0, "plain least squares"), (2, "already the optimum")]
)
def test_a_closed_form_is_explained_and_not_drawn(open_view, share, reason):
    view = open_view("convergence", alpha_share=share, beta_share=share)
    assert reason in words(view._card.heading)
    assert not any(figure.plot.visible for figure in view._figures)
    assert reason in words(open_view("race", alpha_share=share, beta_share=share)._card.heading)


def test_the_gaps_axes_hold_still_over_a_small_move(open_view):
    view = open_view("convergence", alpha_share=0.1, beta_share=0.05)
    plot = view._figures[1].plot
    before = plot.x_range.end, plot.y_range.start, plot.y_range.end
    view.state.alpha_share = 0.105
    view.state.inbox.wait()
    assert (plot.x_range.end, plot.y_range.start, plot.y_range.end) == before


def test_a_solver_that_stops_early_is_not_shown_as_finished(open_view):
    view = open_view("race", alpha_share=0.003, beta_share=0.001, **{"race.paper": 1})
    excess = view._runs["admm2"].history["objective"][-1] / view.state.result.solution.objective - 1
    assert excess > 0.05
    assert f"✕ {number(100 * excess, 2)}% too high" in words(view._table)
    assert view._curves._source.data["end"] == ["x", "x", "x"]


def test_the_race_follows_the_loss(open_view):
    view = open_view("race", loss="logistic")
    for solver in ("ag", "admm2", "admm1"):
        objective = view._runs[solver].history["objective"][-1]
        assert objective == pytest.approx(view.state.result.solution.objective, rel=2e-6)
    assert view.state.result.solution.loss == "logistic"

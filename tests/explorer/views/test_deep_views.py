"""The views behind the tabs, against direct calls of the solver and scikit-learn."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.learning._metrics.rank import count_patterns

DEEP = ["map", "paths", "race", "compare", "outputs"]


def small(task="labels", k=4, n=60):
    return stnr.make_planted(n, 9, k, rank=1, density=0.4, task=task)


def source(data):
    return own_source(data, "data")


@pytest.mark.parametrize("name", [*DEEP, "truth"])
@pytest.mark.parametrize(("task", "k"), [("labels", 4), ("regression", 1)])
@pytest.mark.slow
def test_views_follow_the_sliders_to_the_extremes(open_view, name, task, k):
    state = open_view(name, source(small(task, k))).state
    for alpha, beta in [(0, 0), (2, 0.1), (0.1, 0)]:
        state.param.update(alpha_share=alpha, beta_share=beta)
        state.inbox.wait()
        assert not state.notices
        assert (state.result.solution.rank == 0) == (alpha == 2)


@pytest.mark.parametrize("name", DEEP)
@pytest.mark.slow
def test_views_follow_a_change_of_data(open_view, name):
    state = open_view(name, source(small()), **{"outputs.target": 3}).state
    X = sparse.random_array((40, 30), density=0.2, random_state=0)
    state.adopt(source(stnr.Dataset(X, X @ np.arange(60.0).reshape(30, 2))))
    state.inbox.wait()
    assert state.result.solution.theta.shape == (30, 2)
    state.notices = [notice for notice in state.notices if "Something went wrong" in notice]


@pytest.mark.slow
def test_the_map_never_sees_held_out_rows(open_view, monkeypatch):
    data = small()
    first = open_view("map", source(data))
    X, Y, test = data.X.copy(), data.Y.copy(), first.state.prepared.test
    rows = first.state.prepared.train, test
    # The split is stratified, so it is the one thing that the held-out labels may change.
    monkeypatch.setattr("stnr.explorer._compute.prepared.split", lambda *_, **__: rows)
    X[test], Y[test] = 100 * X[test], 1 - Y[test]
    second = open_view("map", source(stnr.Dataset(X, Y)))
    assert_array_equal(second._grid.score, first._grid.score)


def test_the_map_shows_what_the_sliders_would_give(open_view):
    view = open_view("map", source(small()), **{"map.colour": "rank"})
    found, state = view._grid, view.state
    assert (found.rank[0] == 0).all()
    assert len(view._figure._empty.data["left"]) == (found.rank == 0).sum()
    assert sorted(view._figure._cells.data["value"]) == sorted(found.rank[found.rank > 0])
    assert found.best.score == np.nanmax(found.score)
    assert found.simplest.score >= found.best.score - found.best.standard_error
    view._jump("simplest")
    assert count_patterns(state.wait().solution.theta) == found.patterns(found.simplest)
    marks = view._figure._marks.data
    assert marks["name"] == ["current", "simplest", "best"]
    assert view._figure.shares_at(marks["x"][0], marks["y"][0]) == pytest.approx(
        (state.alpha_share, state.beta_share), rel=0.01
    )


def test_the_logistic_map_leaves_out_only_the_corner_without_a_penalty(open_view, monkeypatch):
    monkeypatch.setattr("stnr.explorer._compute.cross_validation.LARGE", 0)  # the coarser grid
    found = open_view("map", source(small()), loss="logistic", hidden_share=0.2)._grid
    assert np.argwhere(np.isnan(found.rank)).tolist() == [[7, 7]]
    assert found.best.score == np.nanmax(found.score)


def test_the_map_can_be_stopped_and_started(open_view):
    view = open_view("map", source(small()))
    view.state.seed = 1
    view.state.wait()
    view._stop_or_start()
    view.state.inbox.wait()
    assert view._grid is None or view._grid.best is None
    assert view._run_button.label == "Start again"
    view._stop_or_start()
    view.state.inbox.wait()
    assert view._grid.done == 1


def test_theory_gives_a_bound_only_with_enough_rows(open_view):
    view = open_view("theory", data="planted-regression")
    assert view._found[1].rules[0].guarantee is None
    assert "null space" in view._text.markup
    view._more.clicks += 1
    view.state.inbox.wait()
    for rule in view._found[1].rules:
        assert 0 < rule.error < rule.guarantee.bound
        assert rule.guarantee.alpha + rule.guarantee.beta == pytest.approx(rule.total)
    G = view._found[1].G
    assert view._found[1].rules[0].total == pytest.approx(
        stnr.study.penalty_sum(G, 24, 0.5), rel=0.03
    )


def test_paths_pass_through_real_solutions(open_view):
    view = open_view("paths", source(small()))
    prepared, here = view.state.prepared, view.state.result.solution
    along_alpha, along_beta = (part._figure._pipe.data for part in view._parts)
    alpha = along_alpha.x[10] / 100 * prepared.limits[0]
    expected = prepared.problem.solve(alpha, here.beta).singular_values
    assert_allclose(along_alpha.ys[:, 10], expected, atol=5e-3 * expected[0])
    theta = prepared.problem.solve(here.alpha, along_beta.x[10] / 100 * prepared.limits[1]).theta
    for name, line in zip(along_beta.names, along_beta.ys, strict=True):
        feature, target = name.split(" → ")
        entry = theta[prepared.feature_names.index(feature), prepared.target_names.index(target)]
        assert line[10] == pytest.approx(entry, abs=5e-3 * np.abs(theta).max())


def test_the_race_plays_back_the_solvers_own_iterates(open_view):
    view = open_view(
        "race", source(small()), **{"race.solver": "admm2", "race.rho": "0.1", "race.step": 3}
    )
    result, seen = view.state.result, []
    options = stnr.SolverOptions(rho=0.1, adapt_rho=False)
    penalties = result.solution.alpha, result.solution.beta
    result.prepared.problem.solve(*penalties, solver="admm2", options=options, callback=seen.append)
    assert_allclose(view._theta._theta, seen[2].theta, rtol=1e-6)
    view._player.position += 1
    assert view._controls.step == 4
    assert_allclose(view._theta._theta, seen[3].theta, rtol=1e-6)


def test_images_are_upright_columns_of_theta(open_view):
    view = open_view("images", data="digits")
    picture = np.nan_to_num(view._figure._source.data["image"][7])
    assert_allclose(picture[::-1].ravel(), view.state.result.solution.theta[:, 7], rtol=1e-6)

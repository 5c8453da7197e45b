"""Data opens on a sensible model, and penalties that were given keep their meaning."""

import numpy as np
import pytest

import stnr
from stnr.explorer._compute.sources import own_source
from stnr.explorer._ui.state import State


def shares(state):
    state.wait()
    return state.train_share, state.alpha_share, state.beta_share


def rare_labels():
    """Two common labels and eight rare ones, each decided by a word of its own."""
    rates = np.r_[0.5, 0.5, np.full(8, 0.03), np.full(10, 0.2)]
    X = 1.0 * (np.random.default_rng(0).random((600, 20)) < rates)
    return X, X[:, :10].copy()


def own(X, Y):
    return own_source(stnr.Dataset(X, Y), "data")


def test_rare_labels_are_not_ignored():
    X, Y = rare_labels()
    usual = State(own(X, Y), {"scaling": "none", "beta_share": 0.15}).wait().scores
    opened = State(own(X, Y), {"scaling": "none"}).wait().scores
    assert len(usual.ignored) > 4
    assert not opened.ignored
    assert opened.held_out["auc"] > 0.99


def test_held_out_rows_have_no_say():
    data = stnr.make_planted(120, 12, 4, rank=2, density=0.3, task="regression")
    first = State(own(data.X.copy(), data.Y.copy()))
    data.Y[first.wait().prepared.test] *= -1
    assert shares(State(own(data.X, data.Y))) == shares(first) != (0.75, 0.2, 0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "metric", "least"),
    [
        ("enron", "auc", 0.62),
        ("cal500", "auc", 0.545),
        ("cellcycle", "r2", 0.1),
        ("school", "r2", 0.15),
    ],
)
def test_named_sets_open_well_above_guessing(shared, monkeypatch, name, metric, least):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    assert State(settings={"data": name}).wait().scores.held_out[metric] > least


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"alpha_share": 0.2, "beta_share": 0.15}, (0.1, 0.2, 0.15)),
        ({"alpha_share": 0.3}, (0.1, 0.3, 0.15)),
        ({"beta_share": 0.15}, (0.1, 0.2, 0.15)),
    ],
)
def test_a_link_with_a_penalty_means_what_it_always_did(given, expected):
    state = State(settings={"data": "planted-regression", **given})
    assert shares(state) == expected
    assert shares(State(settings=state.settings())) == expected
    assert shares(stnr.explore(data="planted-regression", **given)._state) == expected


def test_an_absolute_penalty_leaves_the_other_at_its_default():
    assert stnr.explore(data="planted-regression", beta=0.001)._state.alpha_share == 0.2


def test_the_link_holds_what_the_opening_chose():
    state = State(settings={"data": "planted-regression"})
    assert state.settings() == {"data": "planted-regression"}
    chosen = shares(state)
    state.seed = 1
    assert shares(state) == chosen != (0.1, 0.2, 0.15)
    assert shares(State(settings=state.settings())) == chosen


def test_a_slider_that_moves_first_wins():
    state = State(settings={"data": "planted-regression", "seed": 7})
    state.alpha_share = 0.33
    assert shares(state) == (0.1, 0.33, 0.15)
    assert state.result.request.alpha_share == 0.33


def test_the_menu_opens_each_set_afresh_and_python_keeps_its_penalties():
    state = State(settings={"alpha_share": 0.5})
    state.apply({"data": "planted"})
    assert shares(state) == (0.1, 0.5, 0.15)
    state.open("planted-regression")
    assert shares(state) == shares(State(settings={"data": "planted-regression"}))
    state.adopt(own(*rare_labels()))
    assert shares(state)[0] == 0.75
    state.open("yeast")
    assert shares(state) == (0.1, 0.2, 0.15)
    assert state.settings() == {}
    state.adopt(own(*(np.tile(part, (3, 1)) for part in rare_labels())))
    uploaded = shares(state)
    state.open("planted")
    state.open("own")
    assert shares(state) == uploaded

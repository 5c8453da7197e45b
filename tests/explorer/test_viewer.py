"""`stnr.explore` from Python."""

import numpy as np
import pandas as pd
import panel as pn
import pytest
from scipy import sparse

import stnr
from stnr.explorer._ui.view_list import VIEWS
from stnr.learning import split_rows

DATA = stnr.make_planted(120, 15, 5, rank=2, density=0.3, task="regression")


@pytest.mark.parametrize(
    "arguments",
    [
        (DATA,),
        (DATA.X, DATA.Y),
        (sparse.csr_matrix(DATA.X), DATA.Y),
        (pd.DataFrame(DATA.X), pd.DataFrame(DATA.Y)),
    ],
    ids=["dataset", "arrays", "sparse", "frames"],
)
def test_every_kind_of_input_gives_what_solve_gives(arguments):
    explorer = stnr.explore(*arguments, alpha=0.05, beta=0.01, scaling="none")
    train, _ = split_rows(DATA.Y, 0.75)
    expected = stnr.solve(DATA.X[train], DATA.Y[train], 0.05, 0.01, fit_intercept=True)
    assert (explorer.alpha, explorer.beta) == (0.05, 0.01)
    assert explorer.solution.objective == pytest.approx(expected.objective, rel=2e-6)


def test_the_estimator_predicts_from_raw_rows_and_is_the_callers_own():
    explorer = stnr.explore(DATA, dictionary="spline")
    _, test = split_rows(DATA.Y, 0.75)
    estimator = explorer.estimator
    assert estimator.score(DATA.X[test], DATA.Y[test]) == pytest.approx(explorer.metrics["r2"])
    estimator.fit(5 * DATA.X, DATA.Y)
    again = explorer.estimator.score(DATA.X[test], DATA.Y[test])
    assert again == pytest.approx(explorer.metrics["r2"])


def test_two_explorers_are_independent():
    first, second = stnr.explore(DATA), stnr.explore()
    before = second.solution
    first.beta = 1e3
    assert first.solution.rank == 0
    assert second.solution is before
    with pytest.raises(ValueError, match="data cannot be 'own'"):
        second.update(data="own")


def test_a_view_can_be_shown_twice_and_both_follow():
    explorer = stnr.explore(DATA)
    view = explorer.view("spectrum")
    row = pn.Row(view, view)
    sources = list(row.get_root().select({"name": "spectrum"}))
    explorer.alpha = 0.1
    assert len(sources) == 2
    for source in sources:
        np.testing.assert_array_equal(source.data["value"], explorer.solution.singular_values)


@pytest.mark.slow
def test_every_view_can_stand_alone():
    explorer = stnr.explore(DATA)
    for name in VIEWS:
        shown = pn.panel(explorer.view(name))
        assert shown.get_root().children
        shown._view.close()
    assert explorer._state.notices == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stnr.explore(DATA.X), "both X and Y"),
        (lambda: stnr.explore(DATA.X, DATA.Y[1:]), "120 rows"),
        (lambda: stnr.explore(DATA, alpha=-1), "alpha must be"),
        (lambda: stnr.explore(DATA, beta=float("nan")), "beta must be"),
        (lambda: stnr.explore(DATA, solver="newton"), "choose from auto, ag"),
        (lambda: stnr.explore(DATA, gamma=1), "no setting 'gamma'"),
        (lambda: stnr.explore(DATA).view("pie"), "no view 'pie'"),
        (lambda: stnr.explore([[1.0]], [1.0]), "2 rows"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

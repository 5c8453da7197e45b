"""The state: results follow the settings, and bad settings spoil nothing."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import param
import pytest
from sklearn.metrics import f1_score, r2_score, roc_auc_score

import stnr
from stnr.explorer._compute import cold_runs, sources
from stnr.explorer._compute.result import once_for_all
from stnr.explorer._compute.sources import own_source
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.page import Page
from stnr.explorer._ui.state import State
from stnr.explorer._views.mount import Mount


def own(X, Y, **options):
    return own_source(stnr.Dataset(X, Y, **options), "data")


@pytest.fixture
def small():
    data = stnr.make_planted(80, 12, 4, rank=2, density=0.3)
    return data.X, data.Y


def test_the_last_of_many_moves_wins():
    state, shown = State(settings={"seed": 11}), []
    state.param.watch(lambda event: shown.append(event.new.request.alpha_share), "result")
    for share in np.linspace(0.01, 0.4, 40):
        state.alpha_share = float(share)
    result = state.wait()
    assert shown == sorted(shown)
    assert result.solution.alpha == pytest.approx(0.4 * result.prepared.limits[0])
    assert not state.busy


def test_an_answer_is_described_once_for_all_who_get_it():
    calls = []
    describe = once_for_all(lambda result: calls.append(None) or result.request.beta_share)
    shares = [0.11, 0.12, 0.11]
    assert [describe(State(settings={"beta_share": share}).wait()) for share in shares] == shares
    assert len(calls) == 2


def test_it_opens_on_a_sparse_low_rank_theta_that_predicts():
    result = State().wait()
    assert 2 <= result.solution.rank <= 10
    assert 0.1 < np.mean(result.solution.theta != 0) < 0.7
    assert result.scores.held_out["auc"] > 0.6


@pytest.mark.parametrize("rule", ["prevalence", "tuned", "midpoint"])
def test_label_scores_equal_scikit_learns(rule):
    result = State(settings={"data": "planted", "threshold": rule}).wait()
    Y, scores = result.prepared.Y_test, result.solution.predict(result.prepared.G_test)
    expected = {"auc": roc_auc_score(Y, scores)}
    for kind in ("macro", "micro"):
        expected[f"{kind}_f1"] = f1_score(Y, scores > result.scores.cuts, average=kind)
    assert result.scores.held_out == pytest.approx(expected)


def test_regression_gets_regression_scores():
    result = State(settings={"data": "planted-regression"}).wait()
    prepared = result.prepared
    r2 = r2_score(prepared.Y_test, result.solution.predict(prepared.G_test))
    assert result.scores.held_out["r2"] == pytest.approx(r2)
    signal = prepared.dataset.X[prepared.test] @ prepared.dataset.true_theta
    np.testing.assert_allclose(
        np.ptp(prepared.G_test @ prepared.true_theta - signal, 0), 0, atol=1e-9
    )


@pytest.mark.parametrize("settings", [{"threshold": "tuned"}, {"dictionary": "linear+rbf"}])
def test_held_out_rows_have_no_say_in_the_model(small, settings, monkeypatch):
    X, Y = small
    X[::7, 0] = np.nan
    first = State(own(X.copy(), Y.copy()), settings).wait()
    rows = first.prepared.train, first.prepared.test
    # The split is stratified, so it is the one thing that the held-out labels may change.
    monkeypatch.setattr("stnr.explorer._compute.prepared.split", lambda *_, **__: rows)
    X[first.prepared.test] *= 100
    Y[first.prepared.test] = 1 - Y[first.prepared.test]
    second = State(own(X, Y), settings).wait()
    np.testing.assert_array_equal(first.solution.theta, second.solution.theta)
    np.testing.assert_array_equal(first.scores.cuts, second.scores.cuts)


@pytest.mark.parametrize(
    ("X", "Y"),
    [
        ([[1], [2]], [0, 1]),
        (np.ones((9, 3)), np.arange(9.0)),
        (np.eye(9), np.zeros((9, 2))),
        (np.full((9, 2), np.nan), np.eye(9)),
    ],
)
def test_degenerate_data_still_makes_a_page(X, Y):
    state = State(own(X, Y))
    assert not state.wait().solution.theta.any()
    page = Page(state)
    page.build()
    state.inbox.wait()
    assert state.notices == []


@pytest.mark.parametrize(
    "bad",
    [
        {"seed": "-1"},
        {"seed": "1.5"},
        {"seed": "9" * 5000},
        {"alpha_share": "nan"},
        {"alpha_share": "1e999"},
        {"train_share": ""},
        {"data": "notes/private.csv"},
        {"data": "own"},
        {"view": "os.system"},
        {"result": "1"},
        {"nothing.at.all": "1"},
    ],
)
def test_a_bad_value_in_a_link_spoils_nothing_else(bad):
    state = State(settings={"solver": "ag", **bad, "beta_share": "0.2"})
    assert state.settings() == {"solver": "ag", "beta_share": "0.2"}
    assert len(state.notices) == 1
    assert len(state.notices[0]) < 400
    assert state.wait().solution.solver == "ag"


def test_a_views_controls_travel_in_the_link_before_and_after_it_opens():
    class Controls(param.Parameterized):
        size = param.Integer(3, bounds=(1, 9))
        log = param.Boolean(False)

    state = State(settings={"theta.size": "99", "theta.log": "1"})
    assert state.settings() == {"theta.size": "99", "theta.log": "1"}
    controls = state.controls("theta", Controls)
    assert (controls.size, controls.log, len(state.notices)) == (3, True, 1)
    assert state.settings() == {"theta.log": "1"}
    state.apply({"seed": 4}, reset=True)
    assert state.settings() == {"seed": "4"}


def test_a_request_that_fails_returns_to_what_worked():
    state = State()
    before = state.wait()
    state.scaling = "tfidf"
    with pytest.raises(ValueError, match="needs counts"):
        state.wait()
    assert state.scaling == "auto"
    assert state.wait().solution is before.solution
    assert "needs counts" in state.notices[0]


def test_a_link_that_cannot_be_computed_keeps_its_other_settings():
    state = State(settings={"data": "planted", "scaling": "tfidf", "seed": 3, "alpha_share": 0.3})
    state.inbox.wait()
    assert state.settings() == {"data": "planted", "seed": "3", "alpha_share": "0.3"}
    assert state.result is not None


def test_a_large_factorisation_waits_to_be_asked_for(monkeypatch):
    monkeypatch.setattr(cold_runs, "MOST_FACTORED", 100)
    for solver, drawn in [("auto", ["ag"]), ("admm2", ["ag", "admm2"])]:
        state, runs = State(settings={"solver": solver}), []
        (slot := Slot(state.inbox)).submit(partial(cold_runs.cold_runs, state.wait()), runs.append)
        state.inbox.wait(lambda slot=slot: not slot.busy)
        assert list(cold_runs.histories(runs[0])) == drawn


def test_an_upload_that_cannot_be_fitted_leaves_the_earlier_one(small):
    state = State()
    state.adopt(own(*small, name="good"))
    state.wait()
    state.adopt(own([[1.0]], [1.0], name="one row"))
    state.inbox.wait()
    assert "2 rows" in state.notices[0]
    assert state.prepared.dataset.name == state.sources["own"].title == "good"


def test_own_data_stays_out_of_the_shared_cache_and_goes_with_its_page(small):
    def visit():
        state = State(source := own(*small))
        state.wait()
        (page := Page(state)).build()
        page.inbox.wait()
        return source.cache.size, weakref.ref(source.load())

    before = sources.SHARED.size
    with ThreadPoolExecutor() as pool:  # away from Playwright's idle loop, which would hold it
        cached, data = pool.submit(visit).result()
    for thread in threading.enumerate():
        if thread.name == "stnr-job":
            thread.join()
    gc.collect()
    assert cached > 0
    assert sources.SHARED.size <= before
    assert data() is None


def test_a_view_that_is_left_stops_watching():
    state = State()
    state.wait()
    mount = Mount(state, None)
    mount.build()
    for name in ("overview", "export", "data", None):
        mount.show(name)
    assert not state.param.watchers["result"]["value"]
    assert not any(slot.busy for slot in state.inbox.slots)

"""The convergence curves of a large problem, whose solvers run side by side."""

from functools import partial

import numpy as np

import stnr
from stnr.explorer._compute import cold_runs
from stnr.explorer._compute.sources import own_source
from stnr.explorer._runtime import jobs
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.state import State
from stnr.explorer._views.convergence import ConvergenceView


def test_they_grow_into_the_curves_of_plain_solves(monkeypatch):
    monkeypatch.setattr(cold_runs, "LARGE", 0)
    monkeypatch.setattr(cold_runs, "crowded", lambda: False)
    monkeypatch.setattr(jobs, "REPORT_EVERY", 0)
    data = stnr.make_planted(80, 12, 4, rank=2, density=0.3)
    state = State(own_source(data, "data"), {"alpha_share": 0.1, "beta_share": 0.1})
    result, reports, slot = state.wait(), [], Slot(state.inbox)
    slot.submit(partial(cold_runs.cold_runs, result), reports.append, progress=reports.append)
    state.inbox.wait()
    *growing, runs = reports
    assert list(runs) == ["ag", "admm2"]
    for solver, run in runs.items():
        plain = result.prepared.problem.solve(
            result.convex.alpha, result.convex.beta, solver=solver, tol=cold_runs.TOLERANCE
        )
        np.testing.assert_allclose(run.history["objective"], plain.history["objective"])
        early = next(report[solver].history["gap"] for report in growing if solver in report)
        np.testing.assert_array_equal(early, run.history["gap"][: len(early)])

    (view := ConvergenceView(state)).build()
    view._show(result, growing[0])
    assert "1 step so far" in view._card.heading.markup
    state.inbox.wait()
    assert "so far" not in view._card.heading.markup
    assert 'data-key="steps-ag"' in view._card.heading.markup

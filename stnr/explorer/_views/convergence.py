"""AG against ADMM on the current problem, each from Θ = 0.

The solve behind the sliders starts from the last solution and may end in two steps, which shows
nothing. These curves come from cold solves of their own, once the slider rests.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from time import thread_time
from typing import Any

from param.parameterized import batch_call_watchers

from stnr.explorer._compute.result import TOLERANCE, Result
from stnr.explorer._figures.convergence import ConvergenceFigure, History, solver_key
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._runtime.scheduler import crowded
from stnr.explorer._ui.text import defined, html, join, number
from stnr.explorer._ui.widgets import Card, box
from stnr.explorer._views.base import View

REST = 0.2  # seconds for which the slider must rest
MOST_FACTORED = 2000  # a factorisation cannot be stopped, so a larger one is never begun unasked
ROUGH = 1e-3
MOST_STEPS = 2000
MOST_SECONDS = 3.0  # of processor time, for each solver


@dataclass(frozen=True)
class Run:
    """A cold solve's history, or why the solver refused."""

    history: History | None
    converged: bool = False
    refusal: str = ""


def cold_runs(result: Result, job: Job) -> dict[str, Run]:
    """Run the solvers. On a busy server their first steps come first, for a fifth of the work."""
    if crowded():
        job.report(_runs(result, ROUGH, job))
        job.defer()
    return _runs(result, TOLERANCE, job)


def histories(runs: dict[str, Run]) -> dict[str, History]:
    return {name: run.history for name, run in runs.items() if run.history is not None}


def _runs(result: Result, tol: float, job: Job) -> dict[str, Run]:
    prepared, solution = result.prepared, result.solution
    solvers = ["ag", "admm2", *(["admm1"] if result.request.solver == "admm1" else [])]
    side = min(prepared.problem.shape[:2])
    if side > MOST_FACTORED and result.request.solver != "admm2":
        solvers.remove("admm2")
    runs = {
        solver: prepared.cached(
            ("cold", solver, solution.alpha, solution.beta, tol),
            partial(_run, result, solver, tol, job),
        )
        for solver in solvers
    }
    reason = f"It must first factor a {side:,} × {side:,} matrix. Choose it as the solver to do so."
    return runs | {"admm2": runs.get("admm2", Run(None, refusal=reason))}


def _run(result: Result, solver: str, tol: float, job: Job) -> Run:
    deadline = thread_time() + MOST_SECONDS

    def stop(progress: Any) -> bool:
        job.check()
        return progress.iteration >= MOST_STEPS or thread_time() > deadline

    alpha, beta = result.solution.alpha, result.solution.beta
    try:
        run = result.prepared.problem.solve(alpha, beta, solver=solver, tol=tol, callback=stop)
    except ValueError as error:
        return Run(None, refusal=str(error))
    return Run(run.history, run.converged and run.gap <= TOLERANCE)


class ConvergenceView(View):
    def build(self) -> Any:
        self._figures = ConvergenceFigure("objective"), ConvergenceFigure("gap")
        title = defined(
            "Convergence",
            "Each solver's progress on this problem from Θ = 0. The duality gap is a proven bound "
            "on how far the objective is above the optimum, as a share of it.",
        )
        plots = box(*(figure.plot for figure in self._figures), classes="row")
        self._card = Card(title, plots, classes="convergence")
        self._card.describe(caption="Running the solvers…")
        self._slot = self.slot()
        self.follow(self._request, "result")
        return self._card.layout

    def _request(self) -> None:
        result = self.state.result
        self._card.heading.stale = True
        show = partial(self._show, result)
        self._slot.submit(partial(cold_runs, result), show, progress=show, delay=REST)

    def _show(self, result: Result, runs: dict[str, Run]) -> None:
        for figure in self._figures:
            figure.update(histories(runs), bold=result.request.solver)
        caption = "Every solver starts from Θ = 0 and heads for the same optimum."
        if not result.solution.rank:
            caption = "The solvers start from Θ = 0, which is already the optimum here."
        with batch_call_watchers(self._card.heading):
            self._card.describe(join(_outcome(*item) for item in runs.items()), caption)
            self._card.heading.stale = False


def _outcome(solver: str, run: Run) -> object:
    if run.history is None:
        outcome, meaning = "not run", run.refusal
    else:
        steps = int(run.history["iteration"][-1])
        outcome = f"{steps:,} step{'s' * (steps != 1)}"
        meaning = f"Iterations to a duality gap of {number(TOLERANCE, 1)}."
        if not run.converged:
            outcome = f"over {outcome}"
            meaning = f"Cut short to save time, at a gap of {number(run.history['gap'][-1], 2)}."
    return defined(html("{} {}", solver_key(solver), outcome), meaning, f"steps-{solver}")

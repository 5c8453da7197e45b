"""AG against ADMM on the current problem, each from Θ = 0, once the slider rests."""

from __future__ import annotations

from functools import partial
from typing import Any

from param.parameterized import batch_call_watchers

from stnr.explorer._compute.cold_runs import Run, cold_runs, histories
from stnr.explorer._compute.result import TOLERANCE, Result
from stnr.explorer._figures.convergence import ConvergenceFigure, solver_key
from stnr.explorer._runtime.scheduler import Lane
from stnr.explorer._ui.text import defined, html, join, number
from stnr.explorer._ui.widgets import Card, box
from stnr.explorer._views.base import View

REST = 0.2  # seconds for which the slider must rest


class ConvergenceView(View):
    def build(self) -> Any:
        self._figures = ConvergenceFigure("objective"), ConvergenceFigure("gap")
        title = defined(
            "Convergence",
            "Each solver's progress on this problem from Θ = 0. On the right is how far the "
            "objective can still be above its optimum, as a share of it: the duality gap.",
        )
        plots = box(*(figure.plot for figure in self._figures), classes="row")
        self._card = Card(title, plots, classes="convergence")
        self._card.describe(caption="Running the solvers…")
        self._slot = self.slot(Lane.OPTIONAL)
        self.follow(self._request, "result")
        return self._card.layout

    def _request(self) -> None:
        result = self.state.result
        if not result.iterative:
            self._slot.cancel()
            self._show(result, {})
            return
        self._card.heading.stale = True
        show = partial(self._show, result)
        self._slot.submit(partial(cold_runs, result), show, progress=show, delay=REST)

    def _show(self, result: Result, runs: dict[str, Run]) -> None:
        is_running = any(run.is_running for run in runs.values())
        for figure in self._figures:
            figure.update(histories(runs), bold=result.request.solver, is_running=is_running)
        caption = "Every solver starts from Θ = 0 and heads for the same optimum"
        caption += ", the one before refining." if result.request.refine else "."
        if not result.iterative:
            caption = why_no_steps(result)
        with batch_call_watchers(self._card.heading):
            self._card.describe(join(_outcome(*item) for item in runs.items()), caption)
            self._card.heading.stale = False


def why_no_steps(result: Result) -> str:
    """A sentence for a result that is not `iterative`."""
    if not result.convex.rank:
        return "The solvers start from Θ = 0, which is already the optimum here. Lower α or β."
    if result.convex.ridge:
        return "Ridge alone is smooth, and needs no AG or ADMM. Raise α or β."
    plain = result.prepared.family.model
    return f"With no penalty this is plain {plain}, which needs no AG or ADMM. Raise α or β."


def _outcome(solver: str, run: Run) -> object:
    if run.history is None:
        outcome, meaning = "not run", run.refusal
    else:
        steps = int(run.history["iteration"][-1])
        outcome = f"{steps:,} step{'s' * (steps != 1)}"
        meaning = f"Steps until it is proven within {100 * TOLERANCE:g}% of the optimum."
        if run.is_running:
            return html("<span>{} {} so far</span>", solver_key(solver), outcome)
        if not run.optimal:
            outcome = f"over {outcome}"
            meaning = f"Cut short to save time, at a gap of {number(run.history['gap'][-1], 2)}."
    return defined(html("{} {}", solver_key(solver), outcome), meaning, f"steps-{solver}")

"""AG, ADMM2 and ADMM1 from a cold start, and one of them played back step by step."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import Span

from stnr.explorer._compute.cold_runs import MOST_STEPS, Run, Snapshot, histories, race
from stnr.explorer._compute.result import TOLERANCE, Result
from stnr.explorer._figures.convergence import ConvergenceFigure, solver_key
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui import theme
from stnr.explorer._ui.playback import Playback
from stnr.explorer._ui.text import defined, html, number, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import REST, why_no_steps
from stnr.learning._metrics.rank import count_patterns

_RHOS = {"Default": "default"} | {f"Fixed at {10.0**p:g}": f"{10.0**p:g}" for p in range(-4, 3)}
_GAP = "The duality gap: a proven bound on its distance from the optimum, as a share of that."


class RaceControls(param.Parameterized):
    axis = param.Selector(objects={"Iteration": "iteration", "Time": "time"}, label="Against")
    rho = param.Selector(objects=_RHOS, label="ADMM's ρ")
    paper = param.Boolean(False, label="The paper's settings")
    solver = param.Selector(objects={label: name for name, label in theme.SOLVER_NAMES.items()})
    step = param.Integer(
        MOST_STEPS, bounds=(0, MOST_STEPS), doc="The iteration shown, or the last."
    )


class RaceView(View):
    def build(self) -> Any:
        self._controls = self.state.controls("race", RaceControls)
        self._slot = self.slot()
        self._result: Result = self.state.result
        self._runs: dict[str, Run] = {}
        layout = box(self._build_race(), self._build_playback(), classes="row")
        self.watch(self._request, "rho", "paper", on=self._controls)
        self.watch(self._draw, "axis", "solver", on=self._controls)
        self.watch(self._draw_step, "step", on=self._controls)
        self.watch(self._scrub, "position", on=self._player)
        self.follow(self._request, "result")
        return layout

    def _build_race(self) -> Any:
        self._curves, self._table = ConvergenceFigure("gap"), Text()
        self._cursor = Span(location=1, dimension="height", line_color=theme.MUTED, visible=False)
        self._curves.plot.add_layout(self._cursor)
        kinds = {
            "axis": pn.widgets.RadioButtonGroup,
            "rho": pn.widgets.Select,
            "paper": pn.widgets.Toggle,
        }
        bar = box(
            *(self.widget(k, name, on=self._controls) for name, k in kinds.items()),
            classes="toolbar",
        )
        title = defined(
            "Solver race", "All three start from Θ = 0 on the problem that the sliders set."
        )
        self._card = Card(title, bar, self._curves.plot, self._table)
        return self._card.layout

    def _build_playback(self) -> Any:
        self._theta, self._spectrum = ThetaFigure(), SpectrumFigure()
        self._spectrum.update(np.zeros(1))
        self._spectrum.plot.yaxis.axis_label = "singular values"
        self._player = Playback(css_classes=["fit"])
        solver = self.widget(pn.widgets.RadioButtonGroup, "solver", on=self._controls)
        title = defined("Θ as it forms", "The chosen solver's answer, had it stopped at this step.")
        plots = box(self._theta.plot, self._spectrum.plot, classes="row")
        self._playback = Card(title, box(solver, classes="toolbar"), self._player, plots)
        return self._playback.layout

    def _request(self) -> None:
        controls, result = self._controls, self.state.result
        rho = None if controls.rho == "default" else float(controls.rho)
        if not result.iterative:
            self._slot.cancel()
            self._show(result, why_no_steps(result), {})
            return
        caption = _settings(rho, controls.paper)
        caption += " This is the fit before refining." if result.request.refine else ""
        self._card.describe("running…", caption)
        self._card.heading.stale = self._playback.heading.stale = True
        show = partial(self._show, result, caption)
        self._slot.submit(
            partial(race, result, rho, controls.paper), show, progress=show, delay=REST
        )

    def _show(self, result: Result, caption: str, runs: dict[str, Run]) -> None:
        self._result, self._runs = result, runs
        self._card.describe("running…" if self._slot.busy else "", caption)
        header = ["", "Steps", "Seconds", defined("Gap", _GAP), "Outcome"]
        self._table.set(table(header, map(_outcome, runs.items())) if runs else "")
        self._card.heading.stale = False
        self._draw()

    @property
    def _snapshots(self) -> tuple[Snapshot, ...]:
        run = self._runs.get(self._controls.solver)
        return run.snapshots if run else ()

    def _draw(self) -> None:
        controls = self._controls
        self._curves.update(histories(self._runs), x=controls.axis, bold=controls.solver)
        self._draw_step()

    def _scrub(self) -> None:
        snapshots, at = self._snapshots, self._player.position
        if at < len(snapshots) and at != self._position():
            self._controls.step = snapshots[at].iteration if at < len(snapshots) - 1 else MOST_STEPS

    def _position(self) -> int:
        return max(sum(shot.iteration <= self._controls.step for shot in self._snapshots) - 1, 0)

    def _draw_step(self) -> None:
        snapshots, prepared = self._snapshots, self._result.prepared
        self._playback.heading.stale, self._cursor.visible = not snapshots, bool(snapshots)
        if not snapshots:
            run = self._runs.get(self._controls.solver)
            self._playback.describe(caption=run.refusal if run else "There are no steps to show.")
            return
        shot, last = snapshots[self._position()], snapshots[-1]
        self._player.param.update(last=len(snapshots) - 1, position=self._position())
        scale = float(np.abs(last.theta.data).max(initial=0))
        theta = shot.theta.toarray()
        self._theta.update(theta, prepared.feature_names, prepared.target_names, scale=scale)
        self._spectrum.update(
            shot.singular_values, scale=max(s.singular_values[0] for s in snapshots)
        )
        self._cursor.location = shot.time if self._controls.axis == "time" else shot.iteration
        summary = f"step {shot.iteration:,} of {last.iteration:,}, gap {number(shot.gap, 2)}"
        self._playback.describe(
            defined(
                summary,
                "The iteration shown, and its proven distance from the optimum.",
                "race-step",
            ),
            f"Press Play to watch it from the first step. Rank: {count_patterns(theta)}.",
        )


def _settings(rho: float | None, paper: bool) -> str:
    if paper:
        return (
            f"ρ = {rho or 10:g}, a cold inner loop and no restarts. Each solver stops when its "
            "objective barely changes, so the first to stop has not won."
        )
    how = f"fixed at {rho:g}" if rho else "adapted"
    return f"ρ is {how}. Each solver stops once it is proven within 0.0001% of the optimum."


def _outcome(item: tuple[str, Run]) -> list[object]:
    solver, run = item
    if not run.snapshots:
        verdict = defined("not run", run.refusal, f"verdict-{solver}")
        return [solver_key(solver), defined("–", run.refusal, f"race-{solver}"), "–", "–", verdict]
    last = run.snapshots[-1]
    steps = f"over {last.iteration:,}" if run.cut_short else f"{last.iteration:,}"
    meaning = "Cut short to save time." if run.cut_short else "Iterations until it stopped."
    seconds = "Time in the solver. A factorisation counts only the first time."
    return [
        solver_key(solver),
        defined(steps, meaning, f"race-{solver}"),
        defined(number(last.time, 2), seconds),
        defined(number(last.gap, 2), _GAP, f"gap-{solver}"),
        defined(*_verdict(run), f"verdict-{solver}"),
    ]


def _verdict(run: Run) -> tuple[object, str]:
    if run.optimal:
        return "optimal", "It proved that it reached the optimum."
    why = "It ran out of time" if run.cut_short else "Its objective barely changed, so it stopped"
    if run.excess <= TOLERANCE:
        return "unproven", f"{why}, at the optimum but with no proof of that."
    short = html('<span class="bad">✕ {}% too high</span>', number(100 * run.excess, 2))
    return short, f"{why} with its objective this far above the optimum."

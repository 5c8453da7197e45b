"""Four ways to regularise, each tuned on the training rows, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stnr.explorer._compute.cross_validation import CvGrid, search, survey
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.scores import Scores, score
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.text import defined, html, number, percent, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.metrics import METRICS
from stnr.solver import Solution

# Each method's title and meaning, and its part of the grid, whose last row and column are 0.
METHODS = {
    "l1": ("ℓ1 only", "α = 0: the lasso, one target at a time.", np.s_[-1:, :-1]),
    "trace": ("Trace only", "β = 0: low rank, with every feature in use.", np.s_[:-1, -1:]),
    "both": ("Both", "α and β are both positive.", np.s_[:-1, :-1]),
    "ridge": ("Ridge", "The usual baseline: it shrinks Θ, and removes nothing.", None),
}


@dataclass(frozen=True)
class Contender:
    solution: Solution
    scores: Scores


def contenders(prepared: PreparedData, rule: str, job: Job) -> dict[str, Contender]:
    found = survey(prepared, job)

    def fit(part: Any) -> Solution:
        if part is None:
            return prepared.problem.solve(0, 0, ridge=_best_ridge(prepared, job))
        allowed = np.full_like(found.score, -np.inf)
        allowed[part] = np.nan_to_num(found.score[part], nan=-1e300)
        at = np.unravel_index(allowed.argmax(), allowed.shape)
        alpha, beta = found.shares[list(at)] * prepared.limits
        solution = prepared.problem.solve(alpha, beta, callback=job.checkpoint)
        job.check()
        return solution

    fits = {n: prepared.cached(("tuned", n), partial(fit, m[2])) for n, m in METHODS.items()}
    return {name: Contender(fit, score(prepared, fit, rule, job)) for name, fit in fits.items()}


def _best_ridge(prepared: PreparedData, job: Job) -> float:
    folds = search(prepared, alphas=[0], betas=[0], ridges=16)
    for _ in folds:
        job.check()
    return folds.best().ridge


class CompareView(View):
    def build(self) -> Any:
        self._slot = self.slot()
        self._found: dict[str, Contender] = {}
        self._figures = {name: ThetaFigure() for name in METHODS}
        self._tables = {name: Text() for name in METHODS}
        self._cards = {}
        for name, (title, meaning, _) in METHODS.items():
            plot = self._figures[name].plot
            plot.axis.visible, plot.toolbar_location = False, None
            go = self.button("Move the sliders here", partial(self._go, name), css_classes=["fit"])
            if name == "ridge":
                go.param.update(label="No slider for ridge", disabled=True)
            self._cards[name] = Card(defined(title, meaning), self._tables[name], plot, go)
        self._status = Text(classes="label")
        self.follow(self._start, "prepared", "threshold")
        return box(
            self._status, box(*(card.layout for card in self._cards.values()), classes="row")
        )

    def _start(self) -> None:
        prepared, self._found = self.state.prepared, {}
        self._status.set("Tuning each method on the training rows…")
        self._status.stale = True
        work = partial(contenders, prepared, self.state.threshold)
        self._slot.submit(
            work, partial(self._show, prepared), progress=self._progress, failed=self._fail
        )

    def _progress(self, found: CvGrid) -> None:
        self._status.set(f"Tuning each method on the training rows: {found.done:.0%} done…")

    def _fail(self, error: Exception) -> None:
        self._status.set("The methods could not be tuned.")
        self.state.report(error)

    def _show(self, prepared: PreparedData, found: dict[str, Contender]) -> None:
        self._found = found
        for name, contender in found.items():
            self._figures[name].update(
                contender.solution.theta, prepared.feature_names, prepared.target_names
            )
            self._tables[name].set(_figures(name, found))
        self._status.set(
            "Each method's penalties are cross-validated on the training rows. "
            "The scores are on the held-out rows, with the best in bold."
        )
        self._status.stale = False

    def _go(self, name: str) -> None:
        if name in self._found:
            self.state.set_penalties(
                self._found[name].solution.alpha, self._found[name].solution.beta
            )


def _figures(name: str, found: dict[str, Contender]) -> object:
    solution, rows = found[name].solution, []
    for metric, value in found[name].scores.held_out.items():
        label, meaning = METRICS[metric]
        written = number if metric in ("r2", "rmse") else percent
        best = (min if metric == "rmse" else max)(c.scores.held_out[metric] for c in found.values())
        text = (
            html("<b>{}</b>", written(value)) if written(value) == written(best) else written(value)
        )
        rows.append([label, defined(text, meaning, f"{name}-{metric}")])
    density = percent(np.count_nonzero(solution.theta) / solution.theta.size)
    rows += [
        ["Rank", defined(solution.rank, "How many singular values are not zero.", f"{name}-rank")],
        [
            "Non-zero",
            defined(density, "The share of Θ's entries that are not zero.", f"{name}-density"),
        ],
    ]
    return table([], rows)

"""Five ways to regularise, each tuned on the training rows as `stnr.fit` would."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stnr.explorer._compute.cross_validation import search_as_fit
from stnr.explorer._compute.leads import all_but_a_block, is_clear
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.scores import LOWER_IS_BETTER, Scores, headlines, score
from stnr.explorer._runtime.jobs import Job
from stnr.learning import PenaltySearch
from stnr.learning._selection.grids import RIDGES
from stnr.learning._selection.refined_search import RefinedSearch
from stnr.solver import Solution

METHODS = ("ridge", "l1", "trace", "both", "refined")  # the quickest first
_HELD: dict[str, dict[str, Any]] = {
    "ridge": {"alphas": [0], "betas": [0], "ridges": RIDGES},
    "l1": {"alphas": [0]},
    "trace": {"betas": [0]},
    "both": {},
}


@dataclass(frozen=True)
class Contender:
    """`partial` has the held-out scores without each block of rows, to tell how sure they are."""

    solution: Solution
    scores: Scores
    partial: list[dict[str, float]]

    def clearly_beats(self, other: Contender, metric: str) -> bool:
        sign = -1 if metric in LOWER_IS_BETTER else 1
        mine, theirs = (
            np.array([each[metric] for each in (fit.scores.held_out, *fit.partial)])
            for fit in (self, other)
        )
        leads = sign * (mine - theirs)
        return is_clear(leads[0], leads[1:])


def contenders(prepared: PreparedData, rule: str, job: Job) -> dict[str, Contender]:
    """Tune each method, or recall it, and report those that are done on the way."""
    searched: dict[str, PenaltySearch] = {}

    def finished_search(method: str) -> PenaltySearch:
        if method not in searched:
            searched[method] = _search(prepared, method, job)
        return searched[method]

    # At its maximum α leaves Θ = 0. Every row then ties, so a label is predicted if most have it.
    plain = (
        replace(prepared.rows, shared=False).problem() if prepared.rows.shared else prepared.problem
    )
    constant = plain.solve(2 * plain.limits[0] or 1.0, 0)
    found = {"constant": _measure(prepared, constant, "midpoint", job)}
    for method in METHODS:
        tune = partial(_tune, prepared, method, finished_search, job)
        fit = prepared.cached(("tuned", method), tune)
        found[method] = prepared.cached(
            ("contender", method, rule), partial(_measure, prepared, fit, rule, job)
        )
        job.report(dict(found))
    return found


def _measure(prepared: PreparedData, fit: Solution, rule: str, job: Job) -> Contender:
    scores, predicted = score(prepared, fit, rule, job), prepared.held_out_scores(fit)

    def on(kept: np.ndarray) -> dict[str, float]:
        job.check()
        rows = prepared.test[kept]
        measured = prepared.training.measure_scores(
            predicted[kept], rows, scores.cuts, prepared.loss
        )
        return headlines(prepared, measured)

    return Contender(fit, scores, list(map(on, all_but_a_block(prepared))))


def _search(prepared: PreparedData, method: str, job: Job) -> PenaltySearch:
    job.defer()
    folds = search_as_fit(prepared, **_HELD[method])
    for _ in folds:
        job.check()
    return folds


def _tune(
    prepared: PreparedData, method: str, searched: Callable[[str], PenaltySearch], job: Job
) -> Solution:
    def check(_progress: object) -> None:
        job.check()

    if method == "refined":
        refined = RefinedSearch(searched("both"))
        point = refined.select("one_se", callback=check)
        return refined.solve(prepared.problem, point, callback=check)
    best = searched(method).best()
    return prepared.problem.solve(best.alpha, best.beta, ridge=best.ridge, callback=check)

"""Five ways to regularise, each tuned on the same folds of the training rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stnr.explorer._compute.cross_validation import WEAKEST, search
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.scores import Scores, score
from stnr.explorer._runtime.jobs import Job
from stnr.learning import PenaltySearch
from stnr.learning._selection.grids import RIDGES
from stnr.learning._selection.refined_search import RefinedSearch
from stnr.solver import Solution

METHODS = ("ridge", "l1", "trace", "both", "refined")  # the quickest first
SHARES = np.geomspace(1, WEAKEST, 10)


@dataclass(frozen=True)
class Contender:
    solution: Solution
    scores: Scores


def contenders(prepared: PreparedData, rule: str, job: Job) -> dict[str, Contender]:
    """Tune each method, or recall it, and report those that are done on the way."""
    searched: dict[str, PenaltySearch] = {}

    def finished_search(method: str) -> PenaltySearch:
        if method not in searched:
            searched[method] = _search(prepared, method, job)
        return searched[method]

    found = {}
    for method in METHODS:
        tune = partial(_tune, prepared, method, finished_search, job)
        fit = prepared.cached(("tuned", method), tune)
        found[method] = Contender(fit, score(prepared, fit, rule, job))
        job.report(dict(found))
    return found


def _search(prepared: PreparedData, method: str, job: Job) -> PenaltySearch:
    job.defer()
    alphas, betas = np.outer(prepared.limits, SHARES)
    axes: dict[str, dict[str, Any]] = {
        "ridge": {"alphas": [0], "betas": [0], "ridges": RIDGES},
        "l1": {"alphas": [0], "betas": betas},
        "trace": {"alphas": alphas, "betas": [0]},
        "both": {"alphas": alphas, "betas": betas},
    }
    folds = search(prepared, search="adaptive", **axes[method])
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

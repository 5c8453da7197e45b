"""The paper's rule for α + β and its error bound, on planted regression data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from stnr import study
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._runtime.jobs import Job


@dataclass(frozen=True)
class Rule:
    """An α + β. Where the theorem's assumption holds: its guarantee, and the error it bounds."""

    total: float
    guarantee: study.Guarantee | None = None
    error: float | None = None


@dataclass(frozen=True)
class Theory:
    G: np.ndarray  # centred, as the intercept leaves it
    rules: tuple[Rule, ...]  # the paper's, and the sharper one


def theory(prepared: PreparedData, job: Job) -> Theory:
    return prepared.cached("theory", partial(_theory, prepared, job))


def _theory(prepared: PreparedData, job: Job) -> Theory:
    G, truth = prepared.G_train, prepared.true_theta
    assert truth is not None
    G = G.toarray() if sparse.issparse(G) else G
    G = G - G.mean(axis=0)
    noise = float(np.sqrt((prepared.training.Y - G @ truth).var(axis=0, ddof=1).mean()))

    def rule(sharp: bool) -> Rule:
        job.check()
        total = study.penalty_sum(G, truth.shape[1], noise, sharp=sharp)
        try:
            promise = study.guarantee(G, truth, noise, sharp=sharp)
        except study.AssumptionError:
            return Rule(total)
        fit = prepared.problem.solve(promise.alpha, promise.beta, callback=job.checkpoint)
        job.check()
        return Rule(total, promise, study.prediction_error(G, fit.theta, G @ truth))

    return Theory(G, (rule(False), rule(True)))

"""One split of Table 1: scale, tune and fit on a tenth of the rows, and score on the rest."""

from dataclasses import dataclass
from time import thread_time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from stnr.learning import (
    LabelMetrics,
    PenaltySearch,
    choose_thresholds,
    make_preprocessor,
    split_rows,
)
from stnr.solver import Problem, Solution

METHODS = ("S.TraceNorm", "TraceNorm", "OneNorm", "Ridge")
SplitResult = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Experiment:
    """A data set, and how its features become G."""

    source: str
    scaling: str
    dictionary: str = "linear"


EXPERIMENTS = {
    "scene": Experiment("scene", "standard"),
    "scene-rbf": Experiment("scene", "standard", "rbf"),
    "arts": Experiment("arts", "tfidf"),
    "business": Experiment("business", "tfidf"),
    "health": Experiment("health", "tfidf"),
}


@dataclass(frozen=True)
class Protocol:
    """How penalties are chosen. α and β are shares of the training rows' α_max and β_max.

    The ℓ1 norm has an axis of its own when it works alone, where it must be stronger.
    """

    folds: int
    alphas: tuple[float, ...]
    betas: tuple[float, ...]
    betas_alone: tuple[float, ...]
    ridges: int
    search_tol: float
    tol: float = 1e-5
    train_share: float = 0.1


FULL = Protocol(
    folds=5,
    alphas=(0.25, 0.16, 0.1, 0.06, 0.03, 0.01),
    betas=(0.05, 0.015, 0.004, 0.001),
    betas_alone=(0.2, 0.11, 0.06, 0.035, 0.02, 0.01),
    ridges=14,
    search_tol=1e-3,
)
QUICK = Protocol(
    folds=3,
    alphas=(0.2, 0.08, 0.03),
    betas=(0.02, 0.003),
    betas_alone=(0.12, 0.05, 0.02),
    ridges=8,
    search_tol=1e-2,
    tol=1e-3,
)


def run_split(
    X: Any, Y: np.ndarray, experiment: Experiment, seed: int, protocol: Protocol
) -> SplitResult:
    """Return each method's choices and test scores on the split with this seed."""
    train, test = split_rows(Y, protocol.train_share, seed=seed)
    # The number of BLAS threads changes the rounding, and every worker must give the same result.
    with threadpool_limits(1):
        preprocessor = make_preprocessor(experiment.scaling, experiment.dictionary)
        G, G_test = preprocessor.fit_transform(X[train]), preprocessor.transform(X[test])
        result = {}
        for method in METHODS:
            started = thread_time()
            fit, cuts, choices = _tune(G, Y[train], method, protocol)
            scores = _score(fit.predict(G_test), Y[test], cuts)
            result[method] = scores | choices | {"cpu_seconds": thread_time() - started}
    return result


def _tune(
    G: Any, Y: np.ndarray, method: str, protocol: Protocol
) -> tuple[Solution, np.ndarray, dict[str, Any]]:
    """Choose the penalties and thresholds by cross-validation, and fit all training rows."""
    problem = Problem(G, Y, fit_intercept=True)
    alpha_max, beta_max = problem.limits
    alphas, betas, ridges = {
        "S.TraceNorm": (protocol.alphas, protocol.betas, None),
        "TraceNorm": (protocol.alphas, (0.0,), None),
        "OneNorm": ((0.0,), protocol.betas_alone, None),
        "Ridge": ((0.0,), (0.0,), protocol.ridges),
    }[method]
    search = PenaltySearch(
        G,
        Y,
        task="labels",
        alphas=alpha_max * np.array(alphas),
        betas=beta_max * np.array(betas),
        ridges=ridges,
        cv=protocol.folds,
        scoring="macro_auc",
        tol=protocol.search_tol,
    )
    list(search)  # Unlike `run`, this stays in the thread even on a Dask worker.
    best = search.best()
    fit = problem.solve(best.alpha, best.beta, ridge=best.ridge, tol=protocol.tol)
    choices = {
        "nonzeros": float(np.mean(fit.theta != 0)),
        "rank": fit.rank,
        "alpha_share": alphas[best.position[0]],
        "beta_share": betas[best.position[1]],
        "ridge": best.ridge,
        "cv_auc": best.score,
        "converged": bool(fit.converged),
    }
    return fit, choose_thresholds("tuned", Y, search.out_of_fold(best)), choices


def _score(scores: np.ndarray, Y: np.ndarray, cuts: np.ndarray) -> dict[str, Any]:
    tuned, midpoint = LabelMetrics(Y, scores, cuts), LabelMetrics(Y, scores, 0.5)
    return {
        "auc": tuned.macro_auc,
        "macro_f1": tuned.macro_f1,
        "micro_f1": tuned.micro_f1,
        "macro_f1_midpoint": midpoint.macro_f1,
        "micro_f1_midpoint": midpoint.micro_f1,
    }

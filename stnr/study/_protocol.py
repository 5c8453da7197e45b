"""One split of Table 1: scale, tune and fit on a tenth of the rows, and score on the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from time import thread_time
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from stnr.data import Dataset
from stnr.learning import GridPoint, LabelMetrics, PenaltySearch, choose_thresholds
from stnr.learning._metrics.base import defined_mean
from stnr.learning._pipeline.parts import Training, prepare, split
from stnr.learning._selection.grids import RIDGES
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.thresholds import midpoint
from stnr.solver import Solution

# The paper's three methods, a baseline, and all that stnr can do.
METHODS = ("S.TraceNorm", "TraceNorm", "OneNorm", "Ridge", "Full")
SplitResult = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class TableSet:
    """A data set, and how its features become G.

    "Full" may take one of `other_dictionaries` instead, if cross-validation prefers it.
    """

    source: str
    scaling: str
    dictionary: str = "linear"
    other_dictionaries: tuple[str, ...] = ()


SETUPS = {
    "scene": TableSet("scene", "standard", other_dictionaries=("rbf", "linear+rbf")),
    "scene-rbf": TableSet("scene", "standard", "rbf"),
    "arts": TableSet("arts", "tfidf"),
    "business": TableSet("business", "tfidf"),
    "health": TableSet("health", "tfidf"),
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
    search: str = "adaptive"
    # "Full" is tuned on their mean. The AUC alone is nearly flat where a strong ridge costs F1.
    full_scores: tuple[str, ...] = ("macro_auc", "average_precision")


THOROUGH = Protocol(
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


class MethodFit(NamedTuple):
    """One method, tuned and fitted on the training rows alone."""

    training: Training
    point: GridPoint
    limits: tuple[float, float]
    solution: Solution
    macro_cuts: np.ndarray  # the thresholds by which macro F1 is measured
    micro_cuts: np.ndarray
    cv_auc: float


def run_split(
    data: Dataset, setup: TableSet, seed: int, protocol: Protocol, methods: Sequence[str] = METHODS
) -> SplitResult:
    """Return each method's choices and test scores on the split with this seed."""
    # The paper draws its training rows at random, without stratifying.
    train, test = split(data, protocol.train_share, seed=seed, stratify=False)
    # The number of BLAS threads changes the rounding, and every worker must give the same result.
    with threadpool_limits(1):
        trainings = [
            prepare(data, train, scaling=setup.scaling, dictionary=dictionary)
            for dictionary in (setup.dictionary, *setup.other_dictionaries)
        ]
        result = {}
        for method in methods:
            started = thread_time()
            fit = fit_method(method, trainings if method == "Full" else trainings[:1], protocol)
            seconds = thread_time() - started
            result[method] = _scores(fit, test) | _choices(fit) | {"cpu_seconds": seconds}
    return result


def fit_method(method: str, trainings: list[Training], protocol: Protocol) -> MethodFit:
    """Choose among the dictionaries, penalties and thresholds by cross-validation, and fit."""
    searches = ((training, _search(method, training, protocol)) for training in trainings)
    training, search = max(searches, key=lambda pair: pair[1].best().score)
    best = search.best()
    solution = training.problem().solve(best.alpha, best.beta, ridge=best.ridge, tol=protocol.tol)
    held_out = search.out_of_fold(best)
    if method == "Full":
        fitted = solution.predict(training.G)
        macro_cuts = choose_thresholds("macro_f1", training.Y, held_out, fitted=fitted)
        micro_cuts = choose_thresholds("micro_f1", training.Y, held_out, fitted=fitted)
    else:
        macro_cuts = micro_cuts = choose_thresholds("tuned", training.Y, held_out)
    folds = (LabelMetrics(training.Y[rows], held_out[rows], 0) for _, rows in search.folds)
    cv_auc = defined_mean(np.array([fold.macro_auc for fold in folds]))
    return MethodFit(training, best, search.limits, solution, macro_cuts, micro_cuts, cv_auc)


def _search(method: str, training: Training, protocol: Protocol) -> PenaltySearch:
    alpha_max, beta_max = training.problem().limits
    alphas, betas = alpha_max * np.array(protocol.alphas), beta_max * np.array(protocol.betas)
    grids: dict[str, dict[str, Any]] = {
        "S.TraceNorm": {"alphas": alphas, "betas": betas},
        "TraceNorm": {"alphas": alphas, "betas": [0]},
        "OneNorm": {"alphas": [0], "betas": beta_max * np.array(protocol.betas_alone)},
        "Ridge": {"alphas": [0], "betas": [0], "ridges": protocol.ridges},
        "Full": {"ridges": RIDGES},  # the grid of `stnr.fit`
    }
    search = PenaltySearch(
        training.G,
        training.Y,
        task="labels",
        cv=protocol.folds,
        scoring=partial(_mean_score, protocol.full_scores) if method == "Full" else "macro_auc",
        tol=protocol.search_tol,
        search=protocol.search,
        **grids[method],
    )
    list(search)  # Unlike `run`, this stays in the thread even on a Dask worker.
    return search


def _mean_score(names: tuple[str, ...], solution: Solution, train: Rows, test: Rows) -> float:
    metrics = LabelMetrics(test.Y, solution.predict(test.G), midpoint("squared"))
    return sum(getattr(metrics, name) for name in names) / len(names)


def _choices(fit: MethodFit) -> dict[str, Any]:
    return {
        "nonzeros": float(np.mean(fit.solution.theta != 0)),
        "rank": fit.solution.rank,
        "alpha_share": round(fit.point.alpha / fit.limits[0], 6),
        "beta_share": round(fit.point.beta / fit.limits[1], 6),
        "ridge": fit.point.ridge,
        "dictionary": fit.training.preprocessor["dictionary"].basis,
        "cv_auc": fit.cv_auc,
        "converged": bool(fit.solution.converged),
    }


def _scores(fit: MethodFit, test: np.ndarray) -> dict[str, Any]:
    training = fit.training
    scores = training.scores(fit.solution, training.design(test))
    macro, micro, plain = (
        training.measure_scores(scores, test, cuts, "squared").metrics
        for cuts in (fit.macro_cuts, fit.micro_cuts, midpoint("squared"))
    )
    return {
        "auc": macro["macro_auc"],
        "macro_f1": macro["macro_f1"],
        "micro_f1": micro["micro_f1"],
        "macro_f1_midpoint": plain["macro_f1"],
        "micro_f1_midpoint": plain["micro_f1"],
        "macro_f1_at_micro_cuts": micro["macro_f1"],
        "micro_f1_at_macro_cuts": macro["micro_f1"],
    }

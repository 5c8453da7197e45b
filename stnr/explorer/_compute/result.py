"""What the controls ask for, and the solved and scored answer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from stnr.explorer._compute.prepared import PreparedData, Setup
from stnr.explorer._compute.scores import Scores, score
from stnr.explorer._runtime.jobs import Job
from stnr.learning._selection.refine import refine
from stnr.solver import Solution

T = TypeVar("T")

TOLERANCE = 1e-6
MOST_STEPS = 10_000
MOST_FACTOR = 1e4  # by which refining may multiply a penalty


@dataclass(frozen=True)
class Request:
    setup: Setup
    alpha_share: float
    beta_share: float
    ridge: float
    solver: str
    threshold: str
    refine: bool
    refine_alpha: float
    refine_beta: float


@dataclass(frozen=True, eq=False)
class Result:
    """`convex` minimises the paper's objective. `solution` is that fit, or its refinement."""

    request: Request
    prepared: PreparedData
    convex: Solution
    solution: Solution
    scores: Scores

    @property
    def theta(self) -> np.ndarray:
        """Θ as the penalties see it: without the covariates' rows, or a shared part."""
        return self.solution._penalised

    @property
    def iterative(self) -> bool:
        """Whether AG and ADMM have steps to take: not if Θ = 0, and not without a penalty."""
        return bool(self.convex.rank and (self.convex.alpha or self.convex.beta))


def once_for_all(describe: Callable[[Result], T]) -> Callable[[Result], T]:
    """Keep what a function says of a result for every visitor who gets the same answer."""
    known: WeakKeyDictionary[Solution, T] = WeakKeyDictionary()

    @wraps(describe)
    def described(result: Result) -> T:
        if result.solution not in known:
            known[result.solution] = describe(result)
        return known[result.solution]

    return described


def penalties(request: Request, prepared: PreparedData) -> tuple[float, float]:
    """α and β. The rounding gives back exactly the number that was typed or set from Python."""
    alpha_max, beta_max = prepared.limits
    alpha, beta = request.alpha_share * alpha_max, request.beta_share * beta_max
    return float(f"{alpha:.14g}"), float(f"{beta:.14g}")


def settings_at(
    prepared: PreparedData, convex: Sequence[float], final: Sequence[float], ridge: float
) -> dict[str, float]:
    """The settings for a fit at one α and β, which refining may take on to a `final` pair."""
    settings = {"ridge": ridge}
    for name, limit, first, last in zip(
        ("alpha", "beta"), prepared.limits, convex, final, strict=True
    ):
        first = max(first, last / MOST_FACTOR)  # refining may add a penalty that was 0
        settings |= {f"{name}_share": first / limit, f"refine_{name}": last / first if first else 1}
    return {name: float(f"{value:.6g}") for name, value in settings.items()}


def cached_result(request: Request, current: PreparedData | None) -> Result | None:
    """The answer, if it takes no work. Quick enough for the event loop."""
    prepared = _known_prepared(request.setup, current)
    found = prepared and prepared.recall(request)
    return Result(request, prepared, *found) if prepared and found else None


def compute_result(
    request: Request, previous: Result | None, job: Job, prepared: PreparedData | None = None
) -> Result:
    """Prepare the data if it has changed, solve from the previous solution, and score."""
    data = prepared or prepared_for(request.setup, previous.prepared if previous else None, job)
    job.check()

    def stop(progress: Any) -> bool:
        job.check()
        return progress.iteration >= MOST_STEPS  # the page says so, rather than a warning

    def answer() -> tuple[Solution, Solution, Scores]:
        solution = convex = data.problem.solve(
            *penalties(request, data),
            ridge=request.ridge,
            solver=request.solver,
            tol=TOLERANCE,
            init=previous.convex if previous and previous.prepared is data else None,
            callback=stop,
        )
        if request.refine:
            stronger = convex.alpha * request.refine_alpha, convex.beta * request.refine_beta
            solution = refine(
                data.problem, convex, (*stronger, convex.ridge), tol=TOLERANCE, callback=stop
            )
        return convex, solution, score(data, solution, request.threshold, job)

    return Result(request, data, *data.cached(request, answer, pass_on=True))


def prepared_for(setup: Setup, current: PreparedData | None, job: Job) -> PreparedData:
    """The prepared data, made once however many visitors ask for it."""
    known = _known_prepared(setup, current)
    return known or setup.source.cache.share(setup, lambda: PreparedData(setup, job.check))


def _known_prepared(setup: Setup, current: PreparedData | None) -> PreparedData | None:
    return current if current and current.setup == setup else setup.source.cache.get(setup)

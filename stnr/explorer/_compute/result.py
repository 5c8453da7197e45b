"""What the controls ask for, and the solved and scored answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from stnr.explorer._compute.prepared import PreparedData, Setup
from stnr.explorer._compute.scores import Scores, score
from stnr.explorer._runtime.jobs import Job
from stnr.solver import Solution

TOLERANCE = 1e-6
MOST_STEPS = 10_000


@dataclass(frozen=True)
class Request:
    setup: Setup
    alpha_share: float
    beta_share: float
    solver: str
    threshold: str


@dataclass(frozen=True, eq=False)
class Result:
    request: Request
    prepared: PreparedData
    solution: Solution
    scores: Scores


def penalties(request: Request, prepared: PreparedData) -> tuple[float, float]:
    """α and β. The rounding gives back exactly the number that was typed or set from Python."""
    alpha_max, beta_max = prepared.limits
    alpha, beta = request.alpha_share * alpha_max, request.beta_share * beta_max
    return float(f"{alpha:.14g}"), float(f"{beta:.14g}")


def cached_result(request: Request, current: PreparedData | None) -> Result | None:
    """The answer, if it takes no work. Quick enough for the event loop."""
    prepared = _known_prepared(request.setup, current)
    found = prepared and prepared.recall(request)
    return Result(request, prepared, *found) if prepared and found else None


def compute_result(request: Request, previous: Result | None, job: Job) -> Result:
    """Prepare the data if it has changed, solve from the previous solution, and score."""
    setup = request.setup
    prepared = _known_prepared(setup, previous.prepared if previous else None)
    prepared = prepared or setup.source.cache.share(setup, lambda: PreparedData(setup, job.check))
    job.check()

    def stop(progress: Any) -> bool:
        job.check()
        return progress.iteration >= MOST_STEPS  # the page says so, rather than a warning

    def answer() -> tuple[Solution, Scores]:
        solution = prepared.problem.solve(
            *penalties(request, prepared),
            solver=request.solver,
            tol=TOLERANCE,
            init=previous.solution if previous and previous.prepared is prepared else None,
            callback=stop,
        )
        return solution, score(prepared, solution, request.threshold, job)

    return Result(request, prepared, *prepared.cached(request, answer))


def _known_prepared(setup: Setup, current: PreparedData | None) -> PreparedData | None:
    return current if current and current.setup == setup else setup.source.cache.get(setup)

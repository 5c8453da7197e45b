"""What the controls ask for, and the solved and scored answer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from stnr.explorer._experiment import Experiment, Setup
from stnr.explorer._jobs import Job
from stnr.explorer._scoring import Scores, score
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
    experiment: Experiment
    solution: Solution
    scores: Scores


def penalties(request: Request, experiment: Experiment) -> tuple[float, float]:
    """α and β. The rounding gives back exactly the number that was typed or set from Python."""
    alpha_max, beta_max = experiment.limits
    alpha, beta = request.alpha_share * alpha_max, request.beta_share * beta_max
    return float(f"{alpha:.14g}"), float(f"{beta:.14g}")


def cached_result(request: Request, current: Experiment | None) -> Result | None:
    """The answer, if it takes no work. Quick enough for the event loop."""
    experiment = _known_experiment(request.setup, current)
    found = experiment and experiment.recall(request)
    return Result(request, experiment, *found) if experiment and found else None


def compute_result(request: Request, previous: Result | None, job: Job) -> Result:
    """Prepare the data if it has changed, solve from the previous solution, and score."""
    setup = request.setup
    experiment = _known_experiment(setup, previous.experiment if previous else None)
    experiment = experiment or setup.source.cache.share(setup, lambda: Experiment(setup, job.check))
    job.check()

    def stop(progress: Any) -> bool:
        job.check()
        return progress.iteration >= MOST_STEPS  # the page says so, rather than a warning

    def answer() -> tuple[Solution, Scores]:
        solution = experiment.problem.solve(
            *penalties(request, experiment),
            solver=request.solver,
            tol=TOLERANCE,
            init=previous.solution if previous and previous.experiment is experiment else None,
            callback=stop,
        )
        return solution, score(experiment, solution, request.threshold, job)

    return Result(request, experiment, *experiment.cached(request, answer))


def _known_experiment(setup: Setup, current: Experiment | None) -> Experiment | None:
    return current if current and current.setup == setup else setup.source.cache.get(setup)

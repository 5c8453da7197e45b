"""Singular values along α, or coefficients along β, as lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stnr.explorer._compute.cross_validation import WEAKEST
from stnr.explorer._compute.prepared import LARGE
from stnr.explorer._compute.result import Result
from stnr.explorer._runtime.jobs import Job
from stnr.solver import Solution

MOST_LINES = 60

# Gives the solution at each position along the path. They are not all held at once.
Solutions = Callable[[int], Solution]


@dataclass(frozen=True)
class Lines:
    x: np.ndarray
    ys: np.ndarray  # one row for each line
    names: list[str]
    signed: bool  # coefficients are, and singular values are not
    total: int  # how many lines there would be without MOST_LINES


def path_lines(result: Result, moving: str, job: Job) -> Lines:
    """Solve along "alpha" or "beta", in percent of its maximum."""
    prepared, solution = result.prepared, result.convex
    shares = np.geomspace(1, WEAKEST, 13 if solution.theta.size > LARGE else 31)

    def solve() -> Lines:
        if moving == "alpha":
            path = prepared.problem.path(shares * prepared.limits[0], [solution.beta], **settings)
            return singular_value_lines(100 * shares, lambda at: path[at, 0])
        path = prepared.problem.path([solution.alpha], shares * prepared.limits[1], **settings)
        names = prepared.feature_names, prepared.target_names
        return coefficient_lines(100 * shares, lambda at: path[0, at], *names)

    settings: dict[str, Any] = {
        "ridge": solution.ridge,
        "tol": 1e-5,
        "callback": lambda *_: job.check(),
    }
    held = solution.beta if moving == "alpha" else solution.alpha
    return prepared.cached(("path", moving, held, solution.ridge), solve)


def singular_value_lines(x: np.ndarray, solutions: Solutions) -> Lines:
    ys = np.array([solutions(at).singular_values for at in range(len(x))]).T
    names = [f"singular value {index + 1}" for index in range(min(len(ys), MOST_LINES))]
    return Lines(x, ys[:MOST_LINES], names, False, len(ys))


def coefficient_lines(
    x: np.ndarray, solutions: Solutions, features: Sequence[str], targets: Sequence[str]
) -> Lines:
    """Follow the entries of Θ that grow largest, and those that are the last to vanish."""
    size, lifetime = np.zeros((2, len(features) * len(targets)))
    for at in range(len(x)):
        entries = np.abs(solutions(at)._penalised.ravel())
        size, lifetime = np.maximum(size, entries), lifetime + (entries > 0)
    longest = np.lexsort((-size, -lifetime))[: MOST_LINES // 2]
    largest = np.argsort(-size)[:MOST_LINES]
    chosen = np.array(list(dict.fromkeys([*longest, *largest]))[:MOST_LINES])
    ys = np.array([solutions(at)._penalised.ravel()[chosen] for at in range(len(x))]).T
    names = [f"{features[at // len(targets)]} → {targets[at % len(targets)]}" for at in chosen]
    return Lines(x, ys, names, True, len(size))

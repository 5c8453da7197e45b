"""The solver's functions for one-off use."""

from typing import Any

import numpy as np

from . import checks
from .checks import Array
from .path import SolutionPath
from .penalty import Penalty
from .problem import Problem
from .solution import Solution


def solve(
    G: Any,
    Y: Any,
    alpha: float,
    beta: float,
    *,
    fit_intercept: bool = False,
    sample_weight: Any = None,
    **settings: Any,
) -> Solution:
    return Problem(G, Y, fit_intercept=fit_intercept, sample_weight=sample_weight).solve(
        alpha, beta, **settings
    )


def solve_path(
    G: Any,
    Y: Any,
    alphas: Any,
    betas: Any,
    *,
    fit_intercept: bool = False,
    sample_weight: Any = None,
    **settings: Any,
) -> SolutionPath:
    return Problem(G, Y, fit_intercept=fit_intercept, sample_weight=sample_weight).path(
        alphas, betas, **settings
    )


def penalty_limits(
    G: Any, Y: Any, *, fit_intercept: bool = False, sample_weight: Any = None
) -> tuple[float, float]:
    return Problem(G, Y, fit_intercept=fit_intercept, sample_weight=sample_weight).limits


def prox(
    Phi: Any,
    alpha: float,
    beta: float,
    *,
    tol: float = 1e-10,
    max_iter: int = 10_000,
    callback: Any = None,
) -> Array:
    Phi, penalty = checks.matrix(Phi, "Phi"), Penalty(alpha, beta)
    A = np.zeros_like(Phi)
    for sweep in range(1, max_iter + 1):
        theta, A, S, _ = penalty.sweep(Phi, A)
        value = penalty.value(theta)
        gap = (value - np.vdot(A + S, theta)) / (value + np.vdot(A + S, A + S) / 2 + 1e-300)
        if (callback and callback(sweep, 4 * float(np.vdot(theta, theta)), gap)) or gap <= tol:
            break
    return theta

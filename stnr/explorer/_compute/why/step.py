"""The first steps of the real solvers, on twelve days of the café's records."""

from __future__ import annotations

from functools import cache
from itertools import combinations, islice
from typing import Any

import numpy as np

from stnr.explorer._compute.why.cafe import RECIPES
from stnr.solver import Problem, SolverOptions
from stnr.solver._steps import steps

Step = dict[str, Any]  # one iteration's matrices and numbers, by their symbols in the paper

STEPS = 15
ALPHA, BETA = 0.3, 0.3
_DAYS = 12


def _records() -> tuple[np.ndarray, np.ndarray]:
    """Sales rise and fall together, which makes the solvers' paths bend."""
    rng = np.random.default_rng(1)
    X = rng.normal(size=(_DAYS, len(RECIPES))) + 0.6 * rng.normal(size=(_DAYS, 1))
    return X, X @ RECIPES + 0.5 * rng.normal(size=(_DAYS, RECIPES.shape[1]))


X, Y = _records()


@cache
def optimum() -> np.ndarray:
    return Problem(X, Y).solve(ALPHA, BETA, tol=1e-10).theta


@cache
def iterates(solver: str, rho: float) -> tuple[Step, ...]:
    """Steps from Θ = 0 with the paper's settings, so that each follows its equations."""
    options = SolverOptions.paper(rho)
    return tuple(islice(steps(Problem(X, Y), ALPHA, BETA, solver, options), STEPS))


def spread(*thetas: np.ndarray) -> float:
    """The largest distance between any two, as a share of the optimum's size."""
    distances = (np.linalg.norm(one - other) for one, other in combinations(thetas, 2))
    return float(max(distances) / np.linalg.norm(optimum()))

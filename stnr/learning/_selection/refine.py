"""Reweighted solves, which stop shrinking what is clearly there.

Both norms shrink what they keep. So cross-validation picks weak penalties, and lets noise in.
Here an entry or a singular value x is charged ``FLOOR + (1 − FLOOR) / (1 + (x / knee)²)`` times
its usual rate: in full near 0, and next to nothing well past the knee. That penalty is concave,
so the whole problem is not convex, and it is not in Chen and Ye's paper. Each step replaces it by
its tangent at the last Θ (the local linear approximation of Zou and Li, 2008), and solves

    loss + β Σ wᵢⱼ |Θᵢⱼ| + α (‖Θ‖_* − ⟨credit, Θ⟩)

which is convex, and is certified like any other solve. Where β removes whole features, a row's
length takes the place of an entry.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from stnr.solver import Problem, Solution
from stnr.solver._options import MAX_ITER, TOL
from stnr.solver._penalty.sparsity import ENTRIES, Sparsity

STEPS = 2
# The knees, as shares of a typical entry and of the largest singular value.
ENTRY_KNEE, SPECTRUM_KNEE = 0.15, 0.1
# Some penalty must remain on everything, or separable labels would have no finite solution.
FLOOR = 0.05


class Tangent(NamedTuple):
    """The concave penalty, linearised at some Θ."""

    l1_weights: np.ndarray
    credit: np.ndarray

    @classmethod
    def at(cls, theta: np.ndarray, sparsity: Sparsity = ENTRIES) -> Self:
        size = sparsity.sizes(theta)
        if not theta.any():
            return cls(np.ones(size.shape), np.zeros(theta.shape))
        # Weighted by size, so that it does not matter how many tiny entries there are.
        typical = np.average(size, weights=size / size.max())
        U, sigma, Vt = np.linalg.svd(theta, full_matrices=False)
        credit = (U * (1 - _rate(sigma / (SPECTRUM_KNEE * sigma[0])))) @ Vt
        return cls(_rate(size / (ENTRY_KNEE * typical)), credit)


def refine(
    problem: Problem,
    solution: Solution,
    penalties: tuple[float, float, float] | None = None,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    callback: Any = None,
) -> Solution:
    """Take `STEPS` reweighted solves from a convex solution of `problem`.

    They use the given α, β and ridge, or else the solution's own. The result's objective, gap
    and history are those of the last solve.
    """
    alpha, beta, ridge = penalties or (solution.alpha, solution.beta, solution.ridge)
    for _ in range(STEPS):
        weights, credit = Tangent.at(solution._penalised, problem._sparsity)
        solution = problem._solve_reweighted(
            alpha,
            beta,
            l1_weights=weights.squeeze(1) if weights.shape[1] == 1 else weights,
            credit=credit,
            ridge=ridge,
            tol=tol,
            max_iter=max_iter,
            init=solution,
            callback=callback,
        )
    return solution


def _rate(x: np.ndarray) -> np.ndarray:
    """The share of the usual penalty that is charged at x knees from 0."""
    return FLOOR + (1 - FLOOR) / (1 + x**2)

"""Why the trace norm lowers the rank, and why the two thresholds cannot simply be chained."""

from dataclasses import dataclass

import numpy as np

from stnr.explorer._compute.why.cafe import ROUGH_RECIPES
from stnr.explorer._compute.why.zeros import soft_threshold
from stnr.solver import prox

_U, SINGULAR_VALUES, _VT = np.linalg.svd(ROUGH_RECIPES, full_matrices=False)
_NEGLIGIBLE = 1e-4  # the prox is iterative, so its vanishing singular values are not exact zeros


@dataclass(frozen=True)
class Candidate:
    """A Θ, and its cost ½‖Θ − Z‖² + α‖Θ‖_* + β‖Θ‖₁, where Z is the rough recipe book."""

    theta: np.ndarray
    cost: float

    @property
    def rank(self) -> int:
        return rank(self.theta)

    @property
    def zeros(self) -> int:
        return int(np.count_nonzero(self.theta == 0))


def rank(theta: np.ndarray) -> int:
    return int(np.linalg.matrix_rank(theta, tol=_NEGLIGIBLE))


def patterns(alpha: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """The rough recipe book's patterns with α taken off their strengths: amounts, and mixture.

    A mixture is scaled to one scoop of its main ingredient, and the amounts carry the strength.
    """
    kept = soft_threshold(SINGULAR_VALUES, alpha)
    mains = [v[np.abs(v).argmax()] for v in _VT]
    return [
        (strength * main * u + 0.0, v / main)  # adding zero turns −0 into 0
        for strength, main, u, v in zip(kept, mains, _U.T, _VT, strict=True)
    ]


def threshold_spectrum(matrix: np.ndarray, alpha: float) -> np.ndarray:
    U, sigma, Vt = np.linalg.svd(matrix, full_matrices=False)
    return ((U * soft_threshold(sigma, alpha)) @ Vt).round(12)  # keeps the zeros that survive


def candidates(alpha: float, beta: float) -> tuple[Candidate, ...]:
    """Singular values then entries, entries then singular values, and the true prox."""
    thetas = (
        soft_threshold(threshold_spectrum(ROUGH_RECIPES, alpha), beta),
        threshold_spectrum(soft_threshold(ROUGH_RECIPES, beta), alpha),
        prox(ROUGH_RECIPES, alpha, beta),
    )
    return tuple(Candidate(theta, _cost(theta, alpha, beta)) for theta in thetas)


def _cost(theta: np.ndarray, alpha: float, beta: float) -> float:
    penalty = alpha * np.linalg.norm(theta, "nuc") + beta * np.abs(theta).sum()
    return float(((theta - ROUGH_RECIPES) ** 2).sum() / 2 + penalty)

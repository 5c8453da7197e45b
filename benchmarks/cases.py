"""The benchmark problems, and the one function that scores every answer."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

import stnr

# Data set, every how many rows, and α and β as shares of their limits.
SPEED = [
    ("scene", 10, 0.3, 0.1),
    ("scene", 10, 0.1, 0.03),
    ("scene", 10, 0.01, 0.003),
    ("scene", 1, 0.1, 0.03),
    ("scene", 1, 0.01, 0.003),
    ("yeast", 10, 0.2, 0.05),
    ("yeast", 1, 0.05, 0.02),
    ("cellcycle", 1, 0.1, 0.05),
    ("enron", 1, 0.05, 0.02),
    ("arts", 10, 0.1, 0.01),
    ("arts", 10, 0.03, 0.03),
    ("health", 10, 0.05, 0.01),
]


@cache
def arrays(name: str, step: int, first: int = 0) -> tuple[Any, np.ndarray]:
    """Return every `step`-th row of a set. Rows of word counts are scaled to length one."""
    data = stnr.fetch(name)
    G, Y = data.X[first::step], data.Y[first::step]
    return normalize(G) if sparse.issparse(G) else np.ascontiguousarray(G), Y


def penalty(theta: np.ndarray, alpha: float, beta: float, sparsity: str) -> float:
    sizes = np.linalg.norm(theta, axis=1) if sparsity == "features" else np.abs(theta)
    return alpha * np.linalg.norm(theta, "nuc") + beta * sizes.sum()


@dataclass(frozen=True)
class Case:
    name: str
    G: Any
    Y: np.ndarray
    alpha: float
    beta: float
    sparsity: str = "entries"

    @classmethod
    def of(
        cls,
        name: str,
        step: int,
        alpha_share: float,
        beta_share: float,
        first: int = 0,
        sparsity: str = "entries",
    ) -> "Case":
        G, Y = arrays(name, step, first)
        alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True, sparsity=sparsity)
        alpha, beta = (float(f"{x:.4g}") for x in (alpha_share * alpha_max, beta_share * beta_max))
        rows = {1: "all", 10: "tenth"}.get(step, f"1in{step}")
        return cls(f"{name}-{rows}-a{alpha_share:g}-b{beta_share:g}", G, Y, alpha, beta, sparsity)

    def solve(self, **settings: Any) -> Any:
        problem = self.G, self.Y, self.alpha, self.beta
        return stnr.solve(*problem, fit_intercept=True, sparsity=self.sparsity, **settings)

    def score(self, theta: np.ndarray) -> float:
        """Return the objective at Θ with its best intercept, without using the solver."""
        theta = theta.reshape(self.G.shape[1], -1)
        loss = (self.G @ theta - self.Y).var(axis=0).mean()
        return loss + penalty(theta, self.alpha, self.beta, self.sparsity)

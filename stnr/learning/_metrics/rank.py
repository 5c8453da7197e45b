"""One count of Θ's singular values, which does not depend on how Θ was solved.

`Solution.rank` counts every singular value that the trace norm left standing. The smallest of
them can be a millionth of the largest, and whether such a one stands depends on the solver, its
start and its tolerance. This count leaves them out.
"""

from typing import NamedTuple

import numpy as np

# Shares of the largest singular value. At a gap of 1e-6 solvers agree on them to about 0.0004.
STRONG, FAINT = 0.25, 0.01
MEANING = (
    f"A singular value is strong from {STRONG:.0%} of the largest, and faint from {FAINT:.0%}. "
    "Smaller ones are not counted."
)


class PatternCount(NamedTuple):
    """How many singular values are strong, and how many faint."""

    strong: int
    faint: int

    @property
    def total(self) -> int:
        return self.strong + self.faint

    def __str__(self) -> str:
        if not self.strong:
            return "none"
        return f"{self.strong} strong" + (f", {self.faint} faint" if self.faint else "")


def count_patterns(theta: np.ndarray) -> PatternCount:
    """Count the strong and the faint singular values of Θ."""
    if not theta.any():
        return PatternCount(0, 0)
    theta = theta / np.abs(theta).max()
    # The smaller Gram matrix is quicker than an SVD, and accurate far below FAINT.
    gram = theta.T @ theta if len(theta) >= theta.shape[1] else theta @ theta.T
    squares = np.linalg.eigvalsh(gram)
    strong, total = (int(np.sum(squares >= share**2 * squares[-1])) for share in (STRONG, FAINT))
    return PatternCount(strong, total - strong)

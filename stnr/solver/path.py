"""Solutions over a grid of penalties."""

from collections.abc import Iterable

import numpy as np

from .checks import Array
from .solution import Solution


class SolutionPath:
    def __init__(
        self, alphas: Array, betas: Array, points: Iterable[tuple[int, int, Solution]]
    ) -> None:
        self.alphas, self.betas = alphas, betas
        self._points = {(i, j): solution for i, j, solution in points}
        rows = [[self[i, j] for j in range(len(betas))] for i in range(len(alphas))]
        self.objective, self.gap, self.rank, self.n_iter, self.converged = (
            np.array([[getattr(s, name) for s in row] for row in rows])
            for name in ("objective", "gap", "rank", "n_iter", "converged")
        )
        self.nonzeros = np.array([[np.count_nonzero(s.theta) for s in row] for row in rows])

    def __getitem__(self, index: tuple[int, int]) -> Solution:
        return self._points[index[0] % len(self.alphas), index[1] % len(self.betas)]

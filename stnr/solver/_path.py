"""Solutions over a grid of penalties: the order in which to visit it, and compact storage."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ._algorithms.iterate import Iterate
from ._checks import Array
from ._linalg import row_maxima
from ._solution import Solution

PathCallback = Callable[[int, int, Solution], Any]
Points = Iterable[tuple[int, int, Solution]]


class _Neighbour(NamedTuple):
    """The non-zero rows of a solution's Θ, and of its dual variable for α = 1."""

    rows: Array
    theta: Array
    dual: Array
    h: int

    @classmethod
    def of(cls, solution: Solution) -> "_Neighbour | None":
        if not solution.rank or solution._dual is None:
            return None
        theta, dual = solution._penalised, solution._dual
        rows = np.flatnonzero(row_maxima(theta) + row_maxima(dual))
        return cls(rows, theta[rows], dual[rows] / (solution.alpha or 1.0), len(theta))


def walk(
    alphas: Array, betas: Array, solve: Callable[[float, float, Iterate | None], Solution]
) -> Iterator[tuple[int, int, Solution]]:
    """Lower α for each falling β, and start every point from its solved neighbours."""
    order = np.argsort(-alphas, kind="stable").tolist()
    last_column: dict[int, _Neighbour | None] = {}
    for count, j in enumerate(np.argsort(-betas, kind="stable").tolist(), 1):
        above = corner = None
        for i in order:
            alpha, beside = float(alphas[i]), last_column.pop(i, None)
            solution = solve(alpha, float(betas[j]), _predict(alpha, above, beside, corner))
            above, corner = _Neighbour.of(solution), beside
            if count < len(betas):
                last_column[i] = above
            yield i, j, solution


def _predict(
    alpha: float, above: _Neighbour | None, beside: _Neighbour | None, corner: _Neighbour | None
) -> Iterate | None:
    """Complete the parallelogram of three neighbours, or else start from one."""
    nearest = above or beside
    if nearest is None:
        return None
    theta, dual = np.zeros((2, nearest.h, nearest.theta.shape[1]))
    terms = (
        [(1, above), (1, beside), (-1, corner)] if above and beside and corner else [(1, nearest)]
    )
    for sign, state in terms:
        theta[state.rows] += sign * state.theta
        dual[state.rows] += (sign * alpha) * state.dual
    return Iterate(theta, dual)


class SolutionPath:
    """The solutions on an α × β grid. ``path[i, j]`` is the one at `alphas[i]` and `betas[j]`.

    Only the non-zero entries of each Θ are kept, and it is made dense again when asked for.

    Attributes
    ----------
    alphas, betas : ndarray
        The grid, in the order given.
    objective, gap, rank, nonzeros, n_iter, converged : ndarray of shape (len(alphas), len(betas))
        Covariates count in neither `rank` nor `nonzeros`.
        A point that a callback cancelled has NaN for the first two, and zero for the rest.
    """

    def __init__(self, alphas: Array, betas: Array) -> None:
        self.alphas, self.betas = alphas, betas
        self.shape = len(alphas), len(betas)
        self.objective, self.gap = np.full((2, *self.shape), np.nan)
        self.rank, self.nonzeros, self.n_iter = np.zeros((3, *self.shape), int)
        self.converged = np.zeros(self.shape, bool)
        self._packed = np.full(self.shape, None)

    def _add(self, i: int, j: int, solution: Solution) -> None:
        for name in ("objective", "gap", "rank", "n_iter", "converged"):
            getattr(self, name)[i, j] = getattr(solution, name)
        support = solution.theta != 0
        values = solution.theta[support]
        self.nonzeros[i, j] = np.count_nonzero(solution._penalised)
        self._packed[i, j] = (
            replace(solution, theta=values, _dual=None),
            np.packbits(support),
            support.shape,
        )

    def __getitem__(self, index: tuple[int, int]) -> Solution:
        if np.shape(index) != (2,):
            raise IndexError("a path takes two integers, as in path[i, j]")
        if self._packed[index] is None:
            raise IndexError(f"the path was cancelled before it reached {list(index)}")
        solution, bits, shape = self._packed[index]
        theta = np.zeros(shape)
        theta[np.unpackbits(bits, count=theta.size).view(bool).reshape(shape)] = solution.theta
        return replace(solution, theta=theta)

    def __iter__(self) -> Iterator[Solution]:
        """Go through the solved points in the order of ``objective.ravel()``."""
        return (self[i, j] for i, j in np.argwhere(~np.isnan(self.objective)))

    def __len__(self) -> int:
        return int((~np.isnan(self.objective)).sum())

    def __repr__(self) -> str:
        return (
            f"<SolutionPath of {self.shape[0]} alphas x {self.shape[1]} betas: "
            f"{self.converged.sum()} converged, rank up to {self.rank.max()}, "
            f"up to {self.nonzeros.max()} non-zeros>"
        )


def collect(
    alphas: Array, betas: Array, points: Points, callback: PathCallback | None
) -> SolutionPath:
    path = SolutionPath(alphas, betas)
    for i, j, solution in points:
        path._add(i, j, solution)
        if callback is not None and callback(i, j, solution):
            break
    return path

"""One fold of a cross-validation: its problem, and what a solution scores on its held-out rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stnr.learning._selection.folds import Split
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.scorers import Scorer
from stnr.solver import Problem, Solution

Penalties = tuple[float, float, float]  # alpha, beta and ridge
_BUILT = ("train", "test", "problem", "_counted")
# More blocks measure better how two fits differ from row to row, and take more memory.
_BLOCKS = 64


class Record(NamedTuple):
    """What one fold shows about one grid point."""

    score: float
    loss: float  # on the held-out rows; it decides between equal scores
    rank: float
    nonzeros: float
    parameters: float
    gap: float


@dataclass(frozen=True)
class FoldSettings:
    """How every fold is fitted and judged."""

    scorer: Scorer
    tol: float
    max_iter: int


class Fold:
    """One split of the rows. Its parts are copied and its problem is built when first needed.

    Attributes
    ----------
    kept : dict of (alpha, beta, ridge) to Solution
        The few solutions that an adaptive search holds on to, as warm starts and for their
        held-out scores.
    """

    def __init__(self, data: Rows, split: Split, settings: FoldSettings) -> None:
        self._data, self.split, self.settings = data, split, settings
        self.tol, self.max_iter = settings.tol, settings.max_iter
        self.kept: dict[Penalties, Solution] = {}

    @property
    def entries(self) -> int:
        """About how many numbers the fold holds once it is built."""
        return 2 * (self._data.G.size + self._data.Y.size)

    @property
    def n_known(self) -> int:
        """How many targets are known, on both sides of the split."""
        return int(np.count_nonzero(self._data.known))

    @cached_property
    def train(self) -> Rows:
        return self._data.take(self.split[0])

    @cached_property
    def test(self) -> Rows:
        return self._data.take(self.split[1])

    @cached_property
    def problem(self) -> Problem:
        return self.train.problem()

    def solve(self, alpha: float, beta: float, ridge: float, **settings: Any) -> Solution:
        """Fit the training rows, unless that solution has been kept."""
        if (alpha, beta, ridge) in self.kept:
            return self.kept[alpha, beta, ridge]
        settings |= {"tol": self.tol, "max_iter": self.max_iter}
        return self.problem.solve(alpha, beta, ridge=ridge, **settings)

    def record(self, solution: Solution) -> Record:
        return self.judge(solution)[0]

    def judge(self, solution: Solution) -> tuple[Record, np.ndarray]:
        """The record, and the shares of its held-out loss that fall on a few blocks of rows."""
        support, rank = solution._penalised != 0, solution.rank
        nonzeros = int(np.count_nonzero(support))
        sides = np.count_nonzero(support.any(axis=0)) + np.count_nonzero(support.any(axis=1))
        places, blocks, weights = self._counted
        scores, Y = self.test.scores(solution).take(places), self.test.Y.take(places)
        losses = np.bincount(blocks, weights * self.test.family.loss(scores, Y))
        record = Record(
            score=self.settings.scorer(solution, self.train, self.test),
            loss=float(losses.sum()) if len(places) else np.nan,
            rank=rank,
            nonzeros=nonzeros,
            # The numbers it takes to write Θ down, as a sparse or as a low-rank matrix.
            parameters=min(nonzeros, rank * (int(sides) - rank)),
            gap=solution.gap,
        )
        return record, losses

    @cached_property
    def _counted(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The held-out entries that count: their places in Y, their blocks and their weights."""
        weights = self.test.objective.entry_weights(self.test.Y)
        places = np.flatnonzero(weights)
        rows = np.unique(places // weights.shape[1], return_inverse=True)[1]
        return places, rows % _BLOCKS, weights.take(places) / (weights.sum() or 1.0)

    def held_out_scores(self, solution: Solution) -> np.ndarray:
        """The scores of the test rows. The fold is then freed, unless a search goes on using it."""
        scores = self.test.scores(solution)
        if not self.kept:
            self.release()
        return scores

    def release(self) -> None:
        """Free the copies of the rows and the problem."""
        for name in _BUILT:
            vars(self).pop(name, None)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, or another process, builds its own parts."""
        return {name: value for name, value in vars(self).items() if name not in _BUILT}

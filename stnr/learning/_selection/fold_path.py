"""One fold of a cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from stnr.learning._selection.folds import Split
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.scorers import Scorer
from stnr.solver import Solution


class Record(NamedTuple):
    """What one fold shows about one grid point."""

    score: float
    mse: float
    rank: float
    nonzeros: float
    parameters: float
    gap: float


@dataclass(frozen=True)
class FoldPath:
    """The work that every fold does, in a form that can be sent to another process."""

    alphas: np.ndarray
    betas: np.ndarray
    scorer: Scorer
    fit_intercept: bool
    tol: float
    max_iter: int

    def walk(
        self, data: Rows, split: Split, ridges: np.ndarray
    ) -> Iterator[tuple[tuple[int, int, int], Record]]:
        train, test = data.take(split[0]), data.take(split[1])
        problem = train.problem(self.fit_intercept)
        for r, ridge in enumerate(ridges):
            path = problem.iter_path(self.alphas, self.betas, ridge=ridge, **self.settings)
            for i, j, solution in path:
                yield (i, j, r), self._record(solution, train, test)

    def plane(self, data: Rows, split: Split, ridge: float, tick: Any = None) -> np.ndarray:
        """One fold's records over α and β."""
        plane = np.empty((len(self.alphas), len(self.betas), len(Record._fields)))
        for (i, j, _), record in self.walk(data, split, np.array([ridge])):
            plane[i, j] = record
            if tick:
                tick()
        return plane

    def planes(
        self, data: Rows, tasks: list[tuple[Split, float]], n_jobs: int | None, bar: Any
    ) -> Iterator[np.ndarray]:
        """Run the tasks through joblib. The bar moves by fit in one job, by task in several."""
        if effective_n_jobs(n_jobs) == 1:
            yield from (self.plane(data, *task, bar.update) for task in tasks)
            return
        try:
            parallel = Parallel(n_jobs, return_as="list" if bar.disable else "generator")
        except ValueError:  # this backend cannot hand results over one by one
            parallel = Parallel(n_jobs)
        for plane in parallel(delayed(self.plane)(data, *task) for task in tasks):
            bar.update(plane[..., 0].size)
            yield plane

    @property
    def settings(self) -> dict[str, Any]:
        return {"tol": self.tol, "max_iter": self.max_iter}

    def _record(self, solution: Solution, train: Rows, test: Rows) -> Record:
        support, rank = solution.theta != 0, solution.rank
        sides = support.any(axis=0).sum() + support.any(axis=1).sum()
        return Record(
            score=self.scorer(solution, train, test),
            mse=test.mean_loss(solution.predict(test.G)),
            rank=rank,
            nonzeros=support.sum(),
            # The numbers it takes to write Θ down, as a sparse or as a low-rank matrix.
            parameters=min(support.sum(), rank * (sides - rank)),
            gap=solution.gap,
        )

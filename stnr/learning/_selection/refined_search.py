"""Cross-validating the penalties of a refined fit.

Refining lifts the penalty from what is clearly there, so it can afford stronger penalties than
the convex fit, and those remove the noise. Each fold refines its own convex solution, so the
held-out rows take no part in the weights.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from stnr.learning._progress import bar
from stnr.learning._selection.elimination import Workers, fit_in_memory, thread_workers
from stnr.learning._selection.fold import Fold, Penalties, Record
from stnr.learning._selection.grids import Index
from stnr.learning._selection.refine import refine
from stnr.learning._selection.search import PenaltySearch
from stnr.learning._selection.table import GridPoint, ScoreTable, over_folds
from stnr.solver import Problem, Solution

# α and β, as shares of their limits. The non-zeros change fast with β, so its steps are finer.
# They start past 1 / FLOOR, since only there is a refined Θ sure to be 0.
_SHARES = 2.0 ** np.arange(5, -15, -1), 2.0 ** np.arange(5, -14.5, -0.5)
_USUAL = 3.0, 2.0  # the refined α and β, as multiples of the convex fit's
_LOWEST_START = 0.02  # as a share of the limit; the convex fit may have done without a penalty
_AS_SIMPLE = 1.03  # a model this much larger than the simplest counts as equally simple
# Steps along α and β. The axes run from strongest to weakest.
_NEIGHBOURS = (-1, 0), (1, 0), (0, -1), (0, 1)
_STRONGER = (-1, 0), (0, -1), (-1, 1), (1, -1)


class RefinedSearch:
    """Choose α and β for refining the best fit of a finished search, on that search's folds.

    The ridge stays the convex fit's. A penalty that the search held at 0 stays 0.
    """

    def __init__(self, search: PenaltySearch) -> None:
        self._folds, self._data = search._folds, search._data
        self._convex: Penalties = search.best()[:3]
        self._lowest = _LOWEST_START * np.array(search._problem._scales)
        self._convex_fits: dict[Fold, Solution] = {}
        self._holds_folds = fit_in_memory(self._folds)
        alphas, betas = (
            shares * limit if searched.any() and limit else np.zeros(1)
            for shares, limit, searched in zip(
                _SHARES, search._problem._scales, (search.alphas, search.betas), strict=True
            )
        )
        self._table = ScoreTable((alphas, betas, np.array(self._convex[2:])), len(self._folds))

    def select(
        self, rule: str, *, n_jobs: int | None = None, progress: bool = False, callback: Any = None
    ) -> GridPoint:
        """Climb to the best score. For "one_se", go on to the simplest point that is as good.

        `callback` is passed to every solve.
        """
        with (
            bar("Refining", None, progress) as tick,
            thread_workers(n_jobs, tick) as workers,
        ):
            score = partial(self._score, workers=workers, callback=callback or workers.callback)
            score(self._starts())
            chosen = _walk(self._best, _NEIGHBOURS, score)
            if rule == "one_se":
                _walk(self._best_fitting, _NEIGHBOURS, score)
                _walk(self._smallest, _STRONGER, score)
                chosen = self._simplest()
        return self._table.point(chosen)

    def solve(self, problem: Problem, point: GridPoint, **settings: Any) -> Solution:
        """The convex fit to all rows, refined at this point."""
        alpha, beta, ridge = self._convex
        convex = problem.solve(alpha, beta, ridge=ridge, **settings)
        return refine(problem, convex, point[:3], **settings)

    def out_of_fold(self, point: GridPoint) -> np.ndarray:
        """Each row's refined scores from the folds that hold it out; NaN if none does."""
        scores = (fold.held_out_scores(self._refine(fold, point[:3])) for fold in self._folds)
        return self._data.gather([fold.split for fold in self._folds], scores)

    def _starts(self) -> list[Index]:
        """The usual place of the best point; the convex fit's own; and the strongest corner.

        The second helps where the first gives Θ = 0, and the third where Θ = 0 is right.
        """
        starts = []
        for multiples in (_USUAL, (1.0, 1.0)):
            i, j = (
                int(np.abs(axis - max(times * convex, lowest)).argmin())
                for axis, times, convex, lowest in zip(
                    self._table.axes, multiples, self._convex, self._lowest, strict=False
                )
            )
            starts.append((i, j, 0))
        return [*starts, (0, 0, 0)]

    def _best(self) -> Index:
        if (best := self._table.best()) is None:
            raise ValueError("No refined fit has a score: the scoring is undefined on every fold.")
        return best

    def _as_good(self) -> np.ndarray:
        return self._table.within_one_error(self._best())

    def _best_fitting(self) -> Index:
        """The lowest held-out loss within a standard error of the best score."""
        return self._table.least("loss", self._as_good())

    def _sizes(self) -> np.ndarray:
        """Non-zeros times rank, or infinity unless a point scores and fits as well as the best.

        A score such as the AUC cannot see shrinkage, so the held-out loss must be within a
        standard error too.
        """
        table, best = self._table, self._best_fitting()
        loss, _, error = over_folds(table.field("loss"))
        good = self._as_good() & (loss <= loss[best] + error[best])
        size = table.field("nonzeros").mean(axis=-1) * table.field("rank").mean(axis=-1)
        return np.where(good, size, np.inf)

    def _smallest(self) -> Index:
        """Among equals the strongest, so that a walk crosses a plateau."""
        sizes = self._sizes()
        i, j, _ = np.unravel_index(sizes.argmin(), sizes.shape)
        return int(i), int(j), 0

    def _simplest(self) -> Index:
        """Many penalties give about the same structure; take those that shrink it least."""
        sizes = self._sizes()
        return self._table.least("loss", sizes <= _AS_SIMPLE * sizes.min())

    def _score(self, points: Iterable[Index], workers: Workers, callback: Any) -> None:
        """Solve on every fold those of the points that are on the grid and new."""
        solved = self._table.solved[..., 0]
        for index in points:
            if np.all(np.less(index, solved.shape)) and min(index) >= 0 and not solved[index]:
                record = partial(self._record, self._table.penalties(index), callback)
                self._table.records[index] = list(workers.map(record, self._folds))
                if workers.tick:
                    workers.tick(len(self._folds))

    def _record(self, penalties: Penalties, callback: Any, fold: Fold) -> Record:
        record = fold.record(self._refine(fold, penalties, callback))
        if not self._holds_folds:
            fold.release()
        return record

    def _refine(self, fold: Fold, penalties: Penalties, callback: Any = None) -> Solution:
        if fold not in self._convex_fits:
            self._convex_fits[fold] = fold.solve(*self._convex)
        settings = {"tol": fold.tol, "max_iter": fold.max_iter, "callback": callback}
        return refine(fold.problem, self._convex_fits[fold], penalties, **settings)


def _walk(
    leader: Callable[[], Index],
    steps: Iterable[tuple[int, int]],
    score: Callable[[Iterable[Index]], None],
) -> Index:
    """Score the points one step from the leader, until that no longer changes who leads."""
    last = None
    while (index := leader()) != last:
        last = index
        score((index[0] + i, index[1] + j, 0) for i, j in steps)
    return index

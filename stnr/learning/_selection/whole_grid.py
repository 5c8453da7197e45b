"""The search that solves every point of the grid, along warm-started paths."""

from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from stnr.learning._selection.fold import Fold, Record
from stnr.learning._selection.grids import Axes, Index
from stnr.learning._selection.table import ScoreTable


def point_by_point(table: ScoreTable, folds: list[Fold]) -> Iterator[Index]:
    """Advance all the folds together, and yield each point as it is completed."""
    for steps in zip(
        *(_walk(fold, table.axes, table.skipped is not None) for fold in folds), strict=True
    ):
        index = steps[0][0]
        table.records[index] = [record for _, record in steps]
        yield index


def fold_by_fold(
    table: ScoreTable, folds: list[Fold], n_jobs: int | None, tick: Callable[[int], Any] | None
) -> None:
    """Fill the table, with one fold in memory for each job. `tick` is told of finished fits."""
    if effective_n_jobs(n_jobs) > 1:
        _through_joblib(table, folds, n_jobs, tick)
        return
    for f, fold in enumerate(folds):
        for index, record in _walk(fold, table.axes, table.skipped is not None):
            table.records[index][f] = record
            if tick:
                tick(1)


def _through_joblib(
    table: ScoreTable, folds: list[Fold], n_jobs: int | None, tick: Callable[[int], Any] | None
) -> None:
    """Run one task for each fold and ridge."""
    alphas, betas, ridges = table.axes
    try:
        parallel = Parallel(n_jobs, return_as="generator" if tick else "list")
    except ValueError:  # this backend cannot hand results over one by one
        parallel = Parallel(n_jobs)
    tasks = list(np.ndindex(len(folds), len(ridges)))
    planes = parallel(
        delayed(_plane)(copy(folds[f]), (alphas, betas, ridges[[r]]), table.skipped is not None)
        for f, r in tasks
    )
    for (f, r), plane in zip(tasks, planes, strict=True):
        table.records[:, :, r, f] = plane
        if tick:
            tick(int(table.solved[:, :, r, f].sum()))


def _plane(fold: Fold, axes: Axes, skips_corner: bool) -> np.ndarray:
    """One fold's records over α and β, at a single ridge."""
    plane = np.full((len(axes[0]), len(axes[1]), len(Record._fields)), np.nan)
    for (i, j, _), record in _walk(fold, axes, skips_corner):
        plane[i, j] = record
    return plane


def _walk(fold: Fold, axes: Axes, skips_corner: bool) -> Iterator[tuple[Index, Record]]:
    alphas, betas, ridges = axes
    for r, ridge in enumerate(ridges):
        path = fold.problem.iter_path(
            alphas, betas, ridge=float(ridge), tol=fold.tol, max_iter=fold.max_iter
        )
        # The point with no penalty comes last on the path without ridge.
        count = len(alphas) * len(betas) - (skips_corner and not ridge)
        for i, j, solution in islice(path, count):
            yield (i, j, r), fold.record(solution)
    fold.release()

"""Cross-validation over α and β on prepared data's training rows, for the views that need it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stnr.explorer._compute.prepared import LARGE, PreparedData
from stnr.explorer._runtime.jobs import Job
from stnr.learning import GridPoint, PenaltySearch
from stnr.learning._metrics.rank import PatternCount, count_patterns
from stnr.learning._selection.folds import DEFAULT_FOLDS
from stnr.learning._selection.rows import Rows

WEAKEST = 1e-3  # share of a penalty's maximum


@dataclass(frozen=True)
class CvGrid:
    """A grid of shares, strongest first and ending in 0. NaN marks what is not solved.

    `score` is cross-validated. The others are of the fit to all training rows: `rank` counts its
    strong and faint singular values, and `strong` the former. The logistic loss may have no
    optimum without a penalty, so that corner stays NaN.
    """

    shares: np.ndarray
    scoring: str
    label: str  # what the score is called where it is an error, such as the squared error
    folds: int
    score: np.ndarray
    rank: np.ndarray
    strong: np.ndarray
    density: np.ndarray
    best: GridPoint | None = None
    simplest: GridPoint | None = None

    @property
    def done(self) -> float:
        return float(np.isfinite(self.rank).mean())

    def patterns(self, point: GridPoint) -> PatternCount:
        at = point.position[:2]
        return PatternCount(int(self.strong[at]), int(self.rank[at] - self.strong[at]))


def search(
    prepared: PreparedData, most_folds: int = DEFAULT_FOLDS, **options: Any
) -> PenaltySearch:
    """A quick search of the training rows, not yet begun, that scores classes label by label."""
    _, h, k = prepared.problem.shape
    rows = replace(prepared.rows, exclusive=False)
    return _search(prepared, rows, min(most_folds, 3) if h * k > LARGE else most_folds, options)


def search_as_fit(prepared: PreparedData, **held: Any) -> PenaltySearch:
    """The search that `stnr.fit` makes of these rows, with some penalties held."""
    exclusive = prepared.rows.exclusive and not prepared.setup.hidden_share
    options = {"search": "adaptive", **held}
    return _search(prepared, replace(prepared.rows, exclusive=exclusive), DEFAULT_FOLDS, options)


def _search(prepared: PreparedData, rows: Rows, folds: int, options: dict) -> PenaltySearch:
    if (n := len(rows.Y)) < 4:
        raise ValueError("Cross-validation needs at least 4 training rows. Raise their share.")
    parts = n // 2 if rows.groups is None else len(np.unique(rows.groups))
    return PenaltySearch(
        rows,
        None,
        task="labels" if prepared.is_labels else "regression",
        cv=prepared.training.cv(min(folds, parts)),
        random_state=prepared.setup.seed,
        **options,
    )


def cv_grid(prepared: PreparedData, ridge: float, job: Job) -> CvGrid:
    """Solve the whole grid, or recall it, and report each stage on the way."""
    return prepared.cached(("grid", ridge), lambda: _solve_grid(prepared, ridge, job))


def _solve_grid(prepared: PreparedData, ridge: float, job: Job) -> CvGrid:
    job.defer()
    _, h, k = prepared.problem.shape
    shares = np.append(np.geomspace(1, WEAKEST, 7 if h * k > LARGE else 10), 0.0)
    alphas, betas = np.outer(prepared.limits, shares)
    folds = search(prepared, alphas=alphas, betas=betas, ridges=[ridge])
    structure = np.full((3, len(shares), len(shares)), np.nan)
    fit = None
    for point in folds:
        job.check()
        fit = prepared.problem.solve(point.alpha, point.beta, ridge=ridge, tol=1e-5, init=fit)
        i, j = point.position[:2]
        count = count_patterns(theta := fit._penalised)
        structure[:, i, j] = count.total, count.strong, np.count_nonzero(theta) / theta.size
        rank, strong, density = structure.copy()
        arrays = folds.mean[..., 0], rank, strong, density
        found = CvGrid(
            shares, str(folds.scoring), prepared.family.measure_label, len(folds.folds), *arrays
        )
        job.report(found)
    return replace(found, best=folds.best(), simplest=folds.one_standard_error())

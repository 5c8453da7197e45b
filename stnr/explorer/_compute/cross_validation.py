"""Cross-validation over α and β on prepared data's training rows, for the views that need it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._runtime.jobs import Job
from stnr.learning import GridPoint, PenaltySearch

WEAKEST = 1e-3  # share of a penalty's maximum
LARGE = 20_000  # entries of Θ, past which the grid is coarser and the folds are fewer


@dataclass(frozen=True)
class CvGrid:
    """A grid of shares, strongest first and ending in 0. NaN marks what is not solved yet.

    `score` is cross-validated. `rank` and `density` are those of the fit to all training rows.
    """

    shares: np.ndarray
    scoring: str
    folds: int
    score: np.ndarray
    rank: np.ndarray
    density: np.ndarray
    best: GridPoint | None = None
    simplest: GridPoint | None = None

    @property
    def done(self) -> float:
        return float(np.isfinite(self.rank).mean())


def search(prepared: PreparedData, **grid: object) -> PenaltySearch:
    n, h, k = prepared.problem.shape
    if n < 4:
        raise ValueError("Cross-validation needs at least 4 training rows. Raise their share.")
    return PenaltySearch(
        prepared.G_train,
        prepared.Y_train,
        task="labels" if prepared.is_labels else "regression",
        cv=min(3 if h * k > LARGE else 5, n // 2),
        **grid,  # type: ignore[arg-type]
    )


def survey(prepared: PreparedData, job: Job) -> CvGrid:
    """Solve the whole grid, or recall it, and report each stage on the way."""
    return prepared.cached("survey", lambda: _survey(prepared, job))


def _survey(prepared: PreparedData, job: Job) -> CvGrid:
    job.defer()
    _, h, k = prepared.problem.shape
    shares = np.append(np.geomspace(1, WEAKEST, 7 if h * k > LARGE else 10), 0.0)
    alphas, betas = np.outer(prepared.limits, shares)
    folds = search(prepared, alphas=alphas, betas=betas)
    rank, density = np.full((2, len(shares), len(shares)), np.nan)
    fits = prepared.problem.iter_path(alphas, betas, tol=1e-5)
    for _, (i, j, fit) in zip(folds, fits, strict=True):
        job.check()
        rank[i, j], density[i, j] = fit.rank, np.count_nonzero(fit.theta) / fit.theta.size
        arrays = folds.mean[..., 0], rank.copy(), density.copy()
        found = CvGrid(shares, str(folds.scoring), len(folds.folds), *arrays)
        job.report(found)
    return replace(found, best=folds.best(), simplest=folds.one_standard_error())

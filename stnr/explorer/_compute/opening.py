"""Where the sliders start on data that nobody has chosen penalties for.

No one pair of shares suits all data: one that keeps a few clear patterns of Yeast leaves most of
Enron's rare labels without a coefficient. So a short search of the training rows moves the usual
pair, no further than it must.
"""

from __future__ import annotations

from dataclasses import replace
from time import thread_time

import numpy as np

from stnr.explorer._compute.cross_validation import search
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.result import Request, Result, compute_result, prepared_for
from stnr.explorer._runtime.jobs import Job
from stnr.learning._selection.scorers import EXPLAINED

USUAL_SHARES = 0.2, 0.15  # of α and β
ALPHA_SHARES = np.array([0.4, 0.2, 0.1, 0.05, 0.015, 0.005])
BETA_SHARES = np.array([0.15, 0.05, 0.015, 0.005, 0.0015])
FULL_TRAIN_SHARE = 0.75
FEWEST_ROWS = 150  # for a target to train on; data that would give fewer opens on the full share
# A model will do if its AUC or R² is this near the best, and it keeps this much of the best's
# lead over guessing.
NEAR, LEAD = 0.02, 0.75
MOST_SECONDS = 5.0  # of processor time, after which the best so far will do


def opening_result(request: Request, choose_split: bool, job: Job) -> Result:
    """Answer a request with penalties, and perhaps a training share, that suit its data."""
    setup = request.setup
    if choose_split and setup.train_share * _rows_per_target(setup.source.load().Y) < FEWEST_ROWS:
        setup = replace(setup, train_share=FULL_TRAIN_SHARE)
    prepared = prepared_for(setup, None, job)
    alpha, beta = setup.source.cache.share((setup, "opening"), lambda: _shares(prepared, job))
    request = replace(request, setup=setup, alpha_share=alpha, beta_share=beta)
    return compute_result(request, None, job, prepared)


def _rows_per_target(Y: np.ndarray) -> float:
    return np.count_nonzero(~np.isnan(Y)) / Y.shape[1]


def _shares(prepared: PreparedData, job: Job) -> tuple[float, float]:
    """The shares nearest to the usual ones among those that cross-validate well enough."""
    score, guess = _scores(prepared, job), 0.5 if prepared.is_labels else 0.0
    if np.isnan(score).all():
        return USUAL_SHARES
    best = np.nanmax(score)
    good = score >= best - min(NEAR, (1 - LEAD) * abs(best - guess))
    alphas, betas = np.meshgrid(ALPHA_SHARES, BETA_SHARES, indexing="ij")
    distance = np.hypot(np.log(alphas / USUAL_SHARES[0]), np.log(betas / USUAL_SHARES[1]))
    nearest = np.where(good, distance, np.inf).argmin()
    return float(alphas.flat[nearest]), float(betas.flat[nearest])


def _scoring(prepared: PreparedData) -> str:
    """A score that runs from guessing up to 1, so that `NEAR` means the same for all data."""
    return (
        "macro_auc" if prepared.is_labels else EXPLAINED if prepared.family.is_for_counts else "r2"
    )


def _scores(prepared: PreparedData, job: Job) -> np.ndarray:
    """The cross-validated `_scoring` on the grid of shares, NaN where it was not found."""
    alpha_max, beta_max = prepared.limits
    deadline = thread_time() + MOST_SECONDS
    try:
        folds = search(
            prepared,
            most_folds=3,
            alphas=ALPHA_SHARES * alpha_max,
            betas=BETA_SHARES * beta_max,
            scoring=_scoring(prepared),
            tol=1e-2,
            search="adaptive",
        )
        for _ in folds:
            job.check()
            if thread_time() > deadline:
                break
    except ValueError:  # too few rows to cross-validate
        return np.full((len(ALPHA_SHARES), len(BETA_SHARES)), np.nan)
    return folds.mean[..., 0]

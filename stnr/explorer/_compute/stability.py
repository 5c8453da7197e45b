"""Stability selection at the sliders' penalties, on the training rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from stnr.explorer._compute.result import Result
from stnr.explorer._runtime.jobs import Job
from stnr.learning._structure.stability import RESAMPLES, STABLE, Halves, recurrence

MEANING = (
    f"Θ is fitted again on {RESAMPLES} random halves of the training rows. An entry is stable if "
    f"it keeps its sign in {STABLE:.0%} of them."
)


def unstable_entries(result: Result, job: Job) -> np.ndarray:
    """Which entries of Θ are not stable. Reports the share of the work that is done."""
    prepared, fit = result.prepared, result.convex
    halves = Halves(prepared.rows, fit.alpha, fit.beta, fit.ridge, callback=lambda _: job.check())

    def signs() -> Iterator[np.ndarray]:
        job.defer()
        for done, sign in enumerate(halves.signs(RESAMPLES, random_state=0, n_jobs=1), 1):
            job.check()
            job.report(done / RESAMPLES)
            yield sign

    key = "unstable", fit.alpha, fit.beta, fit.ridge
    return prepared.cached(key, lambda: recurrence(signs()) < STABLE)

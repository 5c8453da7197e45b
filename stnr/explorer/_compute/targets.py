"""How well each single target is predicted on the held-out rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from stnr.explorer._compute.result import Result
from stnr.explorer._runtime.jobs import Job
from stnr.learning._metrics.probabilities import probabilities

MOST_CURVES, MOST_DOTS = 30, 1000
MOST_POINTS = 150  # of a curve
MOST_BINS, FEWEST_IN_BIN = 10, 20

Curve = tuple[np.ndarray, np.ndarray]


class Calibration(NamedTuple):
    """Rows in bins of like predictions: each bin's mean prediction, and how often it came true.

    `low` and `high` bound a 95% interval for that rate.
    """

    predicted: np.ndarray
    observed: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True)
class TargetDetail:
    """Every target's metrics, and the figures of the chosen one."""

    metrics: pd.DataFrame
    chosen: Curve  # the ROC curve, or true and predicted values
    others: list[Curve]
    calibration: Calibration | None = None
    outside: float = 0.0  # the share of its predictions that no probability could be


def target_detail(result: Result, target: int, job: Job) -> TargetDetail:
    prepared, cuts = result.prepared, result.scores.cuts
    Y, scores = prepared.Y_test, prepared.held_out_scores(result.solution)
    metrics = prepared.training.measure_scores(scores, prepared.test, cuts, prepared.loss).table
    job.check()
    known = np.flatnonzero(~np.isnan(Y[:, target]))
    if not prepared.is_labels:
        rows = known[:: len(known) // MOST_DOTS + 1]
        expected = prepared.family.inverse_link(scores[rows, target])
        return TargetDetail(metrics, (Y[rows, target], expected), [])
    others = [roc(Y[:, j], scores[:, j]) for j in range(min(Y.shape[1], MOST_CURVES))]
    chosen = roc(Y[:, target], scores[:, target])
    if prepared.family.is_for_labels:
        scores = probabilities(scores, prepared.task == "classes")
    chances = scores[known, target]
    outside = np.count_nonzero((chances < 0) | (chances > 1)) / max(len(known), 1)
    return TargetDetail(metrics, chosen, others, calibrate(Y[known, target], chances), outside)


def roc(truth: np.ndarray, scores: np.ndarray) -> Curve:
    """The false and true positive rates over the known rows; empty unless both classes occur."""
    known = ~np.isnan(truth)
    if len(np.unique(truth[known])) < 2:
        return np.empty(0), np.empty(0)
    false, true, _ = roc_curve(truth[known], scores[known])
    kept = np.unique(np.linspace(0, len(false) - 1, MOST_POINTS).round().astype(int))
    return false[kept], true[kept]


def calibrate(truth: np.ndarray, chances: np.ndarray) -> Calibration:
    """Bins of equal size. scikit-learn's `calibration_curve` refuses scores outside 0 to 1."""
    if not len(truth):
        return Calibration(*np.empty((5, 0)))
    n_bins = int(np.clip(len(truth) // FEWEST_IN_BIN, 1, MOST_BINS))
    edges = np.quantile(chances, np.linspace(0, 1, n_bins + 1)[1:-1])
    _, bins, rows = np.unique(
        np.searchsorted(edges, chances), return_inverse=True, return_counts=True
    )
    predicted, rate = np.bincount(bins, chances) / rows, np.bincount(bins, truth) / rows
    # Wilson's interval, which keeps its width when no row of a bin has the label.
    spread = 1.96**2 / rows
    centre = (rate + spread / 2) / (1 + spread)
    half = np.sqrt(spread * rate * (1 - rate) + spread**2 / 4) / (1 + spread)
    return Calibration(predicted, rate, centre - half, centre + half, rows)

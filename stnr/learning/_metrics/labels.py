"""Held-out metrics for labels."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from stnr.learning._metrics.base import Metrics, defined_mean, ratio


class LabelMetrics(Metrics):
    """Multi-label metrics, each computed when first read.

    A macro average leaves out the labels for which the metric is undefined.

    Parameters
    ----------
    Y : array of shape (n, k) or (n,)
        True labels, 0 or 1.
    scores : array of the same shape
        Higher means more likely.
    thresholds : float, array of shape (k,) or None
        A label is predicted where its score is above its threshold. Use 0 with a classifier's
        ``decision_function``, and 0.5 with raw scores fitted to 0/1 labels. None predicts
        each row's highest score, for classes that exclude each other.
    names : sequence of str, optional
        Label names; by default a DataFrame's columns.
    sample_weight : array of shape (n,), optional

    Attributes
    ----------
    auc, f1, precision, recall : arrays of shape (k,)
        Per label, NaN where undefined.
    macro_auc, micro_auc, macro_f1, micro_f1, hamming_loss, ranking_loss : float
    average_precision : float
        Area under the precision-recall curve, averaged over labels.
    ranking_precision : float
        Label ranking average precision, which multi-label papers call "average precision".
    undefined, undefined_f1 : list of str
        Labels with one class, left out of the macro AUC; labels neither present nor predicted,
        left out of the macro F1.
    """

    _SUMMARY = (
        *("macro_auc", "micro_auc", "macro_f1", "micro_f1"),
        *("hamming_loss", "ranking_loss", "average_precision", "ranking_precision"),
    )

    def __init__(
        self,
        Y: Any,
        scores: Any,
        thresholds: ArrayLike | None,
        *,
        names: Sequence[str] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(Y, scores, names, sample_weight)
        self._truth = self._Y == 1
        if np.count_nonzero(self._truth) != np.count_nonzero(self._Y != 0):
            raise ValueError("Labels must be 0 or 1.")
        self._thresholds = None if thresholds is None else np.asarray(thresholds, dtype=float)
        if self._thresholds is not None and self._thresholds.shape not in [(), (len(self.names),)]:
            raise ValueError(f"Expected one threshold or one for each of {len(self.names)} labels.")

    @cached_property
    def auc(self) -> np.ndarray:
        weights = self._weights if self._weighted else None
        truths, scores = self._truth.T.copy(), self._scores.T.copy()
        return np.array([_auc(*label, weights) for label in zip(truths, scores, strict=True)])

    @cached_property
    def micro_auc(self) -> float:
        weights = np.repeat(self._weights, len(self.names)) if self._weighted else None
        return _auc(self._truth.ravel(), self._scores.ravel(), weights)

    @cached_property
    def _counts(self) -> np.ndarray:
        """Rows of true positives, positives and predicted positives."""
        if self._thresholds is None:
            predicted = self._scores.argmax(axis=1)[:, None] == np.arange(len(self.names))
        else:
            predicted = self._scores > self._thresholds
        return np.array(
            [self._weights @ m for m in (predicted & self._truth, self._truth, predicted)]
        )

    @property
    def f1(self) -> np.ndarray:
        hits, positives, predicted = self._counts
        return ratio(2 * hits, positives + predicted)

    @property
    def precision(self) -> np.ndarray:
        return ratio(self._counts[0], self._counts[2])

    @property
    def recall(self) -> np.ndarray:
        return ratio(self._counts[0], self._counts[1])

    @property
    def macro_auc(self) -> float:
        return defined_mean(self.auc)

    @property
    def macro_f1(self) -> float:
        return defined_mean(self.f1)

    @property
    def micro_f1(self) -> float:
        hits, positives, predicted = self._counts.sum(axis=1)
        return float(ratio(2 * hits, positives + predicted))

    @property
    def hamming_loss(self) -> float:
        hits, positives, predicted = self._counts.mean(axis=1)
        return float(ratio(positives + predicted - 2 * hits, self._weights.sum()))

    @cached_property
    def _precision_areas(self) -> np.ndarray:
        labels = zip(self._truth.T, self._scores.T, strict=True)
        return np.array([_precision_area(*label, self._weights) for label in labels])

    @property
    def average_precision(self) -> float:
        return defined_mean(self._precision_areas)

    @cached_property
    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, how many labels of its row score as high, and how many true ones do."""
        among_true = np.where(self._truth, -self._scores, np.inf)
        return rankdata(-self._scores, "max", axis=1), rankdata(among_true, "max", axis=1)

    @property
    def ranking_loss(self) -> float:
        among_all, among_true = self._ranks
        positives = self._truth.sum(axis=1)
        wrong = ((among_all - among_true) * self._truth).sum(axis=1)
        pairs = positives * (len(self.names) - positives)
        return float(self._row_mean(wrong / np.maximum(pairs, 1)))

    @property
    def ranking_precision(self) -> float:
        among_all, among_true = self._ranks
        rows = ratio((among_true / among_all * self._truth).sum(axis=1), self._truth.sum(axis=1))
        return float(self._row_mean(np.nan_to_num(rows, nan=1.0)))

    @property
    def undefined(self) -> list[str]:
        return self._named(self.auc)

    @property
    def undefined_f1(self) -> list[str]:
        return self._named(self.f1)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each label."""
        columns = {
            "positives": self._truth.sum(axis=0),
            "auc": self.auc,
            "average_precision": self._precision_areas,
            "precision": self.precision,
            "recall": self.recall,
            "f1": self.f1,
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="label"))


def _auc(truth: np.ndarray, scores: np.ndarray, weights: np.ndarray | None) -> float:
    """The chance that a positive outscores a negative, a tie counting half."""
    if weights is None:
        positives, negatives = np.sort(scores.compress(truth)), np.sort(scores.compress(~truth))
        wins = sum(negatives.searchsorted(positives, side).sum() for side in ("left", "right")) / 2
        pairs = len(positives) * len(negatives)
    else:
        positives, negatives = _tallies(truth, scores, weights)
        wins = negatives @ (positives.cumsum() - positives / 2)
        pairs = positives.sum() * negatives.sum()
    return float(wins / pairs) if pairs else np.nan


def _precision_area(truth: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> float:
    positives, negatives = _tallies(truth, scores, weights)
    precision = ratio(positives.cumsum(), (positives + negatives).cumsum())
    return float(ratio(np.nansum(precision * positives), positives.sum()))


def _tallies(
    truth: np.ndarray, scores: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weight of the positives and of the negatives at each distinct score, highest first."""
    level = np.unique(-scores, return_inverse=True)[1]
    return np.bincount(level, weights * truth), np.bincount(level, weights * ~truth)

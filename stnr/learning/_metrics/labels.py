"""Held-out metrics for labels."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from stnr.learning._metrics.base import Metrics, columns, defined_mean, known_mean, ratio
from stnr.learning._metrics.probabilities import brier_score, log_loss


class LabelMetrics(Metrics):
    """Multi-label metrics, each computed when first read.

    A macro average leaves out the labels for which the metric is undefined.

    Parameters
    ----------
    Y : array of shape (n, k) or (n,)
        True labels, 0 or 1. NaN is a missing label, and only the known ones are judged.
    scores : array of the same shape
        Higher means more likely.
    thresholds : float, array of shape (k,) or None
        A label is predicted where its score is above its threshold. Use 0 with a classifier's
        ``decision_function``, and 0.5 with raw scores fitted to 0/1 labels. None predicts
        each row's highest score, for classes that exclude each other.
    names : sequence of str, optional
        Label names; by default a DataFrame's columns.
    sample_weight : array of shape (n,), optional
    probabilities : array of the shape of Y, optional
        As from ``predict_proba``, for the log loss and the Brier score.

    Attributes
    ----------
    auc, f1, precision, recall : arrays of shape (k,)
        Per label, NaN where undefined.
    macro_auc, micro_auc, macro_f1, micro_f1, hamming_loss, ranking_loss : float
    average_precision : float
        Area under the precision-recall curve, averaged over labels.
    ranking_precision : float
        Label ranking average precision, which multi-label papers call "average precision".
    log_loss, brier_score : float
        NaN, and not in the summary, without `probabilities`. For labels they are means over the
        known entries. For classes they are the usual multiclass ones, means over the rows.
    n_known : array of shape (k,)
        How many values of each label are known.
    undefined, undefined_f1 : list of str
        Labels with one class, left out of the macro AUC; labels neither present nor predicted,
        left out of the macro F1.
    """

    _SUMMARY: tuple[str, ...] = (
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
        probabilities: Any = None,
    ) -> None:
        super().__init__(Y, scores, names, sample_weight)
        self._truth = self._Y == 1
        if np.count_nonzero(self._truth | (self._Y == 0)) != np.count_nonzero(self._known):
            raise ValueError("Labels must be 0 or 1.")
        self._thresholds = None if thresholds is None else np.asarray(thresholds, dtype=float)
        if self._thresholds is not None and self._thresholds.shape not in [(), (len(self.names),)]:
            raise ValueError(f"Expected one threshold or one for each of {len(self.names)} labels.")
        self._probabilities = None
        if probabilities is not None:
            self._probabilities = _checked_probabilities(probabilities, self._Y.shape)
            self._SUMMARY += ("log_loss", "brier_score")

    @cached_property
    def auc(self) -> np.ndarray:
        if self._weighted:
            return np.array([_weighted_auc(*label) for label in self._labels()])
        return _aucs(self._truth.T, self._scores.T, self._known.T)

    @cached_property
    def micro_auc(self) -> float:
        known = self._known
        if self._weighted:
            weights = np.repeat(self._weights, known.sum(axis=1))
            return _weighted_auc(self._truth[known], self._scores[known], weights)
        pooled = (each.reshape(1, -1) for each in (self._truth, self._scores, known))
        return float(_aucs(*pooled)[0])

    @cached_property
    def _counts(self) -> np.ndarray:
        """Rows of true positives, positives and predicted positives."""
        if self._thresholds is None:
            predicted = self._scores.argmax(axis=1)[:, None] == np.arange(len(self.names))
        else:
            predicted = self._scores > self._thresholds
        cells = predicted & self._truth, self._truth, predicted & self._known
        return np.array([self._weights @ each for each in cells])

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
        hits, positives, predicted = self._counts.sum(axis=1)
        entries = self._weights @ self._known.sum(axis=1)
        return float(ratio(positives + predicted - 2 * hits, entries))

    @cached_property
    def _precision_areas(self) -> np.ndarray:
        return np.array([_precision_area(*label) for label in self._labels()])

    @property
    def average_precision(self) -> float:
        return defined_mean(self._precision_areas)

    @cached_property
    def _ranks(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, how many known labels of its row score as high, and how many true ones."""
        among_known = np.where(self._known, -self._scores, np.inf)
        among_true = np.where(self._truth, -self._scores, np.inf)
        return rankdata(among_known, "max", axis=1), rankdata(among_true, "max", axis=1)

    @property
    def ranking_loss(self) -> float:
        among_all, among_true = self._ranks
        positives = self._truth.sum(axis=1)
        wrong = ((among_all - among_true) * self._truth).sum(axis=1)
        pairs = positives * (self._known.sum(axis=1) - positives)
        return self._row_mean(wrong / np.maximum(pairs, 1))

    @property
    def ranking_precision(self) -> float:
        among_all, among_true = self._ranks
        rows = ratio((among_true / among_all * self._truth).sum(axis=1), self._truth.sum(axis=1))
        return self._row_mean(np.nan_to_num(rows, nan=1.0))

    @property
    def log_loss(self) -> float:
        return self._judge_probabilities(log_loss)

    @property
    def brier_score(self) -> float:
        return self._judge_probabilities(brier_score)

    @property
    def undefined(self) -> list[str]:
        return self._named(self.auc)

    @property
    def undefined_f1(self) -> list[str]:
        return self._named(self.f1)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each label."""
        figures = {
            "positives": self._truth.sum(axis=0),
            "auc": self.auc,
            "average_precision": self._precision_areas,
            "precision": self.precision,
            "recall": self.recall,
            "f1": self.f1,
        }
        return self._table(figures, "label")

    def _labels(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each label's truth, scores and weights, on the rows where it is known."""
        labels = zip(self._truth.T.copy(), self._scores.T.copy(), self._known.T.copy(), strict=True)
        for truth, scores, known in labels:
            rows = slice(None) if self._complete else np.flatnonzero(known)
            yield truth[rows], scores[rows], self._weights[rows]

    def _row_mean(self, values: np.ndarray) -> float:
        """The mean over the rows that have a known label."""
        return known_mean(np.where(self._known.any(axis=1), values, np.nan), self._weights)

    def _judge_probabilities(self, metric: Callable[..., float]) -> float:
        if self._probabilities is None:
            return np.nan
        return metric(self._Y, self._probabilities, self._weights, self._thresholds is None)


def _checked_probabilities(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    probabilities = columns(values, "The probabilities")
    if shape[1] == 1 and probabilities.shape[1] == 2:  # a binary classifier gives both classes'
        probabilities = probabilities[:, 1:]
    if probabilities.shape != shape:
        raise ValueError(f"Y has shape {shape} but the probabilities have {probabilities.shape}.")
    if probabilities.min() < 0 or probabilities.max() > 1:
        raise ValueError("The probabilities must lie between 0 and 1.")
    return probabilities


def _aucs(truth: np.ndarray, scores: np.ndarray, known: np.ndarray) -> np.ndarray:
    """For each row, the chance that a positive outscores a negative, a tie counting half.

    This is the Mann–Whitney statistic, from the ranks of the positives among the known scores.
    """
    truth, ordered = truth.copy(), scores.copy()  # so that each row lies together in memory
    positives, of_positives = np.count_nonzero(truth, axis=1), ordered.compress(truth.ravel())
    counts = truth.shape[1]
    if not known.all():
        ordered[~known], counts = np.inf, known.sum(axis=1)
    ordered.sort(axis=1)
    bounds = pairwise([0, *positives.cumsum().tolist()])
    twice_rank = np.empty(len(of_positives))
    for row, (first, last) in zip(ordered, bounds, strict=True):
        own = of_positives[first:last]
        own.sort()  # sorted keys are found much faster
        twice_rank[first:last] = row.searchsorted(own, "left") + row.searchsorted(own, "right")
    sums = np.bincount(np.repeat(np.arange(len(truth)), positives), twice_rank, len(truth))
    return ratio((sums - positives**2) / 2, positives * (counts - positives))


def _weighted_auc(truth: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> float:
    positives, negatives = _tallies(truth, scores, weights)
    wins = negatives @ (positives.cumsum() - positives / 2)
    return float(ratio(wins, positives.sum() * negatives.sum()))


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

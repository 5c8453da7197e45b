"""Held-out metrics for labels and for regression.

They equal scikit-learn's. They are written here because scikit-learn's spend tens of
milliseconds on validation and per-label dispatch, and these run at every grid point and
slider move.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.stats import rankdata


class _Metrics:
    """Checked truth, scores, weights and names."""

    _SUMMARY: tuple[str, ...]

    def __init__(
        self, Y: Any, scores: Any, names: Sequence[str] | None, sample_weight: ArrayLike | None
    ) -> None:
        self._Y, self._scores = _columns(Y, "Y"), _columns(scores, "The scores")
        n, k = self._Y.shape
        if self._scores.shape != (n, k):
            raise ValueError(f"Y has shape {(n, k)} but the scores have {self._scores.shape}.")
        if names is None:
            names = getattr(Y, "columns", [f"y{j}" for j in range(k)])
        self.names = [str(name) for name in names]
        if len(self.names) != k:
            raise ValueError(f"Got {len(self.names)} names for {k} outputs.")
        self._weights = np.ones(n) if sample_weight is None else np.asarray(sample_weight, float)
        if self._weights.shape != (n,):
            raise ValueError(f"sample_weight has shape {self._weights.shape}; expected {(n,)}.")
        self._weighted = sample_weight is not None

    def summary(self) -> dict[str, float]:
        """Every overall metric by name. One that no output defines is NaN."""
        return {name: getattr(self, name) for name in self._SUMMARY}

    def _row_mean(self, values: np.ndarray) -> np.ndarray:
        return _ratio(self._weights @ values, self._weights.sum())

    def _named(self, values: np.ndarray) -> list[str]:
        return [self.names[j] for j in np.flatnonzero(np.isnan(values))]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.summary().items())
        return f"{type(self).__name__}({values})"


class LabelMetrics(_Metrics):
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
        return _ratio(2 * hits, positives + predicted)

    @property
    def precision(self) -> np.ndarray:
        return _ratio(self._counts[0], self._counts[2])

    @property
    def recall(self) -> np.ndarray:
        return _ratio(self._counts[0], self._counts[1])

    @property
    def macro_auc(self) -> float:
        return _defined_mean(self.auc)

    @property
    def macro_f1(self) -> float:
        return _defined_mean(self.f1)

    @property
    def micro_f1(self) -> float:
        hits, positives, predicted = self._counts.sum(axis=1)
        return float(_ratio(2 * hits, positives + predicted))

    @property
    def hamming_loss(self) -> float:
        hits, positives, predicted = self._counts.mean(axis=1)
        return float(_ratio(positives + predicted - 2 * hits, self._weights.sum()))

    @cached_property
    def _precision_areas(self) -> np.ndarray:
        labels = zip(self._truth.T, self._scores.T, strict=True)
        return np.array([_precision_area(*label, self._weights) for label in labels])

    @property
    def average_precision(self) -> float:
        return _defined_mean(self._precision_areas)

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
        rows = _ratio((among_true / among_all * self._truth).sum(axis=1), self._truth.sum(axis=1))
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


class RegressionMetrics(_Metrics):
    """Multi-output regression metrics, each averaged uniformly over the outputs.

    Parameters
    ----------
    Y, predictions : arrays of shape (n, k) or (n,)
    names : sequence of str, optional
        Output names; by default a DataFrame's columns.
    sample_weight : array of shape (n,), optional

    Attributes
    ----------
    r2, rmse, mse : float
    undefined : list of str
        Constant outputs, which have no R² and are left out of it.
    """

    _SUMMARY = ("r2", "rmse")

    def __init__(
        self,
        Y: Any,
        predictions: Any,
        *,
        names: Sequence[str] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(Y, predictions, names, sample_weight)
        self._errors = self._row_mean((self._Y - self._scores) ** 2)

    @cached_property
    def _r2(self) -> np.ndarray:
        # Measured from one of its own values, a constant output has a variance of exactly zero.
        shifted = self._Y - self._Y[self._weights.argmax()]
        return 1 - _ratio(self._errors, self._row_mean((shifted - self._row_mean(shifted)) ** 2))

    @property
    def r2(self) -> float:
        return _defined_mean(self._r2)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self._errors).mean())

    @property
    def mse(self) -> float:
        return float(self._errors.mean())

    @property
    def undefined(self) -> list[str]:
        return self._named(self._r2)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each output."""
        columns = {"r2": self._r2, "rmse": np.sqrt(self._errors)}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="target"))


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
    precision = _ratio(positives.cumsum(), (positives + negatives).cumsum())
    return float(_ratio(np.nansum(precision * positives), positives.sum()))


def _tallies(
    truth: np.ndarray, scores: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weight of the positives and of the negatives at each distinct score, highest first."""
    level = np.unique(-scores, return_inverse=True)[1]
    return np.bincount(level, weights * truth), np.bincount(level, weights * ~truth)


def _columns(values: Any, name: str) -> np.ndarray:
    array = np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must be a non-empty vector or matrix; got shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not contain NaN or infinity.")
    return array.reshape(len(array), -1)


def _ratio(above: Any, below: Any) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)


def _defined_mean(values: np.ndarray) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if defined.size else np.nan

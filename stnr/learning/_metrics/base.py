"""What the metrics for labels and for regression share.

They equal scikit-learn's. They are written here because scikit-learn's spend tens of
milliseconds on validation and per-label dispatch, and these run at every grid point and
slider move.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse


class Metrics:
    """Checked truth, scores, weights and names. NaN in the truth is a missing value."""

    _SUMMARY: tuple[str, ...]

    def __init__(
        self, Y: Any, scores: Any, names: Sequence[str] | None, sample_weight: ArrayLike | None
    ) -> None:
        self._Y, self._scores = columns(Y, "Y", missing=True), columns(scores, "The scores")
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
        self._known = ~np.isnan(self._Y)
        self._complete = bool(self._known.all())

    @property
    def n_known(self) -> np.ndarray:
        return self._known.sum(axis=0)

    def summary(self) -> dict[str, float]:
        """Every overall metric by name. One that no output defines is NaN."""
        return {name: getattr(self, name) for name in self._SUMMARY}

    def _table(self, columns: dict[str, np.ndarray], index: str) -> pd.DataFrame:
        counts = {} if self._complete else {"known": self.n_known}
        return pd.DataFrame(counts | columns, index=pd.Index(self.names, name=index))

    def _named(self, values: np.ndarray) -> list[str]:
        return [self.names[j] for j in np.flatnonzero(np.isnan(values))]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.summary().items())
        return f"{type(self).__name__}({values})"


def columns(values: Any, name: str, *, missing: bool = False) -> np.ndarray:
    """A matrix of floats, which may hold NaN only if values may be `missing`."""
    if isinstance(values, pd.DataFrame | pd.Series):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    array = np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must be a non-empty vector or matrix; got shape {array.shape}.")
    if np.isinf(array).any() if missing else not np.isfinite(array).all():
        raise ValueError(f"{name} must not contain {'' if missing else 'NaN or '}infinity.")
    return array.reshape(len(array), -1)


def ratio(above: Any, below: Any) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)


def known_means(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Each column's weighted mean over its entries that are not NaN; NaN if it has none."""
    return ratio(*_known_sums(values, weights))


def known_mean(values: np.ndarray, weights: np.ndarray | None) -> float:
    """The mean over all entries that are not NaN, each with the weight of its row."""
    sums, totals = _known_sums(values, weights)
    return float(ratio(sums.sum(), totals.sum()))


def known_variances(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Each column's weighted variance over its entries that are not NaN; NaN if it has none."""
    counted = ~np.isnan(values) if weights is None else ~np.isnan(values) & (weights > 0)[:, None]
    # Measured from one of its own values, a constant column has a variance of exactly zero.
    shifted = values - values[counted.argmax(axis=0), np.arange(values.shape[1])]
    return known_means((shifted - known_means(shifted, weights)) ** 2, weights)


def _known_sums(values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    weights = np.ones(len(values)) if weights is None else weights
    missing = np.isnan(values)
    if missing.any():
        return weights @ np.where(missing, 0, values), weights @ ~missing
    return weights @ values, np.full(values.shape[1:], weights.sum())


def defined_mean(values: np.ndarray) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if defined.size else np.nan

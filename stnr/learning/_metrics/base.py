"""What the metrics for labels and for regression share.

They equal scikit-learn's. They are written here because scikit-learn's spend tens of
milliseconds on validation and per-label dispatch, and these run at every grid point and
slider move.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


class Metrics:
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
        return ratio(self._weights @ values, self._weights.sum())

    def _named(self, values: np.ndarray) -> list[str]:
        return [self.names[j] for j in np.flatnonzero(np.isnan(values))]

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.summary().items())
        return f"{type(self).__name__}({values})"


def _columns(values: Any, name: str) -> np.ndarray:
    array = np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float)
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(f"{name} must be a non-empty vector or matrix; got shape {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not contain NaN or infinity.")
    return array.reshape(len(array), -1)


def ratio(above: Any, below: Any) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)


def defined_mean(values: np.ndarray) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if defined.size else np.nan

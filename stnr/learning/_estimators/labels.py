"""From a classifier's y to 0/1 columns, and back."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import check_classification_targets


class Coding(NamedTuple):
    """How y was written."""

    kind: str  # "binary", "multiclass" or "multilabel"
    values: np.ndarray  # the classes, or how an absent and a present label are written
    width: int

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, np.ndarray]:
        """Find how y is written, and rewrite it as 0/1 columns with NaN where it is missing."""
        y, missing = read_labels(y)
        if y.ndim == 2 and y.shape[1] > 1:
            coding = cls("multilabel", _label_values(y[~missing]), y.shape[1])
            Y = np.full(y.shape, np.nan)
            Y[~missing] = y[~missing] == 1
            return coding, Y
        y, known = column_or_1d(y, warn=True), ~missing.ravel()
        classes = _classes(y[known])
        Y = np.full((len(y), len(classes)), np.nan)
        Y[known] = y[known, None] == classes
        if len(classes) == 2:
            return cls("binary", classes, 1), Y[:, 1:]
        return cls("multiclass", classes, len(classes)), Y

    @property
    def classes(self) -> np.ndarray:
        return np.arange(self.width) if self.kind == "multilabel" else self.values

    def as_indicators(self) -> Self:
        """The same coding, but with several labels written as 0 and 1."""
        return self._replace(values=np.arange(2)) if self.kind == "multilabel" else self

    def decode(self, margins: np.ndarray) -> np.ndarray:
        """Write scores less their thresholds, or 0/1 columns, as y was written."""
        if self.kind == "multiclass":
            return self.values[margins.argmax(axis=1)]
        labels = self.values[(margins > 0).astype(int)]
        return labels[:, 0] if self.kind == "binary" else labels


def read_labels(y: Any) -> tuple[np.ndarray, np.ndarray]:
    """y as a dense array, and where it is missing: NaN, None or pandas' NA."""
    if sparse.issparse(y):
        y = y.toarray()
    y = check_array(y, ensure_2d=False, dtype=None, ensure_all_finite="allow-nan", input_name="y")
    missing = pd.isna(y)
    if missing.all():
        raise ValueError("Input y contains NaN alone: no label is known.")
    return y, missing


def _classes(y: np.ndarray) -> np.ndarray:
    if y.dtype == object and pd.api.types.infer_dtype(y) in ("integer", "boolean"):
        y = np.array(y.tolist())  # they were objects only to make room for None
    check_classification_targets(y)
    classes = np.unique(y)
    if len(classes) < 2:
        raise ValueError(f"A classifier needs 2 classes or more, but y has one class: {y[0]}.")
    return classes


def _label_values(y: np.ndarray) -> np.ndarray:
    for absent in (0, -1):
        if ((y == 1) | (y == absent)).all():
            return np.array([absent, 1]).astype(int if y.dtype == object else y.dtype)
    raise ValueError(
        "Unknown label type: a y of several columns must hold labels, as 0/1, ±1 or booleans, "
        "with NaN for a missing one. For real targets use SparseTraceNormRegressor."
    )

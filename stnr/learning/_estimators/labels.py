"""From a classifier's y to 0/1 columns, and back."""

from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from stnr.learning._features.bases import dense


class Coding(NamedTuple):
    """How y was written."""

    kind: str  # "binary", "multiclass" or "multilabel"
    values: np.ndarray  # the classes, or how an absent and a present label are written
    width: int

    @classmethod
    def learn(cls, y: Any) -> tuple[Self, np.ndarray]:
        y = dense(y)
        if y.ndim == 2 and y.shape[1] > 1:
            return cls("multilabel", _label_values(y), y.shape[1]), (y == 1).astype(float)
        y = column_or_1d(y, warn=True)
        check_classification_targets(y)
        classes = np.unique(y)
        if len(classes) < 2:
            raise ValueError(f"A classifier needs 2 classes or more, but y has one class: {y[0]}.")
        Y = (y[:, None] == classes).astype(float)
        if len(classes) == 2:
            return cls("binary", classes, 1), Y[:, 1:]
        return cls("multiclass", classes, len(classes)), Y

    @property
    def classes(self) -> np.ndarray:
        return np.arange(self.width) if self.kind == "multilabel" else self.values

    def decode(self, margins: np.ndarray) -> np.ndarray:
        """Write scores less their thresholds, or 0/1 columns, as y was written."""
        if self.kind == "multiclass":
            return self.values[margins.argmax(axis=1)]
        labels = self.values[(margins > 0).astype(int)]
        return labels[:, 0] if self.kind == "binary" else labels


def _label_values(y: np.ndarray) -> np.ndarray:
    for absent in (0, -1):
        if ((y == 1) | (y == absent)).all():
            return np.array([absent, 1]).astype(int if y.dtype == object else y.dtype)
    raise ValueError(
        "Unknown label type: a y of several columns must hold labels, as 0/1, ±1 or booleans. "
        "For real targets use SparseTraceNormRegressor."
    )

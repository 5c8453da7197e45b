"""Imputing and scaling, learnt from training rows.

scikit-learn's imputer and scalers cannot be rebuilt from saved numbers through their public
interface, so the little arithmetic is here and its whole state is a few vectors.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from stnr.learning._features.columns import (
    ColumnStatistics,
    by_value,
    column_counts,
    filled,
    normalise_rows,
    shifted,
    stored,
)
from stnr.learning._features.ranges import CLIPPED, clip
from stnr.learning._inputs import validated

SCALINGS = {
    "auto": "chosen from the values",
    "standard": "standardised to unit variance",
    "maxabs": "divided by their largest magnitude",
    "tfidf": "word counts weighted by sublinear tf-idf, each row of unit length",
    "none": "left as they are",
    "clipped": "chosen from the values, and new values held near the training range",
}
NOT_COUNTS = -1


class FeatureScaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill missing values with the training mean, then scale. Sparse input stays sparse.

    Parameters
    ----------
    method : {"auto", "standard", "maxabs", "tfidf", "none", "clipped"}, default="auto"
        "standard" gives unit variance and zero mean. Of sparse training input it centres only the
        columns whose mean exceeds their deviation, which have few zeros to lose.
        "tfidf" is ``(1 + log count) * idf`` with rows of unit length, for word counts.
        "auto" takes "standard", except for 100 or more columns that are nine-tenths zeros:
        "tfidf" if they are counts, else "maxabs". Even then it standardises a column that lies
        far from zero, such as a timestamp. "clipped" is "auto", and holds a new value within half
        the width of the training range beyond either end of it.
    text : list of range, optional
        The columns that hold each text's counts, as the values of `Dataset.text_features`. Each
        range gets a tf-idf of its own, and `method` is for the other columns. "none" is for all.

    Attributes
    ----------
    method_ : str
        The method in use, which is never "auto" or "clipped".
    fill_, offset_, scale_ : arrays of shape (n_features,)
        A missing value becomes `fill_`, and then x becomes ``(x - offset_) * scale_``.
    """

    n_features_in_: int
    _blocks: np.ndarray
    _standardised: np.ndarray
    _ends: np.ndarray | None = None  # each feature's lowest and highest training value
    _covariates: tuple[int, ...] = ()  # columns that are never taken for word counts

    def __init__(self, method: str = "auto", *, text: Sequence[range] | None = None) -> None:
        self.method = method
        self.text = text

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the fill values and the scales."""
        if self.method not in list(SCALINGS):
            raise ValueError(f"Unknown scaling {self.method!r}; choose from {tuple(SCALINGS)}.")
        X = self._checked_copy(X, reset=True)
        self._choose_methods(X)
        return self._learn(X)

    def transform(self, X: Any) -> Any:
        """Impute and scale `X`."""
        check_is_fitted(self)
        X = self._filled(X)
        if self._clips and self._ends is not None:
            X = clip(X, self._ends, CLIPPED, self._measurements)
        if sparse.issparse(X) and self.offset_.any() and not self._fitted_on_sparse:
            X = X.toarray()
        values, blocks = stored(X), by_value(X, self._blocks)
        if (self._blocks != NOT_COUNTS).any():
            _check_counts(values[blocks != NOT_COUNTS])
            repeated = (blocks != NOT_COUNTS) & (values > 1)
            values[repeated] = 1 + np.log(values[repeated])
        X = shifted(X, self.offset_)
        stored(X)[...] *= by_value(X, self.scale_)
        for block in np.unique(self._blocks[self._blocks != NOT_COUNTS]):
            normalise_rows(X, self._blocks == block)
        return X

    def describe(self) -> str:
        """What was done to the features, in a few words."""
        check_is_fitted(self)
        return self._describe_scales() + ", new values held near the training range" * self._clips

    @property
    def _clips(self) -> bool:
        return self.method == "clipped"

    @property
    def _measurements(self) -> np.ndarray:
        """The columns that are not word counts. Those cannot lie far, since rows are normalised."""
        return self._blocks == NOT_COUNTS

    def _filled(self, X: Any) -> Any:
        return filled(self._checked_copy(X, reset=False), self.fill_)

    def _describe_scales(self) -> str:
        if self.method_ in ("standard", "maxabs") and (self._blocks != NOT_COUNTS).any():
            return f"text weighted by tf-idf, numbers {SCALINGS[self.method_]}"
        count = np.count_nonzero(np.delete(self.offset_, self._covariates))
        if self.method_ != "standard" and count:
            return f"{SCALINGS[self.method_]}; {count:,} far from zero standardised instead"
        return SCALINGS[self.method_]

    def _refit(self, X: Any, text: Sequence[range] | None, covariates: tuple[int, ...]) -> Self:
        """Learn from other rows by the same methods, so that a penalty means the same.

        Their texts may have other terms, which moves the remaining columns.
        """
        were_numbers = _text_blocks(self.text, self.n_features_in_) == NOT_COUNTS
        blocks, standardised = _text_blocks(text, X.shape[1]), np.zeros(X.shape[1], dtype=bool)
        numbers = blocks == NOT_COUNTS
        blocks[numbers] = self._blocks[were_numbers]
        standardised[numbers] = self._standardised[were_numbers]
        self._blocks = np.full(len(blocks), NOT_COUNTS) if self.method == "none" else blocks
        self._standardised, self.n_features_in_ = standardised, len(blocks)
        self.text, self._covariates = text, covariates
        return self._learn(self._checked_copy(X, reset=False))

    def _choose_methods(self, X: Any) -> None:
        """Set `_blocks`, which numbers the sets of counts that are normalised together (0 for
        those that are not text), and `_standardised`, a mask of columns."""
        self._blocks = _text_blocks(None if self.method == "none" else self.text, X.shape[1])
        numbers = self._blocks == NOT_COUNTS
        self.method_, far = self.method, np.zeros(X.shape[1], dtype=bool)
        far[list(self._covariates)] = self.method != "none"
        if not numbers.any():
            self.method_ = "tfidf"
        elif self.method in ("auto", "clipped"):
            far |= numbers & ColumnStatistics.of(X).far_from_zero
            self.method_ = _suitable_method(X, numbers, far)
        self._standardised = numbers if self.method_ == "standard" else far
        if self.method_ == "tfidf":
            self._blocks[numbers & ~far] = 0

    def _learn(self, X: Any) -> Self:
        columns, counts = ColumnStatistics.of(X), self._blocks != NOT_COUNTS
        self.fill_, self._fitted_on_sparse = columns.mean, sparse.issparse(X)
        self._ends = columns.ends
        has_few_zeros = np.abs(columns.mean) > columns.deviation
        centred = self._standardised & (has_few_zeros | (not self._fitted_on_sparse))
        self.offset_ = np.where(centred, columns.mean, 0.0)
        spread = np.where(self._standardised, columns.deviation, columns.largest)
        # The spread of a constant column is rounding noise, which must not be magnified.
        noise = np.maximum(X.shape[0] * np.finfo(float).eps * columns.largest, 1e-300)
        self.scale_ = 1 / np.where(spread > noise, spread, np.maximum(noise, 1.0))
        if self.method_ == "none":
            self.scale_[:] = 1
        if counts.any():
            self.scale_[counts] = _idf(filled(X, self.fill_)[:, counts])
            # A vocabulary may come from more rows than these. Its other terms must not count.
            self.scale_[(self._blocks > 0) & (columns.largest == 0)] = 0
        return self

    def _checked_copy(self, X: Any, *, reset: bool) -> Any:
        X = validated(self, X, reset=reset, ensure_all_finite="allow-nan", copy=True)
        if sparse.issparse(X):
            X.sum_duplicates()
        return X

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags


def _text_blocks(text: Sequence[range] | None, width: int) -> np.ndarray:
    blocks = np.full(width, NOT_COUNTS)
    for number, columns in enumerate(text or (), start=1):
        if not isinstance(columns, range) or not 0 <= columns.start <= columns.stop <= width:
            raise ValueError(f"text must list ranges of the {width:,} columns; got {columns!r}.")
        blocks[columns] = number
    return blocks


def _suitable_method(X: Any, numbers: np.ndarray, far: np.ndarray) -> str:
    values = stored(X)
    present = (values != 0) & ~np.isnan(values)
    width = np.count_nonzero(numbers)
    if width < 100 or column_counts(X, present)[numbers].sum() > 0.1 * X.shape[0] * width:
        return "standard"
    values = values[present & by_value(X, numbers & ~far)]
    return "tfidf" if np.all((values > 0) & (values % 1 == 0)) else "maxabs"


def _idf(counts: Any) -> np.ndarray:
    _check_counts(stored(counts))
    return 1 + np.log((1 + counts.shape[0]) / (1 + column_counts(counts, stored(counts) > 0)))


def _check_counts(values: np.ndarray) -> None:
    if (values < 0).any():
        raise ValueError("tf-idf scaling needs counts, but some features are negative.")

"""Column statistics and arithmetic in place, alike for dense and CSR matrices of floats."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis, min_max_axis

# A column whose mean is this many deviations from zero, such as a year or a timestamp, is a
# measurement and not a count. Unless it is centred, its variation is lost beside its size.
FAR_FROM_ZERO = 3


class ColumnStatistics(NamedTuple):
    """Each column's statistics, once its missing values are its mean."""

    mean: np.ndarray
    deviation: np.ndarray
    largest: np.ndarray  # in magnitude
    is_indicator: np.ndarray
    ends: np.ndarray  # the lowest values, then the highest

    @classmethod
    def of(cls, X: Any) -> Self:
        X = X.copy()
        values = stored(X)
        is_indicator = column_counts(X, (values != 0) & (values != 1) & ~np.isnan(values)) == 0
        low, high = ends = _known_range(X)
        largest = np.maximum(-low, high)
        # Powers of two scale exactly, and keep sums and squares from overflowing or vanishing.
        exponents = np.frexp(largest)[1]
        np.ldexp(values, by_value(X, -exponents), out=values)
        mean = np.clip(_known_means(X), np.ldexp(low, -exponents), np.ldexp(high, -exponents))
        deviation = np.sqrt(column_variances(filled(X, mean)))
        mean, deviation = np.ldexp(mean, exponents), np.ldexp(deviation, exponents)
        return cls(mean, deviation, largest, is_indicator, ends)

    @property
    def far_from_zero(self) -> np.ndarray:
        return (np.abs(self.mean) / FAR_FROM_ZERO > self.deviation) & ~self.is_indicator


def column_variances(X: Any) -> np.ndarray:
    """The variance of each column of a dense or CSR matrix of floats."""
    return mean_variance_axis(X, axis=0)[1] if sparse.issparse(X) else X.var(axis=0)


def stored(X: Any) -> np.ndarray:
    """The values that X stores, as a view that can be written to."""
    return X.data if sparse.issparse(X) else X


def by_value(X: Any, by_column: np.ndarray) -> np.ndarray:
    """For each of `stored(X)`, its column's entry."""
    return by_column[X.indices] if sparse.issparse(X) else np.broadcast_to(by_column, X.shape)


def column_counts(X: Any, mask: np.ndarray) -> np.ndarray:
    """How many of each column's `stored` are marked."""
    if sparse.issparse(X):
        return np.bincount(X.indices[mask], minlength=X.shape[1])
    return mask.sum(axis=0)


def _known_range(X: Any) -> np.ndarray:
    """The columns' lowest and highest values; zeros for a column with none."""
    if sparse.issparse(X):
        return np.nan_to_num(min_max_axis(X, axis=0, ignore_nan=True))
    return np.nan_to_num([np.fmin.reduce(X), np.fmax.reduce(X)])


def _known_means(X: Any) -> np.ndarray:
    """Column means without the missing values; zero for a column with nothing else."""
    missing = np.isnan(stored(X))
    if sparse.issparse(X):
        sums = np.bincount(X.indices[~missing], X.data[~missing], minlength=X.shape[1])
    else:
        sums = np.nansum(X, axis=0)
    return sums / np.maximum(X.shape[0] - column_counts(X, missing), 1)


def filled(X: Any, fill: np.ndarray) -> Any:
    missing = np.isnan(stored(X))
    stored(X)[missing] = by_value(X, fill)[missing]
    return X


def shifted(X: Any, offset: np.ndarray) -> Any:
    if not sparse.issparse(X):
        X -= offset
    elif offset.any():
        X = X - type(X)(np.ones((X.shape[0], 1))) @ type(X)(offset[None, :])
    return X


def normalise_rows(X: Any, columns: np.ndarray) -> None:
    """Give each row unit length within these columns, unless it is zero there."""
    if sparse.issparse(X):
        inside = columns[X.indices]
        rows = np.repeat(np.arange(X.shape[0]), np.diff(X.indptr))[inside]
        lengths = np.sqrt(np.bincount(rows, X.data[inside] ** 2, minlength=X.shape[0]))
        X.data[inside] /= np.where(lengths > 0, lengths, 1)[rows]
    else:
        lengths = np.linalg.norm(X[:, columns], axis=1, keepdims=True)
        X[:, columns] /= np.where(lengths > 0, lengths, 1)

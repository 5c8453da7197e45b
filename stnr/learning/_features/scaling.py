"""Imputing and scaling, learnt from training rows.

scikit-learn's imputer and scalers cannot be rebuilt from saved numbers through their public
interface, so the little arithmetic is here and its whole state is three vectors.
"""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.preprocessing import normalize
from sklearn.utils.sparsefuncs import mean_variance_axis
from sklearn.utils.validation import check_is_fitted, validate_data

SCALINGS = {
    "auto": "chosen from the values",
    "standard": "standardised to unit variance",
    "maxabs": "divided by their largest magnitude",
    "tfidf": "word counts weighted by sublinear tf-idf, each row of unit length",
    "none": "left as they are",
}


class FeatureScaler(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Fill missing values with the training mean, then scale. Sparse input stays sparse.

    Parameters
    ----------
    method : {"auto", "standard", "maxabs", "tfidf", "none"}, default="auto"
        "standard" gives unit variance, and zero mean unless the training input is sparse.
        "tfidf" is ``(1 + log count) * idf`` with rows of unit length, for word counts.
        "auto" takes "standard", except for 100 or more columns that are nine-tenths zeros:
        "tfidf" if they are counts, else "maxabs".

    Attributes
    ----------
    method_ : str
        The method in use.
    fill_, offset_, scale_ : arrays of shape (n_features,)
        A missing value becomes `fill_`, and then x becomes ``(x - offset_) * scale_``.
    """

    def __init__(self, method: str = "auto") -> None:
        self.method = method

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the fill values and the scales."""
        if self.method not in list(SCALINGS):
            raise ValueError(f"Unknown scaling {self.method!r}; choose from {tuple(SCALINGS)}.")
        X = self._checked_copy(X, reset=True)
        self.method_ = _suitable_method(X) if self.method == "auto" else self.method
        self.fill_ = _known_means(X)
        X = _filled(X, self.fill_)
        centre = self.method_ == "standard" and not sparse.issparse(X)
        self.offset_ = self.fill_.copy() if centre else np.zeros(X.shape[1])
        self.scale_ = _scales(X, self.method_)
        return self

    def transform(self, X: Any) -> Any:
        """Impute and scale `X`."""
        check_is_fitted(self)
        X = _filled(self._checked_copy(X, reset=False), self.fill_)
        if sparse.issparse(X) and self.offset_.any():
            X = X.toarray()
        if self.method_ == "tfidf":
            counts = _values(X)
            _check_counts(counts)
            counts[counts > 1] = 1 + np.log(counts[counts > 1])
        if sparse.issparse(X):
            X.data *= self.scale_[X.indices]
        else:
            X -= self.offset_
            X *= self.scale_
        return normalize(X, copy=False) if self.method_ == "tfidf" else X

    def describe(self) -> str:
        """What was done to the features, in a few words."""
        check_is_fitted(self)
        return SCALINGS[self.method_]

    def _checked_copy(self, X: Any, *, reset: bool) -> Any:
        X = validate_data(
            self,
            X,
            reset=reset,
            accept_sparse="csr",
            dtype=np.float64,
            ensure_all_finite="allow-nan",
            copy=True,
        )
        if sparse.issparse(X):
            X.sum_duplicates()
        return X

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags


def column_variances(X: Any) -> np.ndarray:
    """The variance of each column of a dense or CSR matrix of floats."""
    return mean_variance_axis(X, axis=0)[1] if sparse.issparse(X) else X.var(axis=0)


def _values(X: Any) -> np.ndarray:
    return X.data if sparse.issparse(X) else X


def _column_sums(X: Any) -> np.ndarray:
    return np.asarray(X.sum(axis=0)).ravel()


def _suitable_method(X: Any) -> str:
    values = _values(X)
    values = values[(values != 0) & ~np.isnan(values)]
    if X.shape[1] < 100 or values.size > 0.1 * X.shape[0] * X.shape[1]:
        return "standard"
    return "tfidf" if np.all((values > 0) & (values % 1 == 0)) else "maxabs"


def _known_means(X: Any) -> np.ndarray:
    """Column means without the missing values; zero for a column with nothing else."""
    missing = np.isnan(_values(X))
    if sparse.issparse(X):
        absent = np.bincount(X.indices[missing], minlength=X.shape[1])
        sums = np.bincount(X.indices[~missing], X.data[~missing], minlength=X.shape[1])
    else:
        absent, sums = missing.sum(axis=0), np.nansum(X, axis=0)
    return sums / np.maximum(X.shape[0] - absent, 1)


def _filled(X: Any, fill: np.ndarray) -> Any:
    missing = np.isnan(_values(X))
    _values(X)[missing] = fill[X.indices[missing] if sparse.issparse(X) else missing.nonzero()[1]]
    return X


def _scales(X: Any, method: str) -> np.ndarray:
    if method == "none":
        return np.ones(X.shape[1])
    if method == "tfidf":
        _check_counts(_values(X))
        return 1 + np.log((1 + X.shape[0]) / (1 + _column_sums(X > 0)))
    largest = abs(X).max(axis=0)
    largest = largest.toarray().ravel() if sparse.issparse(largest) else largest
    spread = largest if method == "maxabs" else np.sqrt(column_variances(X))
    # The spread of a constant column is rounding noise, which must not be magnified.
    return 1 / np.where(spread > X.shape[0] * np.finfo(float).eps * largest, spread, 1.0)


def _check_counts(values: np.ndarray) -> None:
    if (values < 0).any():
        raise ValueError("tf-idf scaling needs counts, but some features are negative.")

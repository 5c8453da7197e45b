"""The families of basis functions that a dictionary is made of.

Each named family is a few arrays, learnt by ``fit`` and stored as they are in a saved model.
"""

from dataclasses import dataclass
from math import comb
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import PolynomialFeatures, SplineTransformer
from sklearn.utils import check_random_state

from stnr.learning._features.columns import column_variances

MAX_COLUMNS = 100_000
MAX_CELLS = 500_000_000


@dataclass
class Linear:
    """The features themselves."""

    def expand(self, X: Any) -> Any:
        return X

    def names(self, features: list[str]) -> list[str]:
        return features


@dataclass
class Polynomial:
    """Every product of up to `degree` features, in scikit-learn's order."""

    degree: int

    def expand(self, X: Any) -> Any:
        _check_size("polynomial", X, comb(X.shape[1] + self.degree, self.degree) - 1)
        return self._transformer(X.shape[1]).transform(X)

    def names(self, features: list[str]) -> list[str]:
        return list(self._transformer(len(features)).get_feature_names_out(features))

    def _transformer(self, width: int) -> PolynomialFeatures:
        return PolynomialFeatures(self.degree, include_bias=False).fit(np.zeros((1, width)))


@dataclass
class Spline:
    """Cubic B-splines on each feature, constant beyond its outer knots."""

    knots: np.ndarray  # n_knots × features

    @classmethod
    def fit(cls, X: Any, n_knots: int) -> Self:
        _check_size("spline", X, X.shape[1] * (n_knots + 2))
        low, high = dense(X.min(axis=0)).ravel(), dense(X.max(axis=0)).ravel()
        flat = high - low <= 1e-12 * np.abs(high)
        return cls(
            np.linspace(low, np.where(flat, low + np.maximum(np.abs(low), 1), high), n_knots)
        )

    def expand(self, X: Any) -> np.ndarray:
        _check_size("spline", X, X.shape[1] * (len(self.knots) + 2))
        splines = SplineTransformer(degree=3, knots=self.knots, extrapolation="constant")
        return splines.fit(self.knots).transform(dense(X))

    def names(self, features: list[str]) -> list[str]:
        return [f"spline{i + 1}({name})" for name in features for i in range(len(self.knots) + 2)]


@dataclass
class Gaussian:
    """``exp(-gamma * |x - centre|²)`` around some of the training rows."""

    centers: Any  # dense or CSR
    rows: np.ndarray
    gamma: float

    @classmethod
    def fit(cls, X: Any, n_centers: int, gamma: float | None, random_state: Any) -> Self:
        rows = np.sort(check_random_state(random_state).permutation(X.shape[0])[:n_centers])
        if gamma is None:
            gamma = 1 / (column_variances(X).sum() or 1.0)
        return cls(X[rows], rows, float(gamma))

    def expand(self, X: Any) -> np.ndarray:
        _check_size("RBF", X, len(self.rows))
        return rbf_kernel(X, self.centers, gamma=self.gamma)

    def names(self, features: list[str]) -> list[str]:
        return [f"rbf(row {row})" for row in self.rows]


def dense(X: Any) -> np.ndarray:
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


def _check_size(family: str, X: Any, columns: int) -> None:
    if columns > MAX_COLUMNS or columns * X.shape[0] > MAX_CELLS:
        raise ValueError(
            f"The {family} dictionary of {X.shape[1]:,} features would be {X.shape[0]:,} × "
            f"{columns:,}; the limits are {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells."
        )

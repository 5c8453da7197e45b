"""What was taken off G and Y because no penalty touches it, and the coefficients that put it back.

The intercept and the covariates span a space of functions of the rows. It gets a basis that is
orthonormal under the rows' weights, and whose first function is the constant 1 if there is an
intercept. Taking a column's part in that space off it is centring, in a wider sense.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from .._checks import Array
from .._lazy import lazy
from .._linalg import column_dots, eigh, norm, svd
from .design import column_means, shifted, with_columns

_EPSILON = float(np.finfo(float).eps)
# A combination of unit-length columns that is shorter than this is zero but for rounding.
DEPENDENT = 1e-14
# A column's last digits are noise, so its length counts as at least this share of its mean's.
MEAN_SHARE = 1e-2
# A sparse column of which the covariates leave less than this share of the squares is made dense
# and centred at once, since doing it in each product would cancel most digits.
_NEARLY_EXPLAINED = 1e-6


class Basis(NamedTuple):
    """The r functions. `back` takes their coefficients to the intercept and the covariates' own.

    `values` holds them on each row, if the rows are in memory. `noise` says by how much each one
    magnifies the rounding in the covariates, and is 0 for the constant.
    """

    values: Any
    back: Array
    noise: Array
    means: Array  # of the covariates
    has_constant: bool
    ones: Array | None = None  # coefficients with which the covariates add up to 1, if they can

    @classmethod
    def of(cls, Z: Array, weights: Array | None, has_constant: bool) -> Self:
        """Find the basis for the covariates Z, which may have no columns or dependent ones."""
        (n, c), first = Z.shape, int(has_constant)
        if not c:
            return cls(
                np.ones((n, first)), np.eye(1, first), np.zeros(first), np.zeros(0), has_constant
            )
        Z, means = shifted(Z, weights, has_constant)
        root = (np.ones((n, 1)) if weights is None else np.sqrt(weights)[:, None]) / np.sqrt(n)
        Z *= root
        scale = _inverse_lengths(column_dots(Z, Z), means)
        U, sigma, Vt = svd(Z * scale)
        kept = sigma > max(DEPENDENT, _EPSILON * max(n, c)) * max(sigma[0], 1.0)
        # Rounding tilts the shortest directions towards the constant, and this sets them upright.
        U, triangle = np.linalg.qr(np.hstack([root[:, :first], U[:, kept]]))
        values = np.divide(U * np.sign(triangle.diagonal()), root, out=0 * U, where=root > 0)
        values[:, :first] = 1
        back = scale[:, None] * Vt[kept].T / sigma[kept]
        basis = cls.completed(values, back, sigma[kept], means, has_constant)
        # A combination that centring cancels, although it has a mean, is a constant.
        cancelled = scale * means - Vt[kept].T @ (Vt[kept] @ (scale * means))
        if norm(cancelled) > 1e-6 * norm(scale * means):
            return basis._replace(ones=scale * cancelled / norm(cancelled) ** 2)
        return basis

    @classmethod
    def of_products(cls, products: Array, columns: list[int], means: Array, constant: bool) -> Self:
        """Find it from the mean products of the centred columns of [G Y], to half the digits."""
        lengths = np.sqrt(products.diagonal())
        scale = _inverse_lengths(lengths[columns] ** 2, means)
        rows = scale[:, None] * products[columns]
        squares, V = eigh(rows[:, columns] * scale) if columns else (np.zeros(0), rows[:, :0])
        kept = squares > 10 * DEPENDENT * len(columns)
        if (np.abs(V[:, ~kept].T @ rows) > 100 * DEPENDENT * lengths).any():
            raise ValueError(
                "Some covariates are too nearly equal to be told apart by chunks; drop one of "
                "them, or call compute() on the Dask arrays first"
            )
        sigma = np.sqrt(squares[kept])
        return cls.completed(None, scale[:, None] * V[:, kept] / sigma, sigma, means, constant)

    @classmethod
    def completed(cls, values: Any, back: Array, sigma: Array, means: Array, first: bool) -> Self:
        """Add the constant to functions of the centred covariates with these singular values."""
        back = np.vstack([-means @ back, back])
        noise = sigma.max(initial=1.0) / sigma
        if first:
            back, noise = np.hstack([np.eye(len(back), 1), back]), np.append(0.0, noise)
        return cls(values, back, noise, means, first)

    @property
    def has_covariates(self) -> bool:
        return len(self.noise) > self.has_constant

    def without_intercept(self, coordinates: Array) -> Array:
        """Apply `back`, but leave the intercept to the covariates if they can make one.

        A new level has none of the indicators, and so stays clear of what is added this way.
        """
        coefficients = self.back @ coordinates
        if self.ones is not None:
            coefficients[1:] += np.outer(self.ones, coefficients[0])
            coefficients[0] = 0
        return coefficients

    def take_off(self, X: Any, weights: Array | None) -> tuple[Any, Array]:
        """Return a dense or CSC copy of X, and the coordinates of what was taken off it.

        A sparse X stays sparse, and so keeps most of its part in the space for a design to remove.
        """
        X, shift = shifted(X, weights, self.has_constant)
        taken = np.zeros((len(self.noise), X.shape[1]))
        taken[: self.has_constant] = shift
        if not self.has_covariates:
            return X, taken
        if not sparse.issparse(X):
            return X, taken + self._project(X, weights)
        squares, inside = column_means(X * X, weights), self.coordinates(X, weights)
        chosen = np.flatnonzero(column_dots(inside, inside) > (1 - _NEARLY_EXPLAINED) * squares)
        block = X[:, chosen].toarray()
        taken[:, chosen] += self._project(block, weights)
        return with_columns(X, chosen, block), taken

    def coordinates(self, X: Any, weights: Array | None) -> Array:
        weighted = self.values if weights is None else weights[:, None] * self.values
        return (weighted.T @ X) / len(weighted)

    def _project(self, X: Array, weights: Array | None) -> Array:
        """Take the functions off X in place. A column that they explain becomes exactly zero."""
        inside = self.coordinates(X, weights)
        X -= self.values @ inside
        noise = DEPENDENT**2 * (np.maximum(self.noise, 1) ** 2 @ inside**2)
        X[:, column_means(X * X, weights) <= noise] = 0
        return inside


def _inverse_lengths(squares: Array, means: Array) -> Array:
    """Return what scales each column to length one, and 0 for one that does not vary."""
    lengths = np.sqrt(squares + (MEAN_SHARE * means) ** 2)
    return np.divide(1, lengths, out=np.zeros(len(lengths)), where=squares > 0)


@dataclass(frozen=True, eq=False)
class Centring:
    """The basis, and the coordinates in it of what was taken off each column of G and of Y."""

    basis: Basis
    G: Array
    Y: Array

    def rows(self, chosen: Array) -> Self:
        return replace(self, G=self.G[:, chosen])

    def columns(self, chosen: Array) -> Self:
        return replace(self, Y=self.Y[:, chosen])

    def coefficients(self, theta: Array, fitted: Any = 0.0) -> Array:
        """Return the intercept above the covariates' coefficients. `fitted` adds coordinates."""
        return self.basis.back @ (self.Y - self.G @ theta + fitted)

    @lazy
    def cancelled(self) -> Array:
        """For each feature, the mean square of the terms that taking off the covariates cancels."""
        return self.basis.noise**2 @ self.G**2

    def cancelled_in_targets(self, fitted: Any = 0.0) -> float:
        """Return the same for an average target."""
        return float((self.basis.noise**2 @ (self.Y + fitted) ** 2).mean())

    @lazy
    def removed(self) -> Array:
        """For each feature, the size of all the terms that were taken off it."""
        return np.sqrt(self._term_sizes**2 @ self.G**2)

    @lazy
    def _term_sizes(self) -> Array:
        """The size of the terms that add up to each function in a prediction."""
        basis = self.basis
        return np.maximum(basis.noise, 1) + np.abs(basis.means) @ np.abs(basis.back[1:])

    def rounding(self, squares: Array, fitted: Any = 0.0) -> float:
        """Return the scores' mean squared error, since floats cannot hold `coefficients` exactly.

        `squares` has the squared length of each row of Θ.
        """
        targets = norm(self._term_sizes[:, None] * (self.Y + fitted)) ** 2
        return (2 * _EPSILON) ** 2 * float(targets + self.removed**2 @ squares) / self.Y.shape[1]

"""The penalty α‖Θ‖_* + β‖Θ‖₁ and the projections on its two dual balls."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ._checks import Array, non_negative

# A sweep is a projected gradient step, and stays stable at up to twice its length.
OVERSHOOT = 1.8


class Split(NamedTuple):
    """A matrix Z as `rest` + A + S, with ‖A‖₂ ≤ α and max|S| ≤ β.

    A and S are the paper's αL and βS. `rank` counts the singular values that A cut off, which is
    the rank of `rest` once the split is optimal.
    """

    rest: Array
    A: Array
    S: Array
    rank: int


class Penalty(NamedTuple):
    alpha: float
    beta: float

    @classmethod
    def checked(cls, alpha: float, beta: float) -> "Penalty":
        return cls(non_negative(alpha, "alpha"), non_negative(beta, "beta"))

    def value(self, theta: Array) -> tuple[float, Array | None]:
        """Return the penalty, and Θ's singular values if it took them."""
        l1 = self.beta * float(np.abs(theta).sum())
        if not self.alpha:
            return l1, None
        sigma = singular_values(theta)
        return self.alpha * float(sigma.sum()) + l1, sigma

    def clip_entries(self, Z: Array) -> Array:
        """Project on the ball max|S| ≤ β (the paper's lemma 3.1)."""
        return Z.clip(-self.beta, self.beta)

    def subgradient(self, theta: Array, Z: Array) -> Array:
        """Return the subgradient of β‖Θ‖₁ that is nearest to Z."""
        return np.where(theta, np.copysign(self.beta, theta), self.clip_entries(Z))

    def clip_spectrum(self, Z: Array) -> tuple[Array, int]:
        """Project on the ball ‖A‖₂ ≤ α (theorem 3.1), and count the singular values cut."""
        shrink, cut = self._shrinker(Z)
        return shrink(Z), cut

    def _shrinker(self, Z: Array) -> tuple[Callable[[Array], Array], int]:
        """Return the linear map that takes Z to its projection, and the count."""
        if not self.alpha:
            return np.zeros_like, min(Z.shape)
        wide, limit = Z.shape[0] < Z.shape[1], self.alpha**2
        tall = Z.T if wide else Z
        squares, V = _eigh(tall.T.dot(tall))
        if squares[-1] > 1e8 * limit:
            # The small Gram matrix has lost the singular values near α to rounding.
            _, sigma, Vt = np.linalg.svd(tall, full_matrices=False)
            squares, V = sigma[::-1] ** 2, Vt[::-1].T
        cut = len(squares) - int(squares.searchsorted(limit, "right"))
        if not cut:
            return np.copy, 0
        W = (V * np.sqrt(limit / np.maximum(squares, limit))).dot(V.T)
        return W.dot if wide else lambda X: X.dot(W), cut

    def split(self, Z: Array, S: Array) -> Split:
        """Run one sweep of the paper's alternating projection on Z, starting from S."""
        return self._remainder(Z, *self.clip_spectrum(Z - S))

    def split_from(self, Z: Array, A: Array) -> Split:
        """Do the same from an earlier A, which moves less than S does when Z changes."""
        return self.split(Z, self.clip_entries(Z - A))

    def double_split(self, Z: Array, A: Array) -> Split:
        """Sweep, overshoot, and sweep again with the same eigenvectors, for half the price.

        The second A may stick out of its ball a little, until it has stopped moving.
        """
        if not (self.alpha and self.beta):
            return self.split_from(Z, A)
        X = Z - self.clip_entries(Z - A)
        shrink, rank = self._shrinker(X)
        A = A + OVERSHOOT * (shrink(X) - A)
        return self._remainder(Z, shrink(Z - self.clip_entries(Z - A)), rank)

    def fine_split(self, Z: Array, A: Array, enough: float) -> Split:
        """Sweep with momentum until S moves by less than `enough`, or seven times."""
        if not (self.alpha and self.beta):
            return self.split_from(Z, A)
        low, high = Z - self.beta, Z + self.beta
        X = search = np.minimum(np.maximum(A, low), high)  # this is Z − S
        for _ in range(7):
            shrink, rank = self._shrinker(search)
            X, last = np.minimum(np.maximum(shrink(search), low), high), X
            change = X - last
            search = X + 0.6 * change
            if norm(change) <= enough:
                break
        return self._remainder(Z, shrink(search), rank)

    def _remainder(self, Z: Array, A: Array, rank: int) -> Split:
        rest = Z - A
        S = self.clip_entries(rest)
        rest -= S
        return Split(rest, A, S, rank)


def _eigh(matrix: Array) -> tuple[Array, Array]:
    """Call LAPACK directly: on a 6 × 6 matrix numpy's wrapper costs more than the work."""
    if len(matrix) > 24:
        return np.linalg.eigh(matrix)
    values, vectors, failed = lapack.dsyevd(matrix)
    if failed:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors


def singular_values(matrix: Array) -> Array:
    return np.linalg.svd(matrix, compute_uv=False)


def right_singular(matrix: Array) -> tuple[Array, Array]:
    """Return the singular values, descending, and right vectors. Only the large ones are exact."""
    wide = matrix.shape[0] < matrix.shape[1]
    squares, V = _eigh(matrix @ matrix.T if wide else matrix.T @ matrix)
    keep = np.count_nonzero(squares > 1e-6 * squares[-1])
    sigma, V = np.sqrt(squares[::-1][:keep]), V[:, ::-1][:, :keep]
    return sigma, matrix.T @ V / sigma if wide else V


def spectral_norm(matrix: Array) -> float:
    gram = matrix.T @ matrix if matrix.shape[0] >= matrix.shape[1] else matrix @ matrix.T
    return sqrt(max(np.linalg.eigvalsh(gram)[-1], 0))


def dot(X: Array, Y: Array) -> float:
    return float(np.vdot(X, Y))


def norm(matrix: Array) -> float:
    """Return the Frobenius norm."""
    return sqrt(np.vdot(matrix, matrix))


def row_maxima(matrix: Array) -> Array:
    """Return each row's largest absolute value."""
    # numpy reduces slowly along short rows, and at full speed across them.
    return np.abs(matrix.T, order="C").max(axis=0)

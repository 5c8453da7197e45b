"""Solving (H + ρI)X = B for a positive semi-definite matrix H and changing ρ."""

from collections.abc import Callable

import numpy as np

from ._checks import Array
from ._lazy import lazy

# The largest side that is factored: 288 MB a matrix, and about four of them at the peak.
MAX_SIDE = 6000
# Up to this condition number a single-precision inverse is good to three digits or more.
_SINGLE_PRECISION_CONDITION = 2000

# Inverses kept for later solves, in entries: 12 for 294 features, and none past 1000.
_KEPT_ENTRIES = 2**20

Solver = Callable[[Array], Array]


class Symmetric:
    """A positive semi-definite matrix, with its eigendecomposition once someone needs it."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self._inverses: dict[float, Array] = {}

    @lazy
    def eigen(self) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self.matrix)
        return np.maximum(values, 0), vectors

    @lazy
    def _norm(self) -> float:
        return float(np.linalg.norm(self.matrix))

    def exact_solver(self, shift: float) -> Solver:
        """Solve through the eigendecomposition: slow once, and then free for every shift."""
        values, V = self.eigen
        scale = 1 / (values + shift)[:, None]
        return lambda B: V @ (scale * (V.T @ B))

    def rough_solver(self, shift: float) -> Solver:
        """Solve to about three digits, at a fifteenth of the eigendecomposition's cost."""
        if self._norm > _SINGLE_PRECISION_CONDITION * shift:
            return self.exact_solver(shift)
        inverse = self._inverses.get(shift)
        if inverse is None:
            inverse = np.multiply(
                self.matrix, 1 / shift, out=np.empty_like(self.matrix, np.float32)
            )
            inverse.flat[:: len(inverse) + 1] += 1
            newest = [(shift, _inverse(inverse)), *self._inverses.items()]
            self._inverses = dict(newest[: min(_KEPT_ENTRIES // inverse.size, 12)])
        return lambda B: np.multiply(inverse @ B.astype(np.float32), 1 / shift, dtype=float)


def _inverse(H: Array) -> Array:
    """Invert a well-conditioned symmetric matrix in place, by Schur complements.

    All the work is in matrix products, which makes it several times faster than numpy's `inv`.
    scipy's Cholesky routines would wake a second pool of BLAS threads that fights numpy's.
    """
    m = len(H) // 2
    if m < 28:
        H[...] = np.linalg.inv(H)
        return H
    top, side, bottom = H[:m, :m], H[:m, m:], H[m:, m:]
    W = _inverse(top) @ side
    bottom -= side.T @ W
    X = W @ _inverse(bottom)
    top += X @ W.T
    np.negative(X, out=side)
    H[m:, :m] = side.T
    return H

"""The projection on the ball ‖A‖₂ ≤ α (the paper's theorem 3.1), as a linear map.

It scales Z along the singular vectors whose values are above α. They come from the smaller Gram
matrix, whose eigendecomposition is most of a large sweep's cost. A prox sweeps over nearly equal
matrices, so where few values are cut, later sweeps only turn the vectors that the first one found.
"""

from bisect import bisect_right
from math import sqrt

import numpy as np

from .._checks import Array
from .._linalg import eigh, norm, svd

# Following the vectors pays from this many columns on, while it follows at most this share of them.
_LEAST_SIDE, _MOST_SHARE = 48, 0.45
# The vectors followed beyond those that are cut, since their values may rise past α. More cost
# time, and with fewer the decomposition must be repeated more often.
_SPARE_SHARE, _SPARE = 0.25, 6
# The largest turn for which first order is trusted. Its error is the square.
_MOST_TURN = 0.2
# Single precision knows the squared singular values near α² well enough while the others are within
# this factor of it. Past that, the rounding stalls a solve whose last values are about to vanish.
_SINGLE_RANGE = 3e3


class SpectralClip:
    """The map that takes one Z to its projection. `cut` counts the singular values above α."""

    def __init__(self, Z: Array, alpha: float) -> None:
        self._limit, self._wide = alpha**2, Z.shape[0] < Z.shape[1]
        self._decompose(Z)

    def _decompose(self, Z: Array) -> None:
        self._squares, self._V = _gram_eigen(Z.T if self._wide else Z, self._limit)
        self._choose(self._squares, self._V, Z.dtype)
        self._first_cut = self.cut

    def _choose(self, squares: Array, V: Array, dtype: np.dtype) -> None:
        """Keep the map as one square matrix, or as two thin ones where that is cheaper."""
        limit, side, values, self._left = self._limit, len(V), squares.tolist(), None
        self.cut = len(values) - (first := bisect_right(values, limit))
        if side >= _LEAST_SIDE and (V.shape[1] < side or self.cut <= _MOST_SHARE * side):
            self._right = np.ascontiguousarray(V[:, first:].T, dtype)
            self._left = self._right.T * (np.sqrt(limit / squares[first:]) - 1).astype(dtype)
        elif self.cut:
            scales = [sqrt(limit / square) if square > limit else 1.0 for square in values]
            right = (V * np.array(scales, V.dtype)).dot(V.T)
            self._right = right if right.dtype is dtype else right.astype(dtype)

    def __call__(self, X: Array) -> Array:
        if not self.cut:
            return X.copy()
        left, right = self._left, self._right
        if left is None:
            return right.dot(X) if self._wide else X.dot(right)
        change = left.dot(right.dot(X)) if self._wide else X.dot(left).dot(right)
        change += X
        return change

    def follow(self, Z: Array) -> None:
        """Become the map for a Z near the last."""
        if len(self._V) < _LEAST_SIDE or not self._turn(Z):
            self._decompose(Z)

    def _turn(self, Z: Array) -> bool:
        """Solve exactly among the followed vectors, and turn towards the rest to first order."""
        m, tall = int((1 + _SPARE_SHARE) * self._first_cut) + _SPARE, Z.T if self._wide else Z
        if m > _MOST_SHARE * len(self._V):
            return False
        V = self._V.astype(Z.dtype, copy=False)
        top, rest = V[:, -m:], V[:, :-m]
        squares, Q = _gram_eigen(images := tall @ top, self._limit)
        squares, Q = squares[above := squares > self._limit], Q[:, above].astype(Z.dtype)
        gaps = (squares - self._squares[:-m, None]).astype(Z.dtype, copy=False)
        turn = rest.T @ (tall.T @ (images @ Q)) / gaps
        if len(squares) == m or not (turn * turn).sum(axis=0).max(initial=0) <= _MOST_TURN**2:
            return False
        self._choose(squares, top @ Q + rest @ turn, Z.dtype)
        return True


def _gram_eigen(tall: Array, limit: float) -> tuple[Array, Array]:
    """Return the squared singular values, ascending and exact near `limit`, and right vectors."""
    gram = tall.T.dot(tall)
    if tall.itemsize == 4 and not norm(gram) < _SINGLE_RANGE * limit:
        tall = tall.astype(float)
        gram = tall.T.dot(tall)
    squares, V = eigh(gram)
    if squares[-1] > 1e8 * limit:
        # The small Gram matrix has lost the singular values near α to rounding.
        _, sigma, Vt = svd(tall)
        squares, V = sigma[::-1] ** 2, Vt[::-1].T
    return squares, V

"""Solving (H + ρI)X = B for a positive semi-definite matrix H and changing ρ."""

from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from .._lazy import lazy
from .._linalg import eigh

# The largest side that is factored: 288 MB a matrix, and about four of them at the peak.
MAX_SIDE = 6000
# Up to these condition numbers a factor serves. For a wide G its error grows with their square.
_PRECISIONS: dict[type, float] = {np.float32: 1000, np.float64: 1e6}
# Past this one, the features must be brought to one scale before the eigendecomposition.
_UNBALANCED = 1e10
# Factors kept for later solves, in entries: 12 up to 830 features, and none past 2900.
_KEPT_ENTRIES = 2**23
# An eigendecomposition costs about this many Cholesky factors, and then serves every shift.
_FACTORS_PER_EIGEN = 8
# The side of a Cholesky factor's blocks. Larger ones waste work, and smaller ones add calls.
_BLOCK = 128

Solver = Callable[[Array], Array]


class Symmetric:
    """A positive semi-definite matrix, with its eigendecomposition once someone needs it."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self._factors: dict[float, _Cholesky] = {}
        self._solves = 0

    @lazy
    def eigen(self) -> tuple[Array, Array]:
        values, vectors = eigh(self.matrix)
        return np.maximum(values, 0), vectors

    @lazy
    def _norm(self) -> float:
        return float(np.linalg.norm(self.matrix))

    def solve(self, shift: float, B: Array, exact: bool) -> Array:
        """Solve once. Exactly, a line of shifts costs at most two eigendecompositions."""
        if not exact and len(self.matrix) > _BLOCK:
            return self.rough_solver(shift)(B)
        self._solves += 1
        if len(self.matrix) > _BLOCK / 2 and self._solves <= _FACTORS_PER_EIGEN:
            with suppress(np.linalg.LinAlgError):
                if "eigen" not in vars(self):
                    return _Cholesky(self.matrix, shift, np.float64)(B)
        return self.exact_solver(shift)(B)

    def exact_solver(self, shift: float) -> Solver:
        """Solve through the eigendecomposition: slow once, and then free for every shift."""
        if self._norm <= _UNBALANCED * shift:
            values, V = self.eigen
            values = values + shift
        else:
            values, V = self.balanced_eigen(shift)
            values = np.maximum(values, 1e-15 * values[-1])
        scale = 1 / values[:, None]
        return lambda B: (V @ (scale * (V.T @ B))).astype(B.dtype, copy=False)

    def balanced_eigen(self, shift: float, floor: Array | float = 0.0) -> tuple[Array, Array]:
        """Return λ and V with (H + shift·I)⁻¹ = V diag(1/λ) Vᵀ, whatever the features' scales.

        The matrix is first scaled to a unit diagonal, since beside one huge feature all the others
        would pass for rounding noise. A diagonal entry below `floor` is noise, and stays small.
        """
        squares = np.maximum(self.matrix.diagonal(), floor) + shift
        scale = 1 / np.sqrt(np.where(squares > 0, squares, 1.0))[:, None]
        balanced = scale * self.matrix * scale.T
        balanced.flat[:: len(scale) + 1] += shift * scale[:, 0] ** 2
        values, V = eigh(balanced)
        return values, scale * V

    def rough_solver(self, shift: float) -> Solver:
        """Solve to two digits or more, at a fraction of the eigendecomposition's cost."""
        dtype = next((t for t, most in _PRECISIONS.items() if self._norm <= most * shift), None)
        if dtype is None:
            return self.exact_solver(shift)
        factor = self._factors.get(shift)
        if factor is None:
            try:
                factor = _Cholesky(self.matrix, shift, dtype)
            except np.linalg.LinAlgError:  # rounding has left the matrix indefinite
                return self.exact_solver(shift)
            newest = [(shift, factor), *self._factors.items()]
            self._factors = dict(newest[: min(_KEPT_ENTRIES // self.matrix.size, 12)])
        return factor


class _Cholesky:
    """H/shift + I = LLᵀ, kept as one panel for each block of rows, so that solving only multiplies.

    With R the inverse of L's diagonal block and K the part of L below it, a panel is Rᵀ[R, −Kᵀ].
    scipy's routines would do, but they wake a second pool of BLAS threads that fights numpy's.
    """

    def __init__(self, H: Array, shift: float, dtype: type) -> None:
        L = np.multiply(H, 1 / shift, out=np.empty(H.shape, dtype))
        L.flat[:: len(L) + 1] += 1
        count = max(len(L) // _BLOCK, 1)
        self._shift, self._dtype, self._panels = shift, dtype, []
        for a, b in pairwise(len(L) * i // count for i in range(count + 1)):
            column = L[a:, a:b]
            if a:
                column -= L[a:, :a] @ L[a:b, :a].T
            R, K = _inverse_root(column[: b - a]), column[b - a :]
            K[...] = K @ R.T
            panel: Array = np.empty(column.shape[::-1], dtype)
            np.matmul(R.T, R, out=panel[:, : b - a])
            np.matmul(-R.T, K.T, out=panel[:, b - a :])
            self._panels.append((a, b, panel))

    def __call__(self, B: Array) -> Array:
        X = np.multiply(B, 1 / self._shift, out=np.empty(B.shape, self._dtype))
        for a, b, panel in self._panels[:-1]:
            X[b:] += panel[:, b - a :].T @ X[a:b]
        for a, b, panel in reversed(self._panels):
            X[a:b] = panel.dot(X[a:])
        return X.astype(B.dtype, copy=False)


def _inverse_root(H: Array) -> Array:
    """Overwrite a positive definite H = LLᵀ with L⁻¹, half by half."""
    m = len(H) // 2
    if m < 30:
        root, failed = lapack.dpotrf(H, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        H[...] = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
        return H
    top, bottom = _inverse_root(H[:m, :m]), H[m:, m:]
    below = H[m:, :m] @ top.T
    bottom -= below @ below.T
    H[m:, :m], H[:m, m:] = -(_inverse_root(bottom) @ (below @ top)), 0
    return H

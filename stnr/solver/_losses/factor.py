"""Solving (H + ρI)X = B for a positive semi-definite matrix H and changing ρ."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from .._lazy import lazy
from .._linalg import eigh

# The largest side that is factored: 288 MB a matrix, and about four of them at the peak.
MAX_SIDE = 6000
# Up to these condition numbers an inverse is good to two digits or more.
_PRECISIONS: dict[type, float] = {np.float32: 1000, np.float64: 1e10}
# Inverses kept for later solves, in entries: 12 up to 590 features, and none past 2000.
_KEPT_ENTRIES = 2**22

Solver = Callable[[Array], Array]


class Symmetric:
    """A positive semi-definite matrix, with its eigendecomposition once someone needs it."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self._inverses: dict[float, Array] = {}

    @lazy
    def eigen(self) -> tuple[Array, Array]:
        values, vectors = eigh(self.matrix)
        return np.maximum(values, 0), vectors

    @lazy
    def _norm(self) -> float:
        return float(np.linalg.norm(self.matrix))

    def exact_solver(self, shift: float) -> Solver:
        """Solve through the eigendecomposition: slow once, and then free for every shift."""
        if self._norm <= _PRECISIONS[np.float64] * shift:
            values, V = self.eigen
            values = values + shift
        else:
            values, V = self.balanced_eigen(shift)
            values = np.maximum(values, 1e-15 * values[-1])
        scale = 1 / values[:, None]
        return lambda B: V @ (scale * (V.T @ B))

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
        inverse = self._inverses.get(shift)
        if inverse is None:
            root = np.multiply(self.matrix, 1 / shift, out=np.empty_like(self.matrix, dtype))
            root.flat[:: len(root) + 1] += 1
            try:
                inverse = _inverse_root(root).T @ root
            except np.linalg.LinAlgError:  # rounding has left the matrix indefinite
                return self.exact_solver(shift)
            newest = [(shift, inverse), *self._inverses.items()]
            self._inverses = dict(newest[: min(_KEPT_ENTRIES // inverse.size, 12)])
        return lambda B: np.multiply(inverse @ B.astype(dtype, copy=False), 1 / shift, dtype=float)


def _inverse_root(H: Array) -> Array:
    """Overwrite a positive definite H = LLᵀ with L⁻¹, block by block.

    Most of the work is in matrix products, which makes it faster than numpy's `inv`. On larger
    blocks scipy's routines would wake a second pool of BLAS threads that fights numpy's.
    """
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

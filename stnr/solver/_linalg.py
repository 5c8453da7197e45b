"""Norms and decompositions. Where LAPACK's fast driver fails, its older, surer one takes over."""

from math import sqrt

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from ._checks import Array

# The error allowed for in a Gram matrix's eigenvalues, as a share of the largest.
_GRAM_NOISE = 1e-14
# With fewer entries than this, a decomposition takes no time worth saving.
_SMALL = 2000
# Past this side, scipy's LAPACK would wake a second pool of threads that fights numpy's.
_ONE_THREAD = 200


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Return U, σ and Vᵀ, in their thin form."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(_finite(matrix), full_matrices=False, lapack_driver="gesvd")


def singular_values(matrix: Array, slack: float = 0.0) -> tuple[Array, float]:
    """Return them in descending order, and by how much their sum may be too small.

    The small Gram matrix gives them several times as fast, but to fewer digits the smaller they
    are. `slack` is the error allowed, as a share of the largest. Values too small for that are
    found again, from the part of the matrix that they span.
    """
    if not matrix.size > _SMALL or slack < 2 * min(matrix.shape) * _GRAM_NOISE:
        return _exact_singular_values(matrix), 0.0
    tall = (matrix if matrix.shape[0] >= matrix.shape[1] else matrix.T).astype(float, copy=False)
    gram = tall.T @ tall
    squares = np.maximum(_eigenvalues(gram)[::-1], 0)
    noise = _GRAM_NOISE * squares[0]
    sigma = np.sqrt(np.where(squares > noise, squares, 0.0))
    errors, allowed = np.cumsum(np.sqrt(squares + noise) - sigma), slack * sigma[0]
    if not errors[-1] > allowed:
        return sigma, float(errors[-1])
    large = max(int(errors.searchsorted(allowed / 2)), 1)
    part = tall @ np.ascontiguousarray(eigh(gram)[1][:, :-large])
    rest, error = singular_values(part, allowed / 2 / (norm(part) or 1.0))
    return -np.sort(-np.concatenate([sigma[:large], rest])), float(errors[large - 1]) + error


def _eigenvalues(matrix: Array) -> Array:
    try:
        return np.linalg.eigvalsh(matrix)
    except np.linalg.LinAlgError:
        return eigh(matrix)[0]


def _gram(matrix: Array) -> Array:
    return matrix.T @ matrix if matrix.shape[0] >= matrix.shape[1] else matrix @ matrix.T


def _exact_singular_values(matrix: Array) -> Array:
    try:
        return np.linalg.svd(matrix, compute_uv=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(_finite(matrix), compute_uv=False, lapack_driver="gesvd")


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return a symmetric matrix's eigenvalues, ascending, and its eigenvectors."""
    single = matrix.itemsize == 4
    if len(matrix) <= (_ONE_THREAD if single else 24):
        # On a small matrix numpy's wrapper costs more than the work. It also doubles the precision.
        values, vectors, failed = (lapack.ssyevd if single else lapack.dsyev)(matrix)
        if not failed:
            return values, vectors
    try:
        return np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        return scipy.linalg.eigh(_finite(matrix), driver="ev")


def _finite(matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        raise FloatingPointError("a matrix to decompose is not finite")
    return matrix


def right_singular(matrix: Array) -> tuple[Array, Array]:
    """Return the singular values, descending, and right vectors. Only the large ones are exact."""
    wide = matrix.shape[0] < matrix.shape[1]
    squares, V = eigh(_gram(matrix))
    keep = np.count_nonzero(squares > 1e-6 * squares[-1])
    sigma, V = np.sqrt(squares[::-1][:keep]), V[:, ::-1][:, :keep]
    return sigma, matrix.T @ V / sigma if wide else V


def spectral_norm(matrix: Array) -> float:
    return sqrt(max(_eigenvalues(_gram(matrix))[-1], 0))


def dot(X: Array, Y: Array) -> float:
    return float(np.vdot(X, Y))


def column_dots(X: Array, Y: Array) -> Array:
    return np.einsum("ij,ij->j", X, Y)


def row_squares(matrix: Array) -> Array:
    return np.einsum("ij,ij->i", matrix, matrix)


def norm(matrix: Array) -> float:
    """Return the Frobenius norm."""
    return sqrt(np.vdot(matrix, matrix))


def row_maxima(matrix: Array) -> Array:
    """Return each row's largest absolute value."""
    # numpy reduces slowly along short rows, and at full speed across them.
    return np.abs(matrix.T, order="C").max(axis=0)

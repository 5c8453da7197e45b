"""The parts of a matrix Δ that lie along a given Θ, and across it (supplement A and C)."""

from typing import Any

import numpy as np
from sklearn.utils import check_array


def s0(theta: Any, delta: Any) -> np.ndarray:
    """Return S₀(Θ, Δ), the part of Δ that shares a row or column direction with Θ.

    Parameters
    ----------
    theta, delta : array-like of shape (h, k)

    Returns
    -------
    ndarray of shape (h, k)
        Its rank is at most twice that of Θ, and ``s0(theta, delta) + s1(theta, delta)`` is Δ.
    """
    theta, delta = _pair(theta, delta)
    return delta - s1(theta, delta)


def s1(theta: Any, delta: Any) -> np.ndarray:
    """Return S₁(Θ, Δ), the part of Δ that is orthogonal to both the rows and the columns of Θ.

    Parameters
    ----------
    theta, delta : array-like of shape (h, k)
        The rank of Θ is its numerical rank, as in `numpy.linalg.matrix_rank`.

    Returns
    -------
    ndarray of shape (h, k)
        Adding it to Θ adds their trace norms.
    """
    theta, delta = _pair(theta, delta)
    U, sigma, Vt = np.linalg.svd(theta, full_matrices=False)
    rank = numerical_rank(sigma, theta.shape)
    U, Vt = U[:, :rank], Vt[:rank]
    across = delta - U @ (U.T @ delta)
    return across - (across @ Vt.T) @ Vt


def numerical_rank(sigma: np.ndarray, shape: tuple[int, ...]) -> int:
    """Count the singular values, given in descending order, that are not rounding error."""
    return int((sigma > sigma[0] * max(shape) * np.finfo(float).eps).sum())


def as_matrix(value: Any, name: str, *, sparse: bool = False) -> Any:
    """Return `value` as a finite matrix of floats, or raise a ValueError that names it."""
    if np.ndim(value) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {np.shape(value)}")
    matrix = check_array(value, accept_sparse="csr", dtype=np.float64, input_name=name)
    return matrix if sparse or isinstance(matrix, np.ndarray) else matrix.toarray()


def _pair(theta: Any, delta: Any) -> tuple[np.ndarray, np.ndarray]:
    theta, delta = as_matrix(theta, "theta"), as_matrix(delta, "delta")
    if theta.shape != delta.shape:
        raise ValueError(f"theta has shape {theta.shape}, but delta has shape {delta.shape}")
    return theta, delta

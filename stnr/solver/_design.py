"""G as the solvers see it: centred if there is an intercept, its rows scaled by their weights."""

from typing import Any

import numpy as np
from scipy import sparse

from ._checks import Array

# A multiply-add in a sparse product takes about as long as this many in a dense one.
_SPARSE_COST = 5
# At most this many entries of a sparse G are dense at a time.
_BLOCK = 2**21


class DenseDesign:
    """A dense G, already centred and weighted.

    `cost` counts the multiply-adds in a product with one column, and `square_cost` those in the
    smaller of GᵀG and GGᵀ.
    """

    def __init__(self, G: Array) -> None:
        self.G = G
        self.shape = G.shape
        self.cost, self.square_cost = G.size, G.size * min(G.shape) // 2

    def times(self, theta: Array) -> Array:
        return self.G @ theta

    def transposed_times(self, R: Array) -> Array:
        return self.G.T @ R

    def gram(self) -> Array:
        return self.G.T @ self.G

    def kernel(self) -> Array:
        return self.G @ self.G.T

    def dense(self) -> Array | None:
        return self.G

    def columns(self, chosen: Array) -> "DenseDesign":
        return DenseDesign(self.G[:, chosen])


class SparseDesign:
    """The matrix (I − uuᵀ)G for a CSC matrix G: the projection centres it and leaves it sparse.

    u is the unit vector along the square roots of the weights, or zero without an intercept.
    """

    def __init__(self, G: Any, u: Array) -> None:
        self.G, self.G_transposed, self.u = G, G.T, u
        self.shape = G.shape
        self.cost = _SPARSE_COST * G.nnz
        self.square_cost = min(G.shape) * (self.cost + 250 * min(G.shape))

    def _centre(self, R: Array) -> Array:
        return R - self.u[:, None] * (self.u @ R)

    def times(self, theta: Array) -> Array:
        return self._centre(self.G @ theta)

    def transposed_times(self, R: Array) -> Array:
        return self.G_transposed @ self._centre(R)

    def gram(self) -> Array:
        gram, sums = _inner_products(self.G.tocsr()), self.G_transposed @ self.u
        gram -= np.outer(sums, sums)
        return gram

    def kernel(self) -> Array:
        kernel, u = _inner_products(self.G_transposed), self.u
        v = kernel @ u
        v -= (u @ v) / 2 * u
        kernel -= np.column_stack([u, v]) @ np.vstack([v, u])
        return kernel

    def dense(self) -> Array | None:
        """Return the matrix itself, unless it is too large."""
        return self._centre(self.G.toarray()) if np.prod(self.shape) <= _BLOCK else None

    def columns(self, chosen: Array) -> "SparseDesign":
        return SparseDesign(self.G[:, chosen], self.u)


Design = DenseDesign | SparseDesign


def _inner_products(G: Any) -> Array:
    """Return GᵀG for CSR G. Its fuller rows go through BLAS, which is faster on them."""
    h = G.shape[1]
    full = np.diff(G.indptr) > h / 25
    thin, rest = G[~full], G[full]
    gram, step = (thin.T @ thin).toarray().T, max(_BLOCK // h, 256)
    for start in range(0, rest.shape[0], step):
        block = rest[start : start + step].toarray()
        gram += block.T @ block
    return gram


def column_means(matrix: Any, weights: Array | None) -> Array:
    if weights is None:
        weights = np.ones(matrix.shape[0])
    return (weights @ matrix) / weights.sum()


def centred(matrix: Array, mean: Array, weights: Array | None) -> Array:
    """Return a centred and weighted copy in which constant columns are exactly zero."""
    result = matrix - mean
    if weights is not None:
        result *= np.sqrt(weights)[:, None]
        matrix = matrix if weights.all() else matrix[weights > 0]
    # A mean is off by rounding, which would pass for a feature on a tiny scale.
    suspects = np.flatnonzero(np.abs(matrix[0] - mean) < 1e-10 * np.abs(mean))
    if suspects.size:
        result[:, suspects[np.ptp(matrix[:, suspects], axis=0) == 0]] = 0
    return result


def make_design(G: Any, mean: Array | None, weights: Array | None) -> Design:
    """Centre G on `mean`, unless that is None, and weight its rows."""
    n, h = G.shape
    if sparse.issparse(G) and n * h <= min(_SPARSE_COST * G.nnz, _BLOCK):
        G = G.toarray()
    if not sparse.issparse(G):
        return DenseDesign(centred(G, np.zeros(h) if mean is None else mean, weights))
    root = np.ones(n) if weights is None else np.sqrt(weights)
    G = G.tocsc(copy=True)
    if weights is not None:
        G.data *= root[G.indices]
    return SparseDesign(G, np.zeros(n) if mean is None else root / np.linalg.norm(root))

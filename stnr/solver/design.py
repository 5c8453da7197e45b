"""G as the solvers see it: centred if there is an intercept, its rows scaled by their weights."""

from typing import Any

import numpy as np
from scipy import sparse

from .checks import Array

# Rows of a sparse G are made dense in blocks of at most this many entries.
_BLOCK = 2**21


class DenseDesign:
    """A dense G, already centred and weighted."""

    def __init__(self, G: Array) -> None:
        self.G = G
        self.shape = G.shape
        self.stored = G.size

    def times(self, theta: Array) -> Array:
        return self.G @ theta

    def transposed_times(self, R: Array) -> Array:
        return self.G.T @ R

    def squared_lengths(self) -> Array:
        return np.einsum("ij,ij->j", self.G, self.G)

    def gram(self) -> Array:
        return self.G.T @ self.G

    def kernel(self) -> Array:
        return self.G @ self.G.T

    def columns(self, chosen: Array) -> "DenseDesign":
        return DenseDesign(self.G[:, chosen])


class SparseDesign:
    """The matrix G − u mᵀ, kept as its sparse part and the two vectors that centre it.

    u holds the square roots of the weights and m the weighted column means (zero without an
    intercept), so that Gᵀu = ‖u‖² m wherever m is not zero.
    """

    def __init__(self, G: Any, u: Array, mean: Array) -> None:
        self.G, self.u, self.mean = G, u, mean
        self.G_transposed = G.T
        self.shape = G.shape
        self.stored = G.nnz

    def times(self, theta: Array) -> Array:
        return self.G @ theta - np.outer(self.u, self.mean @ theta)

    def transposed_times(self, R: Array) -> Array:
        """Return the product with an R that is centred as this matrix is."""
        return self.G_transposed @ R

    def squared_lengths(self) -> Array:
        raw = np.bincount(self.G.indices, self.G.data**2, self.shape[1])
        return np.maximum(raw - (self.u @ self.u) * self.mean**2, 0)

    def gram(self) -> Array:
        gram = _inner_products(self.G)
        gram -= np.outer((self.u @ self.u) * self.mean, self.mean)
        return gram

    def kernel(self) -> Array:
        kernel = _inner_products(self.G_transposed.tocsr())
        shift = np.outer(self.G @ self.mean - (self.mean @ self.mean) / 2 * self.u, self.u)
        kernel -= shift
        kernel -= shift.T
        return kernel

    def columns(self, chosen: Array) -> "SparseDesign":
        return SparseDesign(self.G[:, chosen], self.u, self.mean[chosen])


Design = DenseDesign | SparseDesign


def _inner_products(G: Any) -> Array:
    """Return GᵀG, dense. Past a few percent of non-zeros, BLAS on blocks beats sparse products."""
    n, h = G.shape
    if G.nnz < 0.03 * n * h:
        return (G.T @ G).toarray()
    gram, step = np.zeros((h, h)), max(_BLOCK // h, 1)
    for start in range(0, n, step):
        block = G[start : start + step].toarray()
        gram += block.T @ block
    return gram


def column_means(matrix: Any, weights: Array | None) -> Array:
    if weights is None:
        weights = np.ones(matrix.shape[0])
    return (weights @ matrix) / weights.sum()


def centred(matrix: Array, mean: Array, weights: Array | None) -> Array:
    """Return a centred and weighted copy in which constant columns are exactly zero."""
    result = matrix - mean
    # A mean is off by rounding, which would pass for a feature with a tiny scale.
    suspects = np.flatnonzero((np.abs(result[0]) <= 1e-10 * np.abs(mean)) & (mean != 0))
    result[:, suspects[np.ptp(matrix[:, suspects], axis=0) == 0]] = 0
    if weights is not None:
        result *= np.sqrt(weights)[:, None]
    return result


def make_design(G: Any, mean: Array, weights: Array | None) -> Design:
    if not sparse.issparse(G):
        return DenseDesign(centred(G, mean, weights))
    u = np.ones(G.shape[0]) if weights is None else np.sqrt(weights)
    G = G.copy()
    G.sum_duplicates()
    if weights is not None:
        G.data *= np.repeat(u, np.diff(G.indptr))
    return SparseDesign(G, u, mean)

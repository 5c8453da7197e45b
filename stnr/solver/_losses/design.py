"""G as the solvers see it: centred on the intercept and the covariates, and its rows weighted."""

from typing import Any

import numpy as np
from scipy import sparse

from .._checks import Array
from .._lazy import lazy
from .._linalg import column_dots

# A multiply-add in a sparse product takes about as long as this many in a dense one.
_SPARSE_COST = 5
# At most this many entries of a sparse G are dense at a time.
_BLOCK = 2**21
_SMALL_PRODUCT = 900_000  # multiply-adds


class DenseDesign:
    """A dense G, already centred and weighted.

    `cost` counts the multiply-adds in a product with one column, and `square_cost` those in the
    smaller of GᵀG and GGᵀ. `squares` sums the squares of each column as it is stored, and `sums`
    is what remains to be taken off it: UᵀG, as below.
    """

    def __init__(self, G: Array) -> None:
        self.G = G
        self.shape = G.shape
        self.sums = np.zeros((0, G.shape[1]))
        self.cost, self.square_cost = G.size, G.size * min(G.shape) // 2

    @lazy
    def squares(self) -> Array:
        return column_dots(self.G, self.G)

    @lazy
    def _single(self) -> Array:
        return self.G.astype(np.float32)

    def _like(self, X: Array) -> Array:
        """Return G in the precision of X, which a product keeps."""
        return self._single if X.dtype == np.float32 else self.G

    def times(self, theta: Array) -> Array:
        G = self._like(theta)
        if not (blocks := self._blocks(theta.shape[1])):
            return G @ theta
        product, theta = np.empty((len(G), theta.shape[1]), G.dtype), np.ascontiguousarray(theta)
        for rows in blocks:
            np.matmul(G[rows], theta, out=product[rows])
        return product

    def transposed_times(self, R: Array) -> Array:
        G = self._like(R)
        if not (blocks := self._blocks(R.shape[1])):
            return G.T @ R
        R = np.ascontiguousarray(R.T)
        return np.ascontiguousarray(np.add.reduce([R[:, rows] @ G[rows] for rows in blocks]).T)

    def _blocks(self, k: int) -> list[slice]:
        """Cut G's rows into blocks, if that speeds up a product with k columns.

        OpenBLAS skips repacking for small products, which is over twice as fast with few columns.
        """
        (n, h), step = self.shape, _SMALL_PRODUCT // (self.shape[1] * k)
        worthwhile = k > 1 and max(8 * k, 64) <= step < n and n * h <= 4 * _BLOCK
        return [slice(first, first + step) for first in range(0, n, step)] if worthwhile else []

    def gram(self) -> Array:
        return self.G.T @ self.G

    def kernel(self) -> Array:
        return self.G @ self.G.T

    def dense(self) -> Array | None:
        return self.G

    def block(self, chosen: Array) -> Array:
        """Return a few columns as a dense matrix."""
        return self.G.take(chosen, axis=1)

    def columns(self, chosen: Array) -> "DenseDesign":
        return DenseDesign(self.block(chosen))


class SparseDesign:
    """The matrix (I − UUᵀ)G for a CSC matrix G: the projection centres it and leaves it sparse.

    U has orthonormal columns that span the weighted intercept and covariates, or is None.
    """

    def __init__(self, G: Any, U: Array | None) -> None:
        self.G, self.G_transposed, self.U = G, G.T, U
        self.shape = G.shape
        self.cost = _SPARSE_COST * G.nnz
        self.square_cost = min(G.shape) * (self.cost + 250 * min(G.shape))

    @lazy
    def squares(self) -> Array:
        G = self.G
        return sparse.csr_array((G.data**2, G.indices, G.indptr), G.shape[::-1]).sum(axis=1)

    @lazy
    def sums(self) -> Array:
        return np.zeros((0, self.shape[1])) if self.U is None else (self.G_transposed @ self.U).T

    def _centre(self, R: Array) -> Array:
        return R if self.U is None else R - self.U.dot(self.U.T @ R)

    def times(self, theta: Array) -> Array:
        design = self._like(theta)
        return design._centre(design.G @ theta)

    def transposed_times(self, R: Array) -> Array:
        design = self._like(R)
        return design.G_transposed @ design._centre(R)

    @lazy
    def _single(self) -> "SparseDesign":
        G, U = self.G, None if self.U is None else self.U.astype(np.float32)
        data = G.data.astype(np.float32)
        return SparseDesign(sparse.csc_array((data, G.indices, G.indptr), G.shape), U)

    def _like(self, X: Array) -> "SparseDesign":
        return self._single if X.dtype == np.float32 else self

    def gram(self) -> Array:
        gram = _inner_products(self.G.tocsr())
        gram -= self.sums.T.dot(self.sums)
        return gram

    def kernel(self) -> Array:
        kernel, U = _inner_products(self.G_transposed), self.U
        if U is None:
            return kernel
        V = kernel @ U
        V -= U @ (U.T @ V / 2)
        kernel -= np.hstack([U, V]) @ np.vstack([V.T, U.T])
        return kernel

    def dense(self) -> Array | None:
        """Return the matrix itself, unless it is too large."""
        return self._centre(self.G.toarray()) if np.prod(self.shape) <= _BLOCK else None

    def block(self, chosen: Array) -> Array:
        return self._centre(self.G[:, chosen].toarray())

    def columns(self, chosen: Array) -> "SparseDesign":
        return SparseDesign(self.G[:, chosen], self.U)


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


def centred(matrix: Array, weights: Array | None) -> tuple[Array, Array]:
    """Return a centred copy in which constant columns are exactly zero, and the means."""
    mean = column_means(matrix, weights)
    result = np.subtract(matrix, mean, order="C")
    # A mean is off by rounding, which matters where a column varies little beside it. Measuring
    # from one of the rows is exact there.
    row = 0 if weights is None else int(weights.argmax())
    level = np.flatnonzero(np.abs(result[row]) < 1e-3 * np.abs(mean))
    if level.size:
        part = matrix[:, level] - matrix[row, level]
        shift = column_means(part, weights)
        result[:, level], mean[level] = part - shift, matrix[row, level] + shift
    return result, mean


def shifted(G: Any, weights: Array | None, centre: bool) -> tuple[Any, Array]:
    """Return a dense or CSC copy of G, and what was taken off each column to centre it.

    A sparse G gives up only the means that dwarf their column's spread, as a timestamp's does.
    Taking those off later would cancel most digits, and such columns are nearly full anyway.
    """
    (n, h), shift = G.shape, np.zeros(G.shape[1])
    if sparse.issparse(G) and n * h <= min(_SPARSE_COST * G.nnz, _BLOCK):
        G = G.toarray()
    if not sparse.issparse(G):
        return centred(G, weights) if centre else (np.array(G, order="C"), shift)
    G = G.tocsc(copy=True)
    G.sum_duplicates()
    if not centre:
        return G, shift
    full = np.arange(h) if weights is not None else np.flatnonzero(np.diff(G.indptr) > 0.9 * n)
    if full.size:
        part = G[:, full]
        full = full[column_means(part, weights) ** 2 > 0.95 * column_means(part * part, weights)]
    if full.size:
        block, shift[full] = centred(G[:, full].toarray(), weights)
        G = with_columns(G, full, block)
    return G, shift


def with_columns(G: Any, chosen: Array, block: Array) -> Any:
    """Return a CSC matrix with a dense block in place of the chosen columns."""
    if not len(chosen):
        return G
    order = np.arange(G.shape[1])
    order[chosen] = G.shape[1] + np.arange(len(chosen))
    return sparse.hstack([G, sparse.csc_array(block)], format="csc")[:, order]


def make_design(G: Any, weights: Array | None, basis: Array | None) -> Design:
    """Weight the rows of what `shifted` returned, and finish centring it on these functions."""
    root = np.ones(G.shape[0]) if weights is None else np.sqrt(weights)
    if not sparse.issparse(G):
        return DenseDesign(G if weights is None else root[:, None] * G)
    if weights is not None:
        G = sparse.csc_array((G.data * root[G.indices], G.indices, G.indptr), G.shape)
    if basis is None or not basis.size:
        return SparseDesign(G, None)
    return SparseDesign(G, root[:, None] * basis / np.linalg.norm(root))

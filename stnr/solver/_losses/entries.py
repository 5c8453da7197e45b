"""The known entries of Y as one long vector, target after target, and G's products with it."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from .._lazy import lazy
from .design import Design

# The most products of pairs of columns that `grams` holds at once.
_PAIRS = 2**18
# Products take the targets in blocks of about this many entries, which stay in the cache. Narrower
# blocks than these would read G more often than the cache is worth.
_CACHED, _SPARSE_WIDTH, _DENSE_WIDTH = 2**18, 40, 256


class _Block(NamedTuple):
    """Some neighbouring targets, their entries, and where those lie in a matrix of all rows."""

    targets: slice
    own: slice
    shape: tuple[int, int]
    places: Array | None  # None if every entry is known

    def known(self, matrix: Array) -> Array:
        return matrix.T.ravel() if self.places is None else matrix.take(self.places)

    def matrix(self, values: Array) -> Array:
        """Return the matrix that has its share of all entries' values, and zeros elsewhere."""
        if self.places is None:
            return values[self.own].reshape(self.shape[::-1]).T
        matrix = np.zeros(self.shape[0] * self.shape[1], values.dtype)
        matrix[self.places] = values[self.own]
        return matrix.reshape(self.shape)


class Entries:
    """Which rows each target has. `rows` lists them, and `counts` says how many each one takes.

    `cost` counts the multiply-adds of a product, as a design's does.
    """

    def __init__(self, G: Design, rows: Array, counts: Array) -> None:
        self.G, self.rows, self.counts = G, rows, counts
        self._filled = np.flatnonzero(counts)
        self._starts = np.cumsum(counts) - counts
        (n, _), k = G.shape, len(counts)
        self._is_complete = len(rows) == n * k
        # Where few entries are known, a copy of G's row for each one beats a whole product.
        stored = G.G.size  # which for a sparse matrix counts the non-zeros
        copies, whole = stored * len(rows) / n, k * (G.cost + 30 * n)
        self._by_copies = 20 * copies < whole and copies <= 2 * (stored + n * k)
        self._by_copies &= not self._is_complete
        self.cost = 20 * copies if self._by_copies else whole

    @classmethod
    def complete(cls, G: Design, k: int) -> "Entries":
        n = G.shape[0]
        return cls(G, np.tile(np.arange(n), k), np.full(k, n))

    def sums(self, values: Array) -> Array:
        """Add up each target's values."""
        return self._reduce(np.add, values)

    def maxima(self, values: Array) -> Array:
        return self._reduce(np.maximum, values)

    def _reduce(self, operation: np.ufunc, values: Array) -> Array:
        if len(self._filled) == len(self.counts):
            return operation.reduceat(values, self._starts)
        result = np.zeros(len(self.counts))
        result[self._filled] = operation.reduceat(values, self._starts[self._filled])
        return result

    def spread(self, values: Array) -> Array:
        """Repeat each target's value for all its entries."""
        return values.repeat(self.counts)

    def scores(self, theta: Array) -> Array:
        """Return the known entries of GΘ."""
        if self._by_copies:
            return self._copies[0] @ theta.T.ravel()
        parts = [block.known(self.G.times(theta[:, block.targets])) for block in self._blocks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def of_product(self, left: Array, right: Array) -> Array:
        """Return the known entries of another product, whose left factor has G's rows."""
        if self._by_copies:
            return np.einsum("ia,ia->i", left[self.rows], right.T.repeat(self.counts, axis=0))
        return np.concatenate([b.known(left @ right[:, b.targets]) for b in self._blocks])

    def transposed_times(self, values: Array) -> Array:
        """Return GᵀR for the R that has these values, and zeros elsewhere."""
        if self._by_copies:
            product = (self._copies[1] @ values).reshape(len(self.counts), -1)
            return np.ascontiguousarray(product.T, values.dtype)
        parts = [self.G.transposed_times(block.matrix(values)) for block in self._blocks]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def grams(self, X: Array, weights: Array) -> Array:
        """Return XᵀWX for each target, over its rows of X and with its entries' weights in W."""
        (n, m), k, weights = X.shape, len(self.counts), weights.astype(X.dtype, copy=False)
        # One product with all pairs of columns spares the loop, which costs more on small targets.
        if n * m * m <= _PAIRS and m < 2 * k and 4 * len(self.rows) > n * k:
            pairs = (X[:, :, None] * X[:, None, :]).reshape(n, -1)
            return np.vstack([b.matrix(weights).T @ pairs for b in self._blocks]).reshape(k, m, m)
        grams = np.empty((k, m, m), X.dtype)
        root, ends = np.sqrt(weights)[:, None], np.cumsum(self.counts)
        for j, own in enumerate(map(slice, self._starts.tolist(), ends.tolist())):
            part = X.take(self.rows[own], axis=0)
            part *= root[own]
            grams[j] = part.T.dot(part)
        return grams

    @lazy
    def _blocks(self) -> list[_Block]:
        n, k = self.G.shape[0], len(self.counts)
        fewest = _SPARSE_WIDTH if sparse.issparse(self.G.G) else _DENSE_WIDTH
        count = max(k // max(fewest, _CACHED // n), 1)
        bounds, ends = np.arange(count + 1) * k // count, np.append(self._starts, len(self.rows))
        blocks = []
        for first, last in pairwise(bounds.tolist()):
            own, width, places = slice(ends[first], ends[last]), last - first, None
            if not self._is_complete:
                places = self.rows[own] * width + np.arange(width).repeat(self.counts[first:last])
            blocks.append(_Block(slice(first, last), own, (n, width), places))
        return blocks

    @lazy
    def _copies(self) -> tuple[Any, Any]:
        """The block-diagonal matrix whose blocks are each target's rows of G, and its transpose."""
        h, k = self.G.shape[1], len(self.counts)
        first = self.spread(h * np.arange(k, dtype=np.int32 if h * k < 2**31 else np.int64))
        if sparse.issparse(self.G.G):
            part = sparse.csr_array(self.G.G)[self.rows]
            values, ends = part.data, part.indptr
            columns = part.indices + first.repeat(np.diff(ends))
        else:
            values = self.G.G[self.rows].ravel()
            ends = h * np.arange(len(first) + 1, dtype=np.int32 if values.size < 2**31 else int)
            columns = (first[:, None] + np.arange(h, dtype=first.dtype)).ravel()
        matrix = sparse.csr_array((values, columns, ends), shape=(len(first), h * k))
        return matrix, matrix.T

    def where(self, kept: Array) -> "Entries":
        """Return the entries in this mask. Every target stays, if need be without any."""
        return Entries(self.G, self.rows[kept], self.sums(kept.astype(int)).astype(int))

    def of_target(self, j: int) -> tuple["Entries", slice]:
        """Return one target's entries, and their places."""
        own = slice(self._starts[j], self._starts[j] + self.counts[j])
        return Entries(self.G, self.rows[own], self.counts[j : j + 1]), own

    def with_features(self, chosen: Array) -> "Entries":
        return Entries(self.G.columns(chosen), self.rows, self.counts)

    def with_targets(self, chosen: Array) -> tuple["Entries", Array]:
        """Return the entries of these targets, given in ascending order, and a mask of them."""
        kept = self.spread(np.isin(np.arange(len(self.counts)), chosen))
        return Entries(self.G, self.rows[kept], self.counts[chosen]), kept

"""Each target's own Hessian, for a loss in which the targets weight the rows differently."""

from collections.abc import Callable
from math import sqrt
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .._checks import Array
from .._lazy import lazy
from .._linalg import eigh
from .free_part import FreePart

if TYPE_CHECKING:
    from .entrywise import EntrywiseLoss

# The decompositions may cost this many gradients, and more as the problem's condition grows, up to
# the second number. A search shares them among dozens of solves, and a single solve does not.
_CHEAP, _DEAR = 100, 2000
# With more of the entries known than this, the shared model takes as few steps unless the
# penalties are weak, so only the condition counts.
_FEW_KNOWN = 1 / 3
# What the interpreter spends on a target's decomposition, and on a step, in multiply-adds.
_OVERHEAD = 2e6
# The most entries of eigenvectors to hold.
_MOST_ENTRIES = 2**23
# Hessians that change are inverted afresh every six steps or more, so that may cost about as many.
_FRESH_STEPS = 5
# A target's curvatures are uneven once their mean square is this many times their squared mean.
# Below that the shared model takes about as few steps.
_UNEVEN = 1.5
# What an entry's loss costs in a step, and a small matrix's inverse, in multiply-adds.
_ENTRY, _INVERSE = 100, 30_000


def hessians(loss: "EntrywiseLoss", curvature: Array, rows: Array, columns: Array) -> Array:
    """Return these targets' Hessians for some rows of Θ, while the free part follows."""
    X = loss.entries.G.block(rows)
    if len(columns) == loss.shape[1]:
        return loss.free_part.hessians(X, curvature)
    parts = (_alone(loss, j) for j in columns)
    return np.concatenate([free_part.hessians(X, curvature[own]) for free_part, own in parts])


def _alone(loss: "EntrywiseLoss", j: int) -> tuple[FreePart, slice]:
    """Return one target's free part, and where its entries lie among all."""
    entries, own = loss.entries.of_target(j)
    return loss.free_part.with_targets(entries, np.array([j])), own


def needs_exact_inverse(loss: "EntrywiseLoss", curvature: Array) -> bool:
    """Tell whether there are so few features, and such uneven curvatures, that it pays."""
    (h, k), entries, count = loss.shape, loss.entries, len(curvature)
    price = count * h**2 + k * (6 * h**3 + _INVERSE)
    if price > _FRESH_STEPS * (loss.cost + _ENTRY * count + _OVERHEAD):
        return False
    curvature = curvature / loss.weights  # the model knows the rows' weights
    squares, sums = entries.counts * entries.sums(curvature**2), entries.sums(curvature)
    return bool(np.mean(squares > _UNEVEN * sums**2) > 1 / 4)


def exact_inverse(
    loss: "EntrywiseLoss", curvature: Array, shift: float
) -> Callable[[Array], Array]:
    """Return the inverse of each target's Hessian at these curvatures, plus shift·I.

    A count's curvature is its expected value, which spans orders of magnitude in other rows for
    each target. No shared model captures that.
    """
    h, k = loss.shape
    H = hessians(loss, curvature, np.arange(h), np.arange(k))
    diagonals = np.einsum("jaa->ja", H)
    diagonals += shift + 1e-12 * np.abs(diagonals)  # lest rounding outweigh a tiny shift
    inverses = np.linalg.inv(H)
    return lambda B: (inverses @ B.T[:, :, None])[:, :, 0].T.astype(B.dtype, order="C")


class TargetSpectra:
    """The eigendecomposition of each target's Hessian, for the squared loss with missing targets.

    Those Hessians never change, so one decomposition serves every ρ and every ridge exactly. A
    model that all targets share fails where their rows differ much, or the penalty is very weak.
    """

    def __init__(self, loss: "EntrywiseLoss") -> None:
        self._loss, (h, k), entries = loss, loss.shape, loss.entries
        counts, step = entries.counts.astype(float), loss.cost + _OVERHEAD
        self._side = min(int(counts.max()), h)
        sides, filled = np.minimum(counts, h), entries.G.cost / loss.n
        each = _OVERHEAD * (5 if sparse.issparse(entries.G.G) else 1)
        self._price = float((each + counts * filled * sides + 6 * sides**3).sum()) / step
        size = max(k * self._side**2, loss.n * h * (self._side == h))
        # Its products have one column, which makes each multiply-add several times as dear.
        self._fits = size <= _MOST_ENTRIES and k * self._side**2 <= step

    def pay_off(self, shift: float) -> bool:
        if not self._fits or self._price > _DEAR:
            return False
        loss = self._loss
        rows_differ = len(loss.y) < _FEW_KNOWN * loss.n * loss.shape[1]
        return self._price <= max(_CHEAP * rows_differ, 10 * sqrt(loss.curvature / shift))

    def inverse(self, shift: float) -> Callable[[Array], Array]:
        """Return the inverse of each target's Hessian plus shift·I."""
        entries, is_tall = self._loss.entries, self._side == self._loss.shape[0]
        U, values = self._of_features if is_tall else self._of_rows
        scales = 1 / (values + shift)[:, :, None]

        def within(columns: Array) -> Array:
            return ((scales * (U @ columns[:, :, None])).mT @ U)[:, 0]

        if is_tall:
            return lambda B: within(B.T.astype(float, order="C")).T.astype(B.dtype, order="C")
        is_entry = np.arange(self._side) < entries.counts[:, None]

        def woodbury(B: Array) -> Array:
            scores = np.zeros(is_entry.shape)
            scores[is_entry] = entries.scores(B)
            return (B - entries.transposed_times(within(scores)[is_entry].astype(B.dtype))) / shift

        return woodbury

    @lazy
    def _of_features(self) -> tuple[Array, Array]:
        """Each Hessian's eigenvectors, as rows, and its eigenvalues."""
        loss, (h, k) = self._loss, self._loss.shape
        H = hessians(loss, loss.origin.fit.curvature, np.arange(h), np.arange(k))
        values, V = np.linalg.eigh(H)
        return np.ascontiguousarray(V.mT), np.maximum(values, 1e-15 * values[:, -1:])

    @lazy
    def _of_rows(self) -> tuple[Array, Array]:
        """The same for the products of a target's rows, weighted. Those that it lacks are zero."""
        loss, G, k = self._loss, self._loss.entries.G.G, self._loss.shape[1]
        is_sparse = sparse.issparse(G)
        by_rows: Any = sparse.csr_array(G) if is_sparse else G
        U, values = np.zeros((k, self._side, self._side)), np.zeros((k, self._side))
        for j in np.flatnonzero(loss.entries.counts).tolist():
            free_part, own = _alone(loss, j)
            rows, root = loss.entries.rows[own], np.sqrt(loss.origin.fit.curvature[own])[:, None]
            kernel, basis = (X := by_rows[rows]) @ X.T, root * free_part.basis[rows]
            kernel = root * (kernel.toarray() if is_sparse else kernel) * root.T
            noise, inverse = 1e-13 * kernel.trace(), np.linalg.pinv(basis, rcond=1e-7)
            for _ in range(2):  # take the free part off both sides
                kernel = (kernel - basis @ (inverse @ kernel)).T
            squares, V = eigh(kernel)
            kept, V = squares > noise, V - basis @ (inverse @ V)  # rounding has let it back in
            values[j, : kept.sum()] = squares[kept]
            U[j, : kept.sum(), : len(rows)] = (root * V[:, kept]).T
        return U, values

"""A model of every target's Hessian as its own multiple of one matrix, GᵀG/n.

Only the directions in which that matrix is large beside ρ need to be known. They are found by a
few products with G, and then serve every target and every ρ.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._lazy import lazy
from .._linalg import eigh
from .design import Design

_FIRST_RANK = 16
_GROWTH = 3
_MOST_RANK = 1500


class _Leading(NamedTuple):
    """GᵀG/n is about U diag(values) Uᵀ, and at most about `rest` in the other directions."""

    U: Array
    values: Array
    rest: float


class Spectrum:
    """The leading eigenvectors of GᵀG/n, kept for each rank that has been asked for."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._found: dict[int, _Leading] = {}

    @lazy
    def mean_squares(self) -> Array:
        return self.design.squares / self.design.shape[0]

    @lazy
    def means(self) -> Array | None:
        """What a sparse G's columns still have of the intercept and of the covariates' basis."""
        sums = self.design.sums
        return sums / np.sqrt(self.design.shape[0]) if np.any(sums) else None

    def inverse(
        self, curvatures: Array, shift: float, cost: float, dtype: Any
    ) -> Callable[[Array], Array]:
        """Approximate (cⱼ GᵀG/n + shift·I)⁻¹ for each target's curvature cⱼ.

        The rank grows while it saves more steps, each of this `cost`, than it takes to find.
        """
        (n, h), k, rank = self.design.shape, len(curvatures), _FIRST_RANK
        step = 2 * cost + h * k * (150 + 5 * min(h, k)) + 1e6
        while True:
            U, values, rest = self._leading(rank)
            condition, rank = 1 + float(curvatures.max()) * rest / shift, _GROWTH * rank
            price = rank * (3 * self.design.cost + 4 * h * rank) / step
            saving = 10 * (sqrt(condition) - 1)
            if condition < 2 or price > saving or rank > min(_MOST_RANK, _GROWTH * min(n, h)):
                break
        outside = 1 / (curvatures * rest + shift)
        inside = 1 / (curvatures * values[:, None] + shift) - outside
        U, inside, outside = (X.astype(dtype, copy=False) for X in (U, inside, outside))
        if U.shape[1] == h:
            return lambda B: U @ ((inside + outside) * (U.T @ B))
        return lambda B: outside * B + U @ (inside * (U.T @ B))

    def _leading(self, rank: int) -> _Leading:
        if rank not in self._found:
            whole = 2 * rank >= min(self.design.shape)
            self._found[rank] = self._exact() if whole else self._sketched(rank)
        return self._found[rank]

    def _exact(self) -> _Leading:
        G, (n, h) = self.design, self.design.shape
        if h <= n:
            values, U = eigh(G.gram())
            return _Leading(U, np.maximum(values, 1e-15 * values[-1]) / n, 0.0)
        values, V = eigh(G.kernel())
        kept = values > 1e-10 * values[-1]
        return _Leading(
            G.transposed_times(V[:, kept] / np.sqrt(values[kept])), values[kept] / n, 0.0
        )

    def _sketched(self, rank: int) -> _Leading:
        """Take Nyström's approximation from a random sample of G's row space."""
        G, (n, _) = self.design, self.design.shape
        signs = np.random.default_rng(0).integers(0, 2, (n, rank), dtype=np.int8) - 0.5
        sample = G.times(G.transposed_times(signs))
        Q, _ = _orthonormal(sample)
        if Q.shape[1] < rank:  # G has a low rank, or one huge feature hides the others
            Q = np.linalg.qr(sample)[0]
        U, squares = _orthonormal(G.transposed_times(Q))
        if not len(squares):
            return _Leading(U, squares, 0.0)
        rest = float(squares[0]) / n
        return _Leading(U, squares / n + rest, rest)


def _orthonormal(X: Array) -> tuple[Array, Array]:
    """Return X's left singular vectors, and the squares of its singular values, ascending."""
    squares, V = eigh(X.T @ X)
    kept = squares > 1e-13 * squares.max(initial=0)
    return X @ (V[:, kept] / np.sqrt(squares[kept])), squares[kept]

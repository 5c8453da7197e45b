"""The problem without the sparsity norm, written in the eigenvectors of its Hessian.

Rotating Θ's rows then leaves the objective alone, and in this basis H is diagonal and Θ has at
most n rows, however wide G is.
"""

import numpy as np

from .._checks import Array
from .._losses.hessian import DiagonalHessian, ProductHessian
from .._losses.squared import SquaredLoss


class Eigenbasis:
    """Orthonormal eigenvectors that span the rows of G, and the loss in their coordinates."""

    def __init__(self, loss: SquaredLoss) -> None:
        hessian = loss.hessian
        assert not isinstance(hessian, DiagonalHessian)
        values, V = hessian.small.eigen
        first = values.searchsorted(len(values) * np.finfo(float).eps * values[-1], side="right")
        self.values, self._V, self._G = values[first:], V[:, first:], None
        if isinstance(hessian, ProductHessian) and hessian.wide:
            # V belongs to GGᵀ. The eigenvectors of GᵀG are GᵀV, scaled to length one.
            self._G, self._scale = hessian.design, np.sqrt(hessian.scale / self.values)[:, None]
        diagonal, C = DiagonalHessian(self.values), self.into(loss.C)
        self.loss = SquaredLoss.of(diagonal, C, loss.at_zero, loss.n, ridge=loss.ridge)

    def into(self, X: Array) -> Array:
        return self._V.T @ X if self._G is None else self._scale * (self._V.T @ self._G.times(X))

    def back(self, W: Array) -> Array:
        return (
            self._V @ W
            if self._G is None
            else self._G.transposed_times(self._V @ (self._scale * W))
        )

    def minimiser(self) -> Array:
        """Return the shortest Θ that minimises the loss."""
        return self.back(self.loss.C / (self.values + 2 * self.loss.ridge)[:, None])

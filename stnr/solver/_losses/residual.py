"""The dual points of an entrywise loss: residuals on the known entries."""

from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import eigh
from .free_part import Fit
from .newton import conjugate_gradient

if TYPE_CHECKING:
    from .entrywise import EntrywiseLoss

# A correction need only be rough, since its result is checked. Past this many multiply-adds its
# Hessians are worth forming in single precision, at some risk on badly scaled features.
_SINGLE_FROM = 2e7


class Residual(NamedTuple):
    """A weighted residual R that is orthogonal to the intercept and the covariates.

    Ridge counts as further rows, and `ridge_terms` is what they take off for each target.
    """

    loss: "EntrywiseLoss"
    fit: Fit
    R: Array
    M: Array
    ridge_terms: Any
    shown: Array | None = None
    slack: float = 0.0

    def value(self, limit: float) -> float:
        if not self.fit.is_balanced:
            return -inf
        loss = self.loss
        data = (loss.weights * loss.family.dual(limit / loss.weights * self.R, loss.y)).sum()
        if loss.offset is not None:
            data -= limit * (self.R @ loss.offset)
        return float(loss.constant + data - limit**2 * np.sum(self.ridge_terms))

    def shrunk(self, factors: Array) -> "Residual":
        R = self.R * self.loss.entries.spread(factors)
        return self._replace(R=R, M=self.M * factors, ridge_terms=self.ridge_terms * factors**2)

    def rows(self, chosen: Array, slack: float) -> "Residual":
        return self._replace(M=self.M[chosen], shown=chosen, slack=slack)

    def corrected(self, A: Array, sigma: Array, V: Array, alpha: float) -> "Residual | None":
        """Follow R to first order along Θ − UXVᵀ, for the X that adds α − σ to UᵀAV."""
        loss, U, rank = self.loss, A @ V / sigma, len(sigma)
        if len(self.R) * rank**2 > 50 * loss.entries.cost or len(V) * rank**2 > 2**24:
            return None
        if self.shown is not None:
            U, part = np.zeros((loss.shape[0], rank)), U
            U[self.shown] = part
        work = len(self.R) * rank**2 + loss.entries.G.cost * rank
        is_single = work > _SINGLE_FROM and 1e-20 < loss.curvature < 1e20
        scores = loss.entries.G.times(U.astype(np.float32) if is_single else U)
        hessians = loss.free_part.hessians(scores, self.fit.curvature)
        X = _solve_jointly(hessians, V, np.diag(alpha - sigma))
        change = loss.residual_change(self.fit, loss.entries.of_product(scores, X @ V.T))
        moved = loss.entries.transposed_times(change)
        if self.shown is not None:
            part, moved[self.shown] = moved[self.shown], 0
            if not max(moved.max(), -moved.min()) <= self.slack:
                return None
            moved = part
        return self._replace(R=self.R + change, M=self.M + moved)


def _solve_jointly(hessians: Array, V: Array, target: Array) -> Array:
    """Find the symmetric X for which Σⱼ Hⱼ X vⱼvⱼᵀ has this symmetric part. vⱼ is row j of V.

    The other part only rotates A's singular vectors, to first order.
    """
    rank, sizes = len(target), (V * V).sum(axis=1)
    # In the eigenvectors of the average Hⱼ the system is nearly diagonal.
    values, Q = eigh(np.tensordot((sizes / rank).astype(hessians.dtype), hessians, 1).astype(float))
    values = np.maximum(values, 1e-12 * values[-1] or 1.0)
    sums = values + values[:, None]

    def times(x: Array) -> Array:
        moves = (V @ x.reshape(rank, rank)).astype(hessians.dtype, copy=False)
        product = (hessians @ moves[:, :, None])[:, :, 0].T @ V
        return (product + product.T).reshape(-1, 1) / 2

    def precondition(x: Array) -> Array:
        return (Q @ (Q.T @ x.reshape(rank, rank) @ Q / sums) @ Q.T).reshape(-1, 1)

    x, _ = conjugate_gradient(times, target.reshape(-1, 1), precondition, 2e-3, most=40)
    return x.reshape(rank, rank)

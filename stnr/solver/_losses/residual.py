"""The dual points of an entrywise loss: residuals on the known entries."""

from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import eigh
from .newton import conjugate_gradient

if TYPE_CHECKING:
    from .entrywise import EntrywiseLoss, Fit


class Residual(NamedTuple):
    """A weighted residual R whose targets each sum to zero, if there is an intercept.

    Ridge counts as further rows, and `ridge_terms` is what they take off for each target.
    """

    loss: "EntrywiseLoss"
    fit: "Fit"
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
        X = _solve_jointly(self._hessians_within(U), V, np.diag(alpha - sigma))
        change = loss.residual_change(self.fit, U @ (X @ V.T))
        moved = loss.entries.transposed_times(change)
        if self.shown is not None:
            part, moved[self.shown] = moved[self.shown], 0
            if not max(moved.max(), -moved.min()) <= self.slack:
                return None
            moved = part
        return self._replace(R=self.R + change, M=self.M + moved)

    def _hessians_within(self, U: Array) -> Array:
        """Return UᵀHU for each target's Hessian H."""
        entries, root = self.loss.entries, np.sqrt(self.fit.curvature)[:, None]
        basis = np.ones((entries.G.shape[0], U.shape[1] + 1))
        basis[:, :-1] = entries.G.times(U)
        hessians = np.empty((len(entries.counts), basis.shape[1], basis.shape[1]))
        ends = np.cumsum(entries.counts).tolist()
        for j, own in enumerate(map(slice, [0, *ends], ends)):
            part = basis.take(entries.rows[own], axis=0)
            part *= root[own]
            hessians[j] = part.T.dot(part)
        sums, totals = hessians[:, :-1, -1:], np.maximum(hessians[:, -1:, -1:], 1e-300)
        through_intercept = sums / totals * sums.mT if self.loss.has_intercept else 0.0
        return hessians[:, :-1, :-1] - through_intercept


def _solve_jointly(hessians: Array, V: Array, target: Array) -> Array:
    """Find the symmetric X for which Σⱼ Hⱼ X vⱼvⱼᵀ has this symmetric part. vⱼ is row j of V.

    The other part only rotates A's singular vectors, to first order.
    """
    rank, sizes = len(target), (V * V).sum(axis=1)
    # In the eigenvectors of the average Hⱼ the system is nearly diagonal.
    values, Q = eigh(np.tensordot(sizes / rank, hessians, 1))
    values = np.maximum(values, 1e-12 * values[-1] or 1.0)
    sums = values + values[:, None]

    def times(x: Array) -> Array:
        product = (hessians @ (V @ x.reshape(rank, rank))[:, :, None])[:, :, 0].T @ V
        return (product + product.T).reshape(-1, 1) / 2

    def precondition(x: Array) -> Array:
        return (Q @ (Q.T @ x.reshape(rank, rank) @ Q / sums) @ Q.T).reshape(-1, 1)

    x, _ = conjugate_gradient(times, target.reshape(-1, 1), precondition, 2e-3, most=40)
    return x.reshape(rank, rank)

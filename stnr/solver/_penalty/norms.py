"""The penalty α‖Θ‖_* + β‖Θ‖₁ and the projections on its two dual balls."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import eigh, norm, singular_values, svd

# A sweep is a projected gradient step, and stays stable at up to twice its length.
OVERSHOOT = 1.8


class Split(NamedTuple):
    """A matrix Z as `rest` + A + S, with ‖A‖₂ ≤ α and max|S| ≤ β.

    A and S are the paper's αL and βS. `rank` counts the singular values that A cut off, which is
    the rank of `rest` once the split is optimal.
    """

    rest: Array
    A: Array
    S: Array
    rank: int


@dataclass(frozen=True, eq=False)
class Penalty:
    """α‖Θ‖_* + β Σ wᵢⱼ|Θᵢⱼ|. The weights w are h × 1 or h × k, and None means that all are 1.

    With weights, read "max|S| ≤ β" everywhere as |Sᵢⱼ| ≤ βwᵢⱼ.
    """

    alpha: float
    beta: float
    weights: Array | None = None
    thresholds: Any = field(init=False)  # βw

    def __post_init__(self) -> None:
        thresholds = self.beta if self.weights is None else self.beta * self.weights
        object.__setattr__(self, "thresholds", thresholds)

    @property
    def has_both(self) -> bool:
        return bool(self.alpha and self.beta)

    def rows(self, chosen: Array) -> "Penalty":
        return self if self.weights is None else replace(self, weights=self.weights[chosen])

    def columns(self, chosen: Array) -> "Penalty":
        if self.weights is None or self.weights.shape[1] == 1:
            return self
        return replace(self, weights=self.weights.take(chosen, axis=1))

    def per_weight(self, M: Array) -> Array:
        """Return M on the scale on which every entry's threshold is β."""
        return M if self.weights is None else M / self.weights

    def value(self, theta: Array) -> tuple[float, Array | None]:
        """Return the penalty, and Θ's singular values if it took them."""
        sizes = np.abs(theta)
        l1 = self.beta * float((sizes if self.weights is None else self.weights * sizes).sum())
        if not self.alpha:
            return l1, None
        sigma = singular_values(theta)
        return self.alpha * float(sigma.sum()) + l1, sigma

    def clip_entries(self, Z: Array) -> Array:
        """Project on the ball max|S| ≤ β (the paper's lemma 3.1)."""
        return Z.clip(-self.thresholds, self.thresholds)

    def subgradient(self, theta: Array, Z: Array) -> Array:
        """Return the subgradient of β‖Θ‖₁ that is nearest to Z."""
        return np.where(theta, np.copysign(self.thresholds, theta), self.clip_entries(Z))

    def clip_spectrum(self, Z: Array) -> tuple[Array, int]:
        """Project on the ball ‖A‖₂ ≤ α (theorem 3.1), and count the singular values cut."""
        shrink, cut = self._shrinker(Z)
        return shrink(Z), cut

    def _shrinker(self, Z: Array) -> tuple[Callable[[Array], Array], int]:
        """Return the linear map that takes Z to its projection, and the count."""
        if not self.alpha:
            return np.zeros_like, min(Z.shape)
        wide, limit = Z.shape[0] < Z.shape[1], self.alpha**2
        tall = Z.T if wide else Z
        squares, V = eigh(tall.T.dot(tall))
        if squares[-1] > 1e8 * limit:
            # The small Gram matrix has lost the singular values near α to rounding.
            _, sigma, Vt = svd(tall)
            squares, V = sigma[::-1] ** 2, Vt[::-1].T
        cut = len(squares) - int(squares.searchsorted(limit, "right"))
        if not cut:
            return np.copy, 0
        W = (V * np.sqrt(limit / np.maximum(squares, limit))).dot(V.T)
        return W.dot if wide else lambda X: X.dot(W), cut

    def split(self, Z: Array, S: Array) -> Split:
        """Run one sweep of the paper's alternating projection on Z, starting from S."""
        return self._remainder(Z, *self.clip_spectrum(Z - S))

    def split_from(self, Z: Array, A: Array) -> Split:
        """Do the same from an earlier A, which moves less than S does when Z changes."""
        return self.split(Z, self.clip_entries(Z - A))

    def double_split(self, Z: Array, A: Array) -> Split:
        """Sweep, overshoot, and sweep again with the same eigenvectors, for half the price.

        The second A may stick out of its ball a little, until it has stopped moving.
        """
        if not self.has_both:
            return self.split_from(Z, A)
        X = Z - self.clip_entries(Z - A)
        shrink, rank = self._shrinker(X)
        A = A + OVERSHOOT * (shrink(X) - A)
        return self._remainder(Z, shrink(Z - self.clip_entries(Z - A)), rank)

    def fine_split(self, Z: Array, A: Array, enough: float) -> Split:
        """Sweep with momentum until S moves by less than `enough`, or seven times."""
        if not self.has_both:
            return self.split_from(Z, A)
        low, high = Z - self.thresholds, Z + self.thresholds
        X = search = np.minimum(np.maximum(A, low), high)  # this is Z − S
        for _ in range(7):
            shrink, rank = self._shrinker(search)
            X, last = np.minimum(np.maximum(shrink(search), low), high), X
            change = X - last
            search = X + 0.6 * change
            if norm(change) <= enough:
                break
        return self._remainder(Z, shrink(search), rank)

    def _remainder(self, Z: Array, A: Array, rank: int) -> Split:
        rest = Z - A
        S = self.clip_entries(rest)
        rest -= S
        return Split(rest, A, S, rank)

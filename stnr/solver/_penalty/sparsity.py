"""The norm that β multiplies: a weighted sum of the sizes of Θ's parts, which vanish as a whole.

Its dual ball holds the matrices in which each part is no larger than its threshold, β times its
weight. Thresholds are one number, or an array that broadcasts against the `sizes`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np

from .._checks import Array
from .._linalg import row_maxima, row_squares


class Sparsity(ABC):
    """A sparsity norm. `name` is what `sparsity=` takes, and `label` says it for people."""

    name: str
    label: str
    ties_targets: bool  # whether a part spans several columns, so that none can be judged alone

    def __repr__(self) -> str:
        return f"<sparsity of {self.name}>"

    @abstractmethod
    def sizes(self, X: Array) -> Array:
        """Return the size of each part, in a matrix that broadcasts against X."""

    @abstractmethod
    def row_sizes(self, X: Array) -> Array:
        """Return the size of each row's largest part."""

    @abstractmethod
    def clip(self, Z: Array, thresholds: Any) -> Array:
        """Project on the dual ball."""

    @abstractmethod
    def subgradient(self, theta: Array, Z: Array, thresholds: Any) -> Array:
        """Return the subgradient at Θ that is nearest to Z."""

    def size_of_ones(self, k: int) -> float:
        """Return the size of a part whose entries are all 1, among k columns."""
        return sqrt(k) if self.ties_targets else 1.0

    def clip_around(self, centre: Array, thresholds: Any) -> Callable[[Array], Array]:
        """Return the projection on the dual ball moved to this centre."""
        return lambda X: centre - self.clip(centre - X, thresholds)


class _Entries(Sparsity):
    """The ℓ1 norm, Σ wᵢⱼ|Θᵢⱼ|."""

    name, label, ties_targets = "entries", "weights", False

    def sizes(self, X: Array) -> Array:
        return np.abs(X)

    def row_sizes(self, X: Array) -> Array:
        return row_maxima(X)

    def clip(self, Z: Array, thresholds: Any) -> Array:
        return _clipped(Z, thresholds, None)  # the paper's lemma 3.1

    def subgradient(self, theta: Array, Z: Array, thresholds: Any) -> Array:
        # A huge multiple of Θ pushes its non-zeros to the bounds, far faster than `where` would.
        pushed = np.sign(theta)
        pushed *= np.finfo(theta.dtype).max / 2
        pushed += Z
        return _clipped(pushed, thresholds, pushed)

    def clip_around(self, centre: Array, thresholds: Any) -> Callable[[Array], Array]:
        low, high = centre - thresholds, centre + thresholds
        return lambda X: np.minimum(raised := np.maximum(X, low), high, out=raised)


def _clipped(Z: Array, thresholds: Any, out: Array | None) -> Array:
    if isinstance(thresholds, np.ndarray):  # for which `clip` takes several times as long
        return np.minimum(raised := np.maximum(Z, -thresholds, out=out), thresholds, out=raised)
    return Z.clip(-thresholds, thresholds, out=out)


class _Features(Sparsity):
    """The sum of the rows' lengths, Σ wᵢ‖Θᵢ‖₂."""

    name, label, ties_targets = "features", "whole features", True

    def sizes(self, X: Array) -> Array:
        return self.row_sizes(X)[:, None]

    def row_sizes(self, X: Array) -> Array:
        return np.sqrt(row_squares(X))

    def clip(self, Z: Array, thresholds: Any) -> Array:
        # A row inside the ball is multiplied by exactly 1, so Z minus the result has exact zeros.
        sizes = np.maximum(self.sizes(Z), np.finfo(Z.dtype).tiny)
        return Z * (thresholds / np.maximum(sizes, thresholds))

    def subgradient(self, theta: Array, Z: Array, thresholds: Any) -> Array:
        sizes = self.sizes(theta)
        outward = theta / np.where(sizes, sizes, 1.0) * thresholds
        return np.where(sizes, outward, self.clip(Z, thresholds))


ENTRIES: Sparsity = _Entries()
SPARSITIES: dict[str, Sparsity] = {norm.name: norm for norm in (ENTRIES, _Features())}


def get_sparsity(sparsity: Any) -> Sparsity:
    """Return the norm of this name. A norm is returned as it is."""
    if isinstance(sparsity, Sparsity):
        return sparsity
    if not isinstance(sparsity, str) or sparsity not in SPARSITIES:
        raise ValueError(f"sparsity must be one of {', '.join(SPARSITIES)}, but is {sparsity!r}")
    return SPARSITIES[sparsity]

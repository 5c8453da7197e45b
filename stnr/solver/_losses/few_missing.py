"""Each target's exact inverse Hessian from one eigendecomposition, where few targets are missing.

For the squared loss on complete targets, (cGᵀG + sI)⁻¹B = (B − GᵀW)/s, where W = PGB and
P = c(cGGᵀ + sI)⁻¹. Leaving out some rows asks that W be zero there, which takes only the inverse
of P's block on those rows. So the eigenvectors of GGᵀ serve every target, ridge and ρ.
"""

from math import sqrt
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array
from .._lazy import lazy
from .._linalg import eigh
from .newton import Operator

if TYPE_CHECKING:
    from .entrywise import EntrywiseLoss

# The most rows, whose eigenvectors take 72 MB, and the most entries of the blocks' inverses.
_MOST_ROWS, _MOST_ENTRIES = 3000, 2**21
# How many shifts' inverses are kept for the next solves.
_KEPT = 3
# The blocks are inverted for every new ρ, which may cost this many steps.
_FRESH_STEPS = 20
# A step costs about twice the shared model's. Below this condition number that is not repaid.
_LEAST_CONDITION = 300
# What the interpreter spends on a target's block, and on a step, in multiply-adds.
_OVERHEAD = 1e6


class FewMissing:
    """The eigendecomposition of GGᵀ on all the rows, and the rows that each target lacks."""

    def __init__(self, loss: "EntrywiseLoss") -> None:
        self._loss, counts, n = loss, loss.entries.counts, loss.n
        self._most = n - int(counts[counts > 0].min(initial=n))
        size, step = len(counts) * self._most**2, loss.cost + _OVERHEAD
        fresh = size * (n / 2 + self._most) + len(counts) * _OVERHEAD
        self._fits = n <= _MOST_ROWS and size <= _MOST_ENTRIES and fresh <= _FRESH_STEPS * step
        self._kept: dict[float, Operator] = {}
        self._price = (loss.spectrum.design.square_cost + 6 * n**3) / step

    def pay_off(self, shift: float) -> bool:
        condition = self._loss.curvature / shift
        return self._fits and condition > _LEAST_CONDITION and self._price <= 10 * sqrt(condition)

    def inverse(self, shift: float) -> Operator:
        """Return the inverse of each target's Hessian plus shift·I. The last few are kept."""
        kept = self._kept  # read once, as another thread may replace it
        if shift not in kept:
            kept = self._kept = dict([(shift, self._inverse(shift)), *kept.items()][:_KEPT])
        return kept[shift]

    def _inverse(self, shift: float) -> Operator:
        (values, V), (missing, c), G = self._eigen, self._targets, self._loss.spectrum.design
        gains, k = c / (values[:, None] * c + shift), len(c)
        # Shorter lists are padded with the first row, on which their inverses are zero.
        places, inverses = np.zeros((k, self._most), int), np.zeros((k, self._most, self._most))
        for j, rows in enumerate(missing):
            if m := len(rows):
                part = V[rows] * np.sqrt(gains[:, j])
                block = part @ part.T
                block.flat[:: m + 1] += 1e-11 * block.trace() / m  # a covariate may have only these
                places[j, :m], inverses[j, :m, :m] = rows * k + j, np.linalg.inv(block)

        def solve(B: Array) -> Array:
            inner = gains * (V.T @ G.times(B))
            pulls = inverses @ (V @ inner).take(places)[:, :, None]
            pulls = np.bincount(places.ravel(), pulls.ravel(), len(V) * k).reshape(-1, k)
            inner -= gains * (V.T @ pulls)
            return (B - G.transposed_times((V @ inner).astype(B.dtype, copy=False))) / shift

        return solve

    @lazy
    def _targets(self) -> tuple[list[Array], Array]:
        """The rows that each target lacks, and its multiple c of GᵀG. An empty one has neither."""
        loss, entries, rows = self._loss, self._loss.entries, np.arange(self._loss.n)
        own = np.split(entries.rows, np.cumsum(entries.counts)[:-1])
        missing = [np.delete(rows, known) if len(known) else known for known in own]
        weights = entries.sums(loss.row_weights[entries.rows])
        return missing, entries.sums(loss.origin.fit.curvature) / np.where(weights, weights, 1.0)

    @lazy
    def _eigen(self) -> tuple[Array, Array]:
        """Those of GGᵀ, without the intercept's and the covariates' directions."""
        loss = self._loss
        kernel = loss.spectrum.design.kernel()
        U = loss.free_part.basis * np.sqrt(loss.row_weights / loss.n)[:, None]
        kernel += 2 * (kernel.trace() or 1.0) * U @ U.T  # which sorts them last
        (values, V), kept = eigh(kernel), loss.n - U.shape[1]
        return np.maximum(values[:kept], 0), np.ascontiguousarray(V[:, :kept])

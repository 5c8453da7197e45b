"""The part of the scores that no penalty touches, where each target weights the rows its own way.

Centring cannot remove it then, so every evaluation finds its best coefficients. That *balances*
the residuals: each target's become orthogonal to the intercept and the covariates, as the dual
problem requires. Coefficients have a row for each function of the `Basis`.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from .._checks import Array
from .._families import Family
from .._lazy import lazy
from .design import DenseDesign
from .entries import Entries

# From scores to the weighted residuals and curvatures.
Derivatives = Callable[[Array], tuple[Array, Array]]

_TINY = 1e-300
# A fit that takes more than this is at scores far from any optimum, and is left unbalanced.
_MOST_EVALUATIONS = 200
# A sum below this share of its terms is zero but for rounding.
_NOISE = 1e-13
# Newton's step is safe while it moves no score by more than this. Longer ones get a line search.
_SAFE_MOVE = 0.5
# The longest move that a line search tries first. Longer saves doublings, and costs halvings.
_FIRST_MOVE = 8.0
# A line search ends once the slope is down to this share. Less means fewer steps, but dearer ones.
_FLAT_ENOUGH = 0.2


class Fit(NamedTuple):
    """What an evaluation found for each known entry. The derivatives carry the weights."""

    scores: Array  # GΘ and the offset, without the free part
    free: Array  # the free part's coefficients
    residual: Array
    curvature: Array
    is_balanced: bool = True


class FreePart:
    """No free part at all, and what the other kinds offer."""

    def __init__(self, entries: Entries, family: Family) -> None:
        self.entries, self._family = entries, family
        # Labels' residuals all but vanish where huge scores are all right.
        self._negligible = 1e-18 if family.is_for_labels else 0.0

    @property
    def basis(self) -> Array:
        """The functions of the rows that it fits, as columns."""
        return np.zeros((self.entries.G.shape[0], 0))

    def start(self, scores: Array) -> Array:
        """Return coefficients from which to fit beside these scores."""
        return np.zeros((0, len(self.entries.counts)))

    def scores(self, free: Array) -> Array | float:
        return 0.0

    def fit(self, derivatives: Derivatives, scores: Array, free: Array, accuracy: float) -> Fit:
        """Improve `free` until a step moves no score by over `accuracy`, and take that step too."""
        return Fit(scores, free, *derivatives(scores))

    def balanced(self, change: Array, curvature: Array) -> Array:
        """Let the free part follow a small change of the residuals, which is overwritten."""
        return change

    def hessians(self, X: Array, curvature: Array) -> Array:
        """Return each target's Hessian for the columns of X, while the free part follows.

        It has the precision of X.
        """
        m = X.shape[1]
        whole = self.entries.grams(np.hstack([X, self.basis], dtype=X.dtype), curvature)
        mixed = whole[:, m:, :m]
        hessians = mixed.mT @ -self._divide(mixed, curvature).astype(X.dtype, copy=False)
        hessians += whole[:, :m, :m]
        return hessians

    def _divide(self, sums: Array, curvature: Array) -> Array:
        """Apply the inverse of each target's Hessian for the free part to its matrix of sums."""
        return sums

    def with_targets(self, entries: Entries, chosen: Array) -> "FreePart":
        return FreePart(entries, self._family)


class Intercepts(FreePart):
    """One constant for each target. `best` holds those that are best beside scores of zero."""

    def __init__(self, entries: Entries, family: Family, best: Array) -> None:
        super().__init__(entries, family)
        self._best = best

    @property
    def basis(self) -> Array:
        return np.ones((self.entries.G.shape[0], 1))

    def start(self, scores: Array) -> Array:
        return np.mean(self._bracket(scores), axis=0)[None]

    def _bracket(self, scores: Array) -> tuple[Array, Array]:
        return self._best - self.entries.maxima(scores), self._best + self.entries.maxima(-scores)

    def scores(self, free: Array) -> Array:
        return self.entries.spread(free[0])

    def fit(self, derivatives: Derivatives, scores: Array, free: Array, accuracy: float) -> Fit:
        """Use Newton's method, which bisects where it would leave its bracket."""
        entries, family, intercept, bracket = self.entries, self._family, free[0], None
        for count in range(_MOST_EVALUATIONS):
            residual, curvature = derivatives(scores + entries.spread(intercept))
            excess = entries.sums(residual)
            step = excess / np.maximum(entries.sums(curvature), _TINY)
            if not family.is_quadratic:
                step[np.abs(excess) < self._negligible] = 0
            new = intercept + family.constant_step(step)
            if family.is_quadratic or np.abs(step).max() <= accuracy:
                residual -= curvature * entries.spread(step)
                return Fit(scores, new[None], residual, curvature)
            low, high = bracket or self._bracket(scores)
            low = np.where(step > 0, np.maximum(low, intercept), low)
            high = np.where(step < 0, np.minimum(high, intercept), high)
            bracket = low, high
            trusted = (low < new) & (new < high) & (count < 8 or count % 2 == 0)
            intercept = np.where(trusted | (np.abs(step) <= accuracy), new, (low + high) / 2)
        return Fit(scores, intercept[None], *derivatives(scores + entries.spread(intercept)), False)

    def balanced(self, change: Array, curvature: Array) -> Array:
        sums = self.entries.sums
        change -= curvature * self.entries.spread(sums(change) / np.maximum(sums(curvature), _TINY))
        return change

    def _divide(self, sums: Array, curvature: Array) -> Array:
        return sums / np.maximum(self.entries.sums(curvature), _TINY)[:, None, None]

    def with_targets(self, entries: Entries, chosen: Array) -> Self:
        return type(self)(entries, self._family, self._best[chosen])


class Covariates(FreePart):
    """Any functions of the rows. A target's first coefficients are `first`."""

    def __init__(self, entries: Entries, family: Family, basis: Array, first: Array) -> None:
        super().__init__(Entries(DenseDesign(basis), entries.rows, entries.counts), family)
        self._basis, self._first = basis, first
        self._last: tuple[Array, Array, Array] | None = None

    @property
    def basis(self) -> Array:
        return self._basis

    @lazy
    def unseen(self) -> Array:
        """For each target, the projection on the combinations that vanish on all its rows.

        Such is the indicator of a level in which the target was never measured. Nothing decides
        their coefficients, which stay as they start.
        """
        squares, V = np.linalg.eigh(
            self.entries.grams(self._basis, np.ones(len(self.entries.rows)))
        )
        V = V * (squares <= _NOISE * squares[:, -1:])[:, None, :]
        return V @ V.mT

    def start(self, scores: Array) -> Array:
        return self._first

    def scores(self, free: Array) -> Array:
        return self.entries.scores(free)

    def _hessians(self, curvature: Array) -> tuple[Array, Array]:
        """Return each target's Hessian, and one like it that is invertible."""
        last = self._last  # read once, as another thread may replace it
        if last and (self._family.is_quadratic or last[0] is curvature):
            return last[1:]
        H = self.entries.grams(self._basis, curvature)
        size = np.maximum(np.einsum("jaa->j", H), 1e-150)[:, None, None]
        regular = H + size * (self.unseen + _NOISE / 100 * np.eye(H.shape[1]))
        self._last = curvature, H, regular
        return H, regular

    def _divide(self, sums: Array, curvature: Array) -> Array:
        return np.linalg.solve(self._hessians(curvature)[1], sums)

    def _solve(self, curvature: Array, sums: Array) -> Array:
        return self._divide(sums.T[:, :, None], curvature)[:, :, 0].T

    def fit(self, derivatives: Derivatives, scores: Array, free: Array, accuracy: float) -> Fit:
        """Use Newton's method with a line search."""
        entries, total, idle = self.entries, scores + self.scores(free), 0
        (residual, curvature), budget = derivatives(total), iter(range(_MOST_EVALUATIONS))
        for _ in budget:
            excess = entries.transposed_times(residual)
            noise = _NOISE * entries.sums(np.abs(residual))
            # Where the loss is flat, dividing noise by noise would give a step of any length.
            settled = np.abs(excess).max(axis=0) <= noise / 100 + self._negligible
            step = self._solve(curvature, excess) * ~settled
            move = self.scores(step)
            longest = entries.maxima(np.abs(move))
            if self._family.is_quadratic or longest.max() <= accuracy:
                terms = self._hessians(curvature)[0] * step.T[:, None, :]
                left = np.abs(excess.T - terms.sum(axis=2)).max(axis=1)
                is_balanced = settled | (left <= noise + _NOISE * np.abs(terms).sum(axis=(1, 2)))
                if is_balanced.all() or (idle := idle + 1) > 2:
                    residual -= curvature * move
                    return Fit(scores, free + step, residual, curvature, bool(is_balanced.all()))
            search = _LineSearch(entries.sums(residual * move), longest)
            while True:
                trial = total + entries.spread(search.lengths) * move
                residual, curvature = derivatives(trial)
                if not (next(budget, 0) and search.goes_on(entries.sums(residual * move))):
                    break
            free, total = free + search.lengths * step, trial
        return Fit(scores, free, residual, curvature, False)

    def balanced(self, change: Array, curvature: Array) -> Array:
        change -= curvature * self.scores(
            self._solve(curvature, self.entries.transposed_times(change))
        )
        return change

    def with_targets(self, entries: Entries, chosen: Array) -> Self:
        return type(self)(entries, self._family, self._basis, self._first[:, chosen])


class _LineSearch:
    """Find how much of its move each target takes, from the slopes of its loss along that move."""

    def __init__(self, first_slopes: Array, longest: Array) -> None:
        self.lengths = _FIRST_MOVE / np.maximum(longest, _FIRST_MOVE)
        is_safe = (longest <= _SAFE_MOVE) | (first_slopes <= 0)
        self._enough = np.where(is_safe, np.inf, _FLAT_ENOUGH * first_slopes)
        self._low, self._high = np.zeros(len(longest)), np.full(len(longest), np.inf)

    def goes_on(self, slopes: Array) -> bool:
        """Double or bisect the lengths whose slopes are still steep, and tell if there were any."""
        steep, lengths = np.abs(slopes) > self._enough, self.lengths
        self._low = np.where(slopes > 0, lengths, self._low)
        self._high = np.where(slopes > 0, self._high, lengths)
        other = np.minimum(2 * lengths, (self._low + self._high) / 2)
        self.lengths = np.where(steep, other, lengths)
        return bool(steep.any())

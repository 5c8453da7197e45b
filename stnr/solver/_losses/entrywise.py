"""A loss summed over the known entries of Y: the logistic loss, or any loss with missing targets.

Each target has its own rows and curvatures, so centring does not remove the intercept. Every
evaluation finds the best one instead, which makes each target's residuals sum to zero.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt
from typing import Any, NamedTuple, Self

import numpy as np

from .._checks import Array
from .._families import Family
from .._lazy import lazy
from .._linalg import column_dots, row_squares
from .design import Design
from .entries import Entries
from .interface import Evaluation, Loss, Rounding
from .newton import NewtonProx
from .offsets import Offsets
from .preconditioner import Spectrum
from .residual import Residual

_TINY = 1e-300


class Fit(NamedTuple):
    """What an evaluation found for each known entry. The derivatives carry the weights."""

    scores: Array  # GΘ, without the intercept
    intercept: Array
    residual: Array
    curvature: Array
    is_balanced: bool = True  # whether the residuals sum to zero where they must


@dataclass(frozen=True, eq=False, kw_only=True)
class EntrywiseLoss(Loss):
    family: Family
    entries: Entries
    y: Array
    weights: Any  # each entry's share of the mean, or one number for all
    has_intercept: bool
    offsets: Offsets
    spectrum: Spectrum
    constant: float = 0.0  # the loss of the targets that `columns` left out

    @classmethod
    def of(
        cls,
        family: Family,
        entries: Entries,
        y: Array,
        weights: Any,
        offsets: Offsets,
        design: Design,
        has_intercept: bool,
    ) -> Self:
        """Build the loss. `design` is G centred and weighted, for the preconditioner."""
        (n, h), k = design.shape, len(entries.counts)
        zero, scores = np.zeros((h, k)), np.zeros(len(y))
        loss = cls(
            origin=Evaluation(zero, zero),
            at_zero=0.0,
            n=n,
            family=family,
            entries=entries,
            y=y,
            weights=weights,
            has_intercept=has_intercept,
            offsets=offsets,
            spectrum=Spectrum(design),
        )
        fit = loss._fit(scores, loss._best_constants, accuracy=1e-7)
        origin = Evaluation(zero, entries.transposed_times(fit.residual), fit)
        return replace(loss, origin=origin, at_zero=loss.value(origin))

    @lazy
    def _best_constants(self) -> Array:
        """The intercept at Θ = 0."""
        entries = self.entries
        if not self.has_intercept:
            return np.zeros(len(entries.counts))
        total = entries.sums(np.broadcast_to(self.weights, self.y.shape))

        def average(values: Array) -> Array:
            return entries.sums(self.weights * values) / np.maximum(total, _TINY)

        return np.where(
            entries.counts, self.family.best_constant(self.y, average, entries.spread), 0
        )

    def evaluate(self, theta: Array, near: Evaluation | None = None) -> Evaluation:
        return self._from_scores(theta, self.entries.scores(theta), near)

    def extrapolate(self, new: Evaluation, old: Evaluation, momentum: float) -> Evaluation:
        scores = new.fit.scores + momentum * (new.fit.scores - old.fit.scores)
        return self._from_scores(new.theta + momentum * (new.theta - old.theta), scores, new)

    def _from_scores(self, theta: Array, scores: Array, near: Evaluation | None) -> Evaluation:
        last = near or self.origin
        guess = last.fit.intercept
        if self.has_intercept and self.spectrum.means is not None:
            guess = guess - self.spectrum.means @ (theta - last.theta)
        # The error left is the square of the last correction, which fades as the iterates settle.
        fit = self._fit(scores, guess, accuracy=0.1 if near else 1e-7)
        M = self.entries.transposed_times(fit.residual)
        if self.ridge:
            M -= (2 * self.ridge) * theta
        if self.linear is not None:
            M += self.linear
        return Evaluation(theta, M, fit)

    def _derivatives(self, scores: Array) -> tuple[Array, Array]:
        residual, curvature = self.family.derivatives(scores, self.y)
        residual *= self.weights
        curvature *= self.weights
        return residual, curvature if np.ndim(curvature) else np.full(len(residual), curvature)

    def _fit(self, scores: Array, intercept: Array, accuracy: float) -> Fit:
        """Find the intercept by Newton's method, which bisects where it would leave its bracket."""
        if not self.has_intercept:
            return Fit(scores, intercept, *self._derivatives(scores))
        entries, bracket = self.entries, None
        for count in range(200):
            residual, curvature = self._derivatives(scores + entries.spread(intercept))
            excess = entries.sums(residual)
            step = excess / np.maximum(entries.sums(curvature), _TINY)
            if not self.family.is_quadratic:
                step[np.abs(excess) < 1e-18] = 0  # huge scores that are all right
            if self.family.is_quadratic or np.abs(step).max() <= accuracy:
                residual -= curvature * entries.spread(step)
                return Fit(scores, intercept + step, residual, curvature)
            best = self._best_constants
            low, high = bracket or (best - entries.maxima(scores), best + entries.maxima(-scores))
            low = np.where(step > 0, np.maximum(low, intercept), low)
            high = np.where(step < 0, np.minimum(high, intercept), high)
            new, bracket = intercept + step, (low, high)
            trusted = (low < new) & (new < high) & (count < 8 or count % 2 == 0)
            intercept = np.where(trusted | (np.abs(step) <= accuracy), new, (low + high) / 2)
        return Fit(scores, intercept, *self._derivatives(scores + entries.spread(intercept)), False)

    def column_values(self, at: Evaluation) -> Array:
        """Return each target's part of f."""
        scores = at.fit.scores + self.entries.spread(at.fit.intercept)
        data = self.entries.sums(self.weights * self.family.loss(scores, self.y))
        return data + self._column_terms(at.theta)

    def value(self, at: Evaluation) -> float:
        return self.constant + float(self.column_values(at).sum())

    def descend(self, at: Evaluation, direction: Array) -> Evaluation:
        """Halve the step for each target until its loss falls."""
        if self.family.is_quadratic:
            return super().descend(at, direction)
        before = self.column_values(at)
        for _ in range(40):
            new = self.evaluate(at.theta + direction, at)
            worse = ~(self.column_values(new) <= before + 1e-9 * np.abs(before))
            if not worse.any():
                return new
            direction = np.where(worse, direction / 2, direction)
        return at

    def intercept(self, theta: Array, at: Evaluation | None) -> Array:
        if at is None or at.theta is not theta:
            at = self.evaluate(theta) if theta.any() else self.origin
        return self.offsets.intercept(theta) + at.fit.intercept

    def dual(self, at: Evaluation) -> Residual:
        M = at.M if self.linear is None else at.M - self.linear
        ridge_terms = self.ridge * column_dots(at.theta, at.theta) if self.ridge else 0.0
        return Residual(self, at.fit, at.fit.residual, M, ridge_terms)

    @lazy
    def diagonal(self) -> Array:
        """Each feature's mean square, on the scale of half the squared loss's Hessian."""
        total = float(np.broadcast_to(self.weights, self.y.shape).sum())
        return self.spectrum.mean_squares * (total / self.shape[1])

    def size(self, theta: Array) -> float:
        """Return the root mean square of the terms that a score and its residual add up."""
        return sqrt(self.at_zero + float(self.diagonal @ row_squares(theta)))

    def rounding(self, at: Evaluation, value: float) -> Rounding:
        error = self.precision * self.size(at.theta)
        residual = sqrt(float(at.fit.residual @ (at.fit.residual / self.weights)))
        return Rounding(
            error * (residual + error)
            + self.precision * abs(value)
            + self.offsets.rounding(row_squares(at.theta)),
            self.precision * residual * sqrt(self.diagonal.max()),
            self.precision * residual * sqrt(self.diagonal.sum()),
        )

    def residual_change(self, fit: Fit, X: Array) -> Array:
        """Return how the residuals fall along a direction, while the intercept follows."""
        change = fit.curvature * self.entries.scores(X)
        if self.has_intercept:
            sums = self.entries.sums
            mean = sums(change) / np.maximum(sums(fit.curvature), _TINY)
            change -= fit.curvature * self.entries.spread(mean)
        return change

    def hessian_times(self, at: Evaluation, X: Array) -> Array:
        return self.entries.transposed_times(self.residual_change(at.fit, X))

    def prox(self, rho: float, near: Evaluation, exact: bool) -> NewtonProx:
        return NewtonProx(self, rho, near)

    def preconditioner(self, at: Evaluation, rho: float) -> Callable[[Array], Array]:
        curvatures = self.entries.sums(at.fit.curvature)
        return self.spectrum.inverse(curvatures, rho + 2 * self.ridge, self.entries.cost)

    def rows(self, chosen: Array) -> Self:
        entries = self.entries.with_features(chosen)
        shared = self.spectrum.design is self.entries.G
        return self._restricted(
            lambda X: X[chosen],
            entries=entries,
            offsets=self.offsets._replace(G=self.offsets.G[chosen]),
            spectrum=Spectrum(entries.G if shared else self.spectrum.design.columns(chosen)),
        )

    def columns(self, chosen: Array) -> Self:
        (entries, kept), fit = self.entries.with_targets(chosen), self.origin.fit
        left_out = np.delete(self.column_values(self.origin), chosen).sum()
        return self._restricted(
            lambda X: X.take(chosen, axis=1),
            fit=Fit(
                fit.scores[kept], fit.intercept[chosen], fit.residual[kept], fit.curvature[kept]
            ),
            entries=entries,
            y=self.y[kept],
            weights=self.weights[kept] if np.ndim(self.weights) else self.weights,
            offsets=self.offsets._replace(Y=self.offsets.Y[chosen]),
            constant=self.constant + float(left_out),
        )

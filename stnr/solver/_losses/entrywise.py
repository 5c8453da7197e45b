"""A loss summed over the known entries of Y: any but the paper's, or that one with missing targets.

Each target has its own rows and curvatures, so centring does not remove the intercept or the
covariates. Every evaluation fits that free part instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, sqrt
from typing import Any, Self

import numpy as np

from .._checks import Array
from .._families import Family
from .._lazy import lazy
from .._linalg import column_dots, row_squares
from .centring import Centring
from .design import Design
from .entries import Entries
from .few_missing import FewMissing
from .free_part import Fit, FreePart
from .interface import Evaluation, Loss, LossProx, Rounding, zeros_like
from .linear_system import LinearSystem
from .newton import NewtonProx
from .per_target import TargetSpectra, exact_inverse, hessians, needs_exact_inverse
from .preconditioner import Spectrum
from .residual import Residual
from .separation import Separation

# The last move of the free part's scores, from a nearby evaluation and without one. The error left
# is its square, and fades as the iterates settle.
_NEAR_ACCURACY, _ACCURACY = 0.1, 1e-7
# Past this condition number an eigendecomposition inverts too few digits to stand alone.
_MOST_CONDITION = 1e10


@dataclass(frozen=True, eq=False, kw_only=True)
class EntrywiseLoss(Loss):
    family: Family
    entries: Entries
    y: Array
    weights: Any  # each entry's share of the mean, or one number for all
    row_weights: Array  # with a mean of 1, as in the `spectrum`
    offset: Array | None = None
    free_part: FreePart
    centring: Centring
    separation: Separation | None = None  # of the whole problem, which alone gives an answer
    spectrum: Spectrum
    constant: float = 0.0  # the loss of the targets that `columns` left out

    @classmethod
    def of(cls, design: Design, **fields: Any) -> Self:
        """Build the loss. `design` is G centred and weighted, for the preconditioner."""
        zero = np.zeros((design.shape[1], len(fields["entries"].counts)))
        loss = cls(
            origin=Evaluation(zero, zero),
            at_zero=0.0,
            n=design.shape[0],
            spectrum=Spectrum(design),
            **fields,
        )
        scores = zeros_like(loss.y) if loss.offset is None else loss.offset
        fit = loss.free_part.fit(loss._derivatives, scores, loss.free_part.start(scores), _ACCURACY)
        origin = Evaluation(zero, loss.entries.transposed_times(fit.residual), fit)
        loss = replace(loss, origin=origin, at_zero=loss.value(origin))
        if loss.at_zero <= loss.stiffness * (10 * loss.precision * loss.size(origin)) ** 2:
            # The free part fits every target, and the gradient is only rounding.
            return replace(loss, origin=origin._replace(M=zero))
        return loss

    def evaluate(self, theta: Array, near: Evaluation | None = None) -> Evaluation:
        scores = self.entries.scores(theta).astype(float, copy=False)
        if self.offset is not None:
            scores += self.offset
        return self._from_scores(theta, scores, near)

    def extrapolate(self, new: Evaluation, old: Evaluation, momentum: float) -> Evaluation:
        scores = new.fit.scores + momentum * (new.fit.scores - old.fit.scores)
        return self._from_scores(new.theta + momentum * (new.theta - old.theta), scores, new)

    def _from_scores(self, theta: Array, scores: Array, near: Evaluation | None) -> Evaluation:
        last = near or self.origin
        guess = last.fit.free
        if guess.size and self.spectrum.means is not None:
            guess = guess - self.spectrum.means @ (theta - last.theta)
        accuracy = _NEAR_ACCURACY if near else _ACCURACY
        fit = self.free_part.fit(self._derivatives, scores, guess, accuracy)
        M = self.entries.transposed_times(fit.residual.astype(theta.dtype, copy=False))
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

    def scores(self, at: Evaluation) -> Array:
        """Return the whole scores of the known entries."""
        return at.fit.scores + self.free_part.scores(at.fit.free)

    def column_values(self, at: Evaluation) -> Array:
        """Return each target's part of f."""
        data = self.entries.sums(self.weights * self.family.loss(self.scores(at), self.y))
        return data + self._column_terms(at.theta)

    def value(self, at: Evaluation) -> float:
        return self.constant + float(self.column_values(at).sum())

    def most_at(self, theta: Array) -> float:
        return inf if self.family.is_for_counts else self._most_of_quadratic(theta, self.diagonal)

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

    def free_coefficients(self, theta: Array, at: Evaluation | None) -> Array:
        if at is None or at.theta is not theta:
            at = self.evaluate(theta) if theta.any() else self.origin
        found = self.centring.coefficients(theta, at.fit.free)
        if self.separation:
            found += self.centring.basis.without_intercept(self.separation.push(theta, at.fit.free))
        return found

    def dual(self, at: Evaluation) -> Residual:
        M = at.M if self.linear is None else at.M - self.linear
        ridge_terms = self.ridge * column_dots(at.theta, at.theta) if self.ridge else 0.0
        return Residual(self, at.fit, at.fit.residual, M, ridge_terms)

    @lazy
    def diagonal(self) -> Array:
        """Each feature's mean square, on the scale of half the squared loss's Hessian."""
        total = float(np.broadcast_to(self.weights, self.y.shape).sum())
        return (self.spectrum.mean_squares + self.centring.cancelled) * (total / self.shape[1])

    @lazy
    def stiffness(self) -> float:
        """The mean curvature over the squared loss's, if it is more, as for large counts."""
        return max(float(self.origin.fit.curvature.sum()) / 2, 1.0)

    @lazy
    def _level(self) -> float:
        """The mean square of the offset's part of a score."""
        return 0.0 if self.offset is None else float((self.weights * self.offset**2).sum())

    def _fitted(self, at: Evaluation) -> Any:
        """Return the free part's coefficients; 0 if centring alone has dealt with it."""
        return at.fit.free if at.fit.free.size else 0.0

    def size(self, at: Evaluation) -> float:
        """Return the root mean square of the terms that a score and its residual add up."""
        free = float(np.vdot(at.fit.free, at.fit.free)) / self.shape[1] + self._level
        free += self.centring.cancelled_in_targets(self._fitted(at))
        spread = self.at_zero / self.stiffness
        return sqrt(spread + free + float(self.diagonal @ row_squares(at.theta)))

    def rounding(self, at: Evaluation, value: float) -> Rounding:
        error = self.precision * self.size(at)
        residual = sqrt(float(at.fit.residual @ (at.fit.residual / self.weights)))
        moved = self.centring.rounding(row_squares(at.theta), self._fitted(at))
        return Rounding(
            error * residual + self.stiffness * (error**2 + moved) + self.precision * abs(value),
            self.precision * residual * sqrt(self.diagonal.max()),
            self.precision * residual * sqrt(self.diagonal.sum()),
        )

    def residual_change(self, fit: Fit, moves: Array) -> Array:
        """Return how the residuals fall as the scores move, while the free part follows."""
        return self.free_part.balanced(fit.curvature * moves, fit.curvature)

    def hessian_times(self, at: Evaluation, X: Array) -> Array:
        change = self.residual_change(at.fit, self.entries.scores(X))
        return self.entries.transposed_times(change.astype(X.dtype, copy=False))

    def hessians(self, at: Evaluation, rows: Array, columns: Array) -> Array:
        return hessians(self, at.fit.curvature, rows, columns)

    @property
    def cost(self) -> float:
        return 2 * self.entries.cost

    @lazy
    def _exact_inverses(self) -> tuple[FewMissing, TargetSpectra]:
        """The ways to invert the squared loss's Hessians, which never change."""
        return FewMissing(self), TargetSpectra(self)

    def _exact_inverse(self, rho: float) -> FewMissing | TargetSpectra | None:
        ways = (self.plain or self)._exact_inverses if self.family.is_quadratic else ()
        return next((way for way in ways if way.pay_off(rho + 2 * self.ridge)), None)

    def has_direct_prox(self, rho: float) -> bool:
        is_exact = self.curvature < _MOST_CONDITION * (rho + 2 * self.ridge)
        return is_exact and self._exact_inverse(rho) is not None

    def prox(self, rho: float, near: Evaluation, exact: bool) -> LossProx:
        if self.has_direct_prox(rho):
            return LinearSystem(self, rho, near, self.preconditioner(near, rho))
        return NewtonProx(self, rho, near)

    def preconditioner(self, at: Evaluation, rho: float) -> Callable[[Array], Array]:
        shift = rho + 2 * self.ridge
        if way := self._exact_inverse(rho):
            return way.inverse(shift)
        if not self.family.is_quadratic and needs_exact_inverse(self, at.fit.curvature):
            return exact_inverse(self, at.fit.curvature, shift)
        curvatures = self.entries.sums(at.fit.curvature)
        return self.spectrum.inverse(curvatures, shift, self.entries.cost, at.M.dtype)

    def rows(self, chosen: Array) -> Self:
        entries = self.entries.with_features(chosen)
        shared = self.spectrum.design is self.entries.G
        return self._restricted(
            lambda X: X[chosen],
            entries=entries,
            centring=self.centring.rows(chosen),
            separation=None,
            spectrum=Spectrum(entries.G if shared else self.spectrum.design.columns(chosen)),
        )

    def columns(self, chosen: Array) -> Self:
        (entries, kept), fit = self.entries.with_targets(chosen), self.origin.fit
        left_out = np.delete(self.column_values(self.origin), chosen).sum()
        return self._restricted(
            lambda X: X.take(chosen, axis=1),
            fit=Fit(fit.scores[kept], fit.free[:, chosen], fit.residual[kept], fit.curvature[kept]),
            entries=entries,
            y=self.y[kept],
            weights=self.weights[kept] if np.ndim(self.weights) else self.weights,
            offset=None if self.offset is None else self.offset[kept],
            free_part=self.free_part.with_targets(entries, chosen),
            centring=self.centring.columns(chosen),
            separation=None,
            constant=self.constant + float(left_out),
        )

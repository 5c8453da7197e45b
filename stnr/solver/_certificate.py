"""The duality gap: what makes "converged" a proof.

Any residual R gives a lower bound on the optimum, its dual objective, provided that its negative
gradient M splits as A + S with ‖A‖₂ ≤ α and S within β. The residual of an iterate nearly does.
Scaling it down until it fits loses in proportion to the iterate's error. First correcting it in
the directions in which A sticks out of its ball loses only in proportion to the square.

Rounding is paid for twice: M must fit with its error to spare, and the error of the loss's value
is taken off the bound and added to the objective.
"""

from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from ._algorithms.iterate import Iterate
from ._checks import Array
from ._linalg import dot, norm, right_singular, spectral_norm
from ._losses.interface import ROUNDING, Dual, Evaluation, Loss, Rounding
from ._penalty.norms import Penalty

# A correction moves no part of M by more than a tenth of β. So zero rows of Θ whose M is below
# this share of β stay within β, and the certificate need not be shown them.
IRRELEVANT = 0.9
# The share of the tolerance by which an objective may be overstated, to find it faster.
OBJECTIVE_SLACK = 1e-3
# The share of the tolerance that a gap must reach before the remaining bounds are skipped.
_ROOM = 0.9


class Certified(NamedTuple):
    """An iterate, and the two numbers between which the optimum lies."""

    iterate: Iterate
    n_iter: int
    objective: float
    bound: float
    rounding: float  # how far off the objective may be
    sigma: Array | None = None  # Θ's singular values, if known; trailing zeros may be missing
    proven: float | None = None  # a closed form's gap, which needs no bound

    @property
    def gap(self) -> float:
        if self.proven is not None:
            return max(self.proven, ROUNDING)
        # A bound above the objective shows that something has gone wrong, and proves nothing.
        if not 0 < self.bound <= self.objective + self.rounding:
            return inf
        return (max(self.objective - self.bound, 0.0) + self.rounding) / self.bound

    def proving(self, tol: float) -> float:
        """Return a bound that would prove `tol`, with room to spare for pruning."""
        return (self.objective + self.rounding) / (1 + _ROOM * tol) if tol else inf

    def with_bound(self, earlier: float) -> "Certified":
        """Take an earlier point's bound, if it is better and this objective does not refute it."""
        usable = self.bound < earlier <= self.objective + self.rounding
        return self._replace(bound=earlier) if usable else self


def scored(loss: Loss, penalty: Penalty, it: Iterate, n_iter: int, tol: float = 0.0) -> Certified:
    """Find the objective, to a small part of `tol`, and leave the bound at zero."""
    it = it.in_double()
    size, sigma = penalty.value(it.theta, OBJECTIVE_SLACK * tol)
    if it.at is None and it.anchor is not None and (quadratic := loss.quadratic()):
        value, rounding = quadratic.value_alone(it.theta)  # the bound will use the anchor's M
    else:
        it = it._replace(at=(at := it.evaluated(loss)))
        value = loss.value(at)
        rounding = loss.rounding(at, value).value
    return Certified(it, n_iter, value + size, 0.0, rounding, sigma)


def certify(loss: Loss, penalty: Penalty, it: Iterate, n_iter: int, tol: float = 0.0) -> Certified:
    return bounded(loss, penalty, scored(loss, penalty, it, n_iter, tol), tol)


def bounded(loss: Loss, penalty: Penalty, point: Certified, tol: float = 0.0) -> Certified:
    """Give a scored point its bound. One that proves `tol` is not improved any further."""
    it = point.iterate
    at = it.evaluated(loss) if it.anchor is None else loss.evaluate(it.anchor, it.at)
    rounding = loss.rounding(at, point.objective)
    return point._replace(bound=lower_bound(loss, penalty, at, rounding, it, point.proving(tol)))


def lower_bound(
    loss: Loss,
    penalty: Penalty,
    at: Evaluation,
    rounding: Rounding,
    guess: Iterate,
    enough: float = inf,
    shown: Array | None = None,
) -> float:
    """Bound the optimum from the residual at one point. `guess` suggests how to split its M.

    With `shown`, all other rows are IRRELEVANT, and `guess` leaves them out.
    """
    dual, theta, M = loss.dual(at), at.theta, at.M
    if shown is not None:
        slack = (1 - IRRELEVANT) * float(np.min(penalty.thresholds))
        slack /= penalty.sparsity.size_of_ones(M.shape[1])
        dual, penalty = dual.rows(shown, slack), penalty.rows(shown)
        M = dual.M if loss.linear is None else M[shown]
    balls, bound = _Balls(penalty, rounding, loss.linear_norm), 0.0
    enough += rounding.value
    rest = M - guess.A if penalty.beta else M
    A = M - penalty.subgradient(guess.theta, rest) if penalty.beta else M
    if penalty.alpha:
        bound = _by_spectrum(dual, balls, A, guess.rank, enough)
    if penalty.beta and bound < enough:
        bound = max(bound, _by_parts(dual, balls, guess.A, rest, bound))
    if loss.ridge and bound < enough:
        # Or let strong convexity pay for what does not fit, at the price of its square.
        excess = penalty.split(M, M - A).rest if penalty.alpha or penalty.beta else M
        price = (norm(excess) + rounding.matrix) ** 2 / (4 * loss.ridge)
        theta = theta if shown is None else theta[shown]
        bound = max(bound, dual.value(1.0) - dot(excess, theta) - price)
    return max(bound - rounding.value, 0.0)


class _Balls(NamedTuple):
    """The two dual balls, and how far a residual must be scaled down to fit into them."""

    penalty: Penalty
    rounding: Rounding
    linear_norm: float  # of the loss's linear term, which is part of A and is not scaled

    def spectral_limit(self, size: float, error: float) -> float:
        alpha = self.penalty.alpha
        return (alpha - self.linear_norm) / (max(size + error, alpha) - self.linear_norm)

    def column_limits(self, S: Array) -> Array:
        beta = self.penalty.beta
        return beta / np.maximum(self.penalty.column_levels(S, self.rounding.entry), beta)


def _by_parts(dual: Dual, balls: _Balls, A: Array, S: Array, to_beat: float) -> float:
    """Charge the excess to S, and shrink each column until it fits, or all of them alike."""
    limits = balls.column_limits(S)
    least = float(limits.min())
    each = None if balls.linear_norm else dual.shrunk(limits)

    def bound(limit: float) -> float:
        return max(dual.value(min(limit, least)), each.value(limit) if each else 0.0)

    if (unchecked := bound(1.0)) <= to_beat or not (balls.linear_norm or A.any()):
        return unchecked
    limit = balls.spectral_limit(spectral_norm(A), 0.0)  # A may stick out of its own ball
    return unchecked if limit == 1 else bound(limit)


def _by_spectrum(dual: Dual, balls: _Balls, A: Array, rank: int, enough: float) -> float:
    """Charge the excess to A, after a correction that puts its edge back at α."""
    alpha, error, (sigma, V) = balls.penalty.alpha, balls.rounding.matrix, right_singular(A)
    plain = dual.value(balls.spectral_limit(sigma.max(initial=0), error))
    edge = min(max(rank, int(np.count_nonzero(sigma > alpha))), len(sigma))
    if plain >= enough or not edge:
        return plain
    with suppress(np.linalg.LinAlgError):
        if better := dual.corrected(A, sigma[:edge], V[:, :edge], alpha):
            limit = balls.spectral_limit(spectral_norm(A + (better.M - dual.M)), error)
            return max(plain, better.value(limit))
    return plain

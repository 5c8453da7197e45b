"""The duality gap: what makes "converged" a proof.

Take any Θ, with residual R and pull M. The point tR is feasible for the dual problem whenever tM
splits as A + S with ‖A‖₂ ≤ α and max|S| ≤ β, and its value t⟨M, Θ⟩ + t(2 − t) f(Θ) is then below
the optimum.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from .checks import Array
from .iterate import Iterate
from .loss import SquaredLoss
from .penalty import Penalty, spectral_norm

# The objective and the bound are differences of terms the size of f(0), and round accordingly.
ROUNDING = 1e-15


class Certified(NamedTuple):
    """An iterate, and the two numbers between which the optimum lies."""

    iterate: Iterate
    n_iter: int
    objective: float
    bound: float  # infinity marks a closed form, which is exact up to rounding


def relative_gap(objective: float, bound: float, at_zero: float) -> float:
    if bound == inf:
        return ROUNDING
    slack = max(objective - bound, 0.0) + ROUNDING * at_zero
    return slack / bound if bound > 0 else (inf if slack else 0.0)


def certify(loss: SquaredLoss, penalty: Penalty, it: Iterate, n_iter: int) -> Certified:
    theta, M = it.theta, it.pull(loss)
    f = loss.value(theta, M)
    objective, it = f + penalty.value(theta), it._replace(M=M)
    if it.anchor is not None:
        theta, M = it.anchor, loss.pull(it.anchor)
        f = loss.value(theta, M)
    return Certified(it, n_iter, objective, lower_bound(f, loss.ridge, penalty, theta, M, it.A))


def lower_bound(
    f: float, ridge: float, penalty: Penalty, theta: Array, M: Array, A: Array
) -> float:
    """Bound the optimum, given the loss f and the pull M at Θ, and a guess A at M's first part."""
    inner, rest = float(np.vdot(M, theta)), M - A
    S = penalty.clip_entries(rest)
    # Whatever the two balls cannot hold is charged to the one that has more room for it.
    feasible = max(
        penalty.alpha / max(spectral_norm(M - S), penalty.alpha) if penalty.alpha else 0.0,
        penalty.beta / max(rest.max(), -rest.min(), penalty.beta) if penalty.beta else 0.0,
    )
    t = min(feasible, max(1 + inner / (2 * f), 0.0) if f else 1.0)
    bound = t * inner + t * (2 - t) * f
    if ridge:
        # Or strong convexity pays for it, which costs only its square.
        excess = penalty.split(M, S).rest
        bound = max(bound, f + np.vdot(M - excess, theta) - np.vdot(excess, excess) / (4 * ridge))
    return float(bound)

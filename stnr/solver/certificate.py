"""A lower bound on the optimum from any Θ: what makes the reported gap a proof.

With R the residual at Θ and M its pull, tR is feasible for the dual problem whenever tM splits as
A + S with ‖A‖₂ ≤ α and max|S| ≤ β. Its value, t⟨M, Θ⟩ + t(2 − t) f(Θ), is below the optimum.
"""

import numpy as np

from .checks import Array
from .loss import SquaredLoss
from .penalty import Penalty, spectral_norm


def lower_bound(loss: SquaredLoss, penalty: Penalty, theta: Array, M: Array, A: Array) -> float:
    """Bound the optimum from below, given the pull M at Θ and a guess A at its trace-norm part."""
    f, inner = loss.value(theta, M), float(np.vdot(M, theta))
    S = penalty.clip_entries(M - A)
    best_scale = max(1 + inner / (2 * f), 0.0) if f else 1.0
    t = min(best_scale, _feasible_scale(penalty, M, A, S))
    bound = t * inner + t * (2 - t) * f
    if loss.ridge:
        # Strong convexity pays for whatever part of M the two balls cannot hold.
        U = S + penalty.clip_spectrum(M - S)[0]
        excess = M - U
        bound = max(bound, f + np.vdot(U, theta) - np.vdot(excess, excess) / (4 * loss.ridge))
    return float(bound)


def _feasible_scale(penalty: Penalty, M: Array, A: Array, S: Array) -> float:
    """Return a t for which tM is feasible, by charging the excess to either ball."""
    alpha, beta = penalty
    tiny = np.finfo(float).tiny
    by_spectrum = min(alpha / max(spectral_norm(M - S), tiny), 1.0) if alpha else 0.0
    by_entries = min(beta / max(float(np.abs(M - A).max()), tiny), 1.0) if beta else 0.0
    return max(by_spectrum, by_entries)

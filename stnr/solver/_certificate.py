"""The duality gap: what makes "converged" a proof.

Take any Θ, with residual R, loss f and pull M, and any k × k matrix T. The point RT is feasible
for the dual problem if MT splits as A + S with ‖A‖₂ ≤ α and max|S| ≤ β, and then

    optimum ≥ ⟨MT, Θ⟩ + f − ‖R − RT‖²/N ≥ ⟨MT, Θ⟩ + f − f ‖I − T‖².

The usual choice is a multiple of I, which loses in proportion to Θ's error. Shrinking only the
directions in which M − S sticks out of the spectral ball loses in proportion to its square.
"""

from contextlib import suppress
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ._checks import Array
from ._iterate import Iterate
from ._loss import SquaredLoss
from ._penalty import Penalty, dot, norm, right_singular, spectral_norm

# The objective and the bound are differences of terms the size of f(0), and round accordingly.
ROUNDING = 1e-15
# T moves no entry of M by more than a tenth of its row's largest. So zero rows of Θ whose pull is
# below this share of β stay inside the ℓ1 ball, and `lower_bound` need not be shown them.
IRRELEVANT = 0.9


class Certified(NamedTuple):
    """An iterate, and the two numbers between which the optimum lies."""

    iterate: Iterate
    n_iter: int
    objective: float
    bound: float  # infinity marks a closed form, which is exact up to rounding
    sigma: Array | None = None  # Θ's singular values, if known; trailing zeros may be missing


def relative_gap(objective: float, bound: float, at_zero: float) -> float:
    if bound == inf:
        return ROUNDING
    return (max(objective - bound, 0.0) + ROUNDING * at_zero) / bound if bound > 0 else inf


def scored(loss: SquaredLoss, penalty: Penalty, it: Iterate, n_iter: int) -> Certified:
    """Find the objective, and leave the bound at zero."""
    M, (size, sigma) = it.pull(loss), penalty.value(it.theta)
    return Certified(it._replace(M=M), n_iter, loss.value(it.theta, M) + size, 0.0, sigma)


def certify(loss: SquaredLoss, penalty: Penalty, it: Iterate, n_iter: int) -> Certified:
    point = scored(loss, penalty, it, n_iter)
    at, M = (
        (it.theta, point.iterate.pull(loss))
        if it.anchor is None
        else (it.anchor, loss.pull(it.anchor))
    )
    return point._replace(bound=lower_bound(loss.value(at, M), loss.ridge, penalty, at, M, it))


def lower_bound(
    f: float, ridge: float, penalty: Penalty, theta: Array, M: Array, guess: Iterate
) -> float:
    """Bound the optimum from the loss f and the pull M at Θ. `guess` suggests how to split M."""
    alpha, beta = penalty
    rest = M - guess.A
    S = penalty.subgradient(guess.theta, rest)
    bound = max(_by_spectrum(f, alpha, theta, M, M - S, guess.rank), 0.0) if alpha else 0.0
    if beta:
        bound = max(bound, _by_entries(f, penalty, theta, M, guess.A, rest, bound))
    if ridge:
        # Or let strong convexity pay for it, at the price of its square.
        excess = penalty.split(M, S).rest
        bound = max(bound, f + dot(M - excess, theta) - norm(excess) ** 2 / (4 * ridge))
    return float(bound)


def _scaled(f: float, inner: float, limit: float, bend: float = 0.0) -> float:
    """Return the bound for T = t(I + D), with t ≤ `limit`, ‖D‖ ≤ `bend`, ⟨M + MD, Θ⟩ = `inner`."""
    t = min(limit, max(1 + inner / (2 * f), 0.0)) if f else limit
    return t * inner + f - f * (1 - t + t * bend) ** 2


def _by_entries(
    f: float, penalty: Penalty, theta: Array, M: Array, A: Array, S: Array, to_beat: float
) -> float:
    """Charge the excess to S, and shrink each column until it fits, or all of them alike."""
    shrink = penalty.beta / np.maximum(np.abs(S).max(axis=0), penalty.beta)
    inner, least = np.einsum("ij,ij->j", M, theta), float(shrink.min())

    def bound(limit: float) -> float:
        alike = _scaled(f, float(inner.sum()), min(limit, least))
        return max(alike, _scaled(f, dot(shrink, inner), limit, 1 - least))

    if (hope := bound(1.0)) <= to_beat or not A.any():
        return hope
    return bound(min(penalty.alpha / spectral_norm(A), 1.0))  # A may stick out of its own ball


def _by_spectrum(f: float, alpha: float, theta: Array, M: Array, A: Array, rank: int) -> float:
    """Charge the excess to A, and take one Newton step on T to put its edge back at α."""
    sigma, V = right_singular(A)
    plain = _scaled(f, dot(M, theta), alpha / sigma.max(initial=alpha))
    edge = max(rank, int(np.count_nonzero(sigma > alpha)))
    sigma, V = sigma[:edge], V[:, :edge]
    MV = M @ V
    with suppress(np.linalg.LinAlgError):
        X = np.linalg.solve((A @ V).T @ MV, np.diag(sigma * (alpha - sigma)))
        if (bend := norm(X)) * sqrt(M.shape[1]) <= 1 - IRRELEVANT:
            shift = MV @ (X @ V.T)
            limit = alpha / max(spectral_norm(A + shift), alpha)
            return max(plain, _scaled(f, dot(M, theta) + dot(shift, theta), limit, bend))
    return plain

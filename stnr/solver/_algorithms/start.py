"""Where a solve begins."""

import numpy as np

from .._checks import Array
from .._linalg import norm
from .._losses.interface import Loss
from .._penalty.norms import Penalty
from .iterate import Iterate

# A start this many times worse than Θ = 0 has nothing to offer, and costs digits to cancellation.
_USELESS = 1e4


def cold_start(loss: Loss) -> Iterate:
    zero = np.zeros(loss.shape)
    return Iterate(zero, zero, at=loss.origin)


def starting_point(loss: Loss, penalty: Penalty, theta: Array, A: Array | None = None) -> Iterate:
    """Start from this Θ, unless it is useless. Find the dual variable A if none is given."""
    if not theta.any():
        return cold_start(loss)
    theta, at = theta.copy(), None
    most = _USELESS * loss.at_zero - (penalty.alpha + penalty.beta) * norm(theta)
    if not loss.most_at(theta) <= most:
        value = loss.value(at := loss.evaluate(theta))
        if not value + loss.rounding(at, value).value <= most:
            return cold_start(loss)
    if not penalty.alpha:
        return Iterate(theta, np.zeros(theta.shape), at=at)
    if A is not None:
        return Iterate(theta, A, at=at)
    # An optimal Θ is the prox of its own gradient step, and that prox finds the dual variable.
    at = at or loss.evaluate(theta)
    Z, A = at.M + 4 * norm(at.M) / (norm(theta) or 1.0) * theta, np.zeros(theta.shape)
    for _ in range(4):
        A = penalty.double_split(Z, A).A
    return Iterate(theta, A, at=at)

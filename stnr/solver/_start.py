"""Where a solve begins."""

from typing import Any

import numpy as np

from . import _checks as checks
from ._iterate import Iterate
from ._loss import SquaredLoss
from ._penalty import Penalty, norm
from ._solution import Solution


def cold_start(loss: SquaredLoss) -> Iterate:
    zero = np.zeros(loss.C.shape)
    return Iterate(zero, zero, M=loss.C)


def starting_point(loss: SquaredLoss, penalty: Penalty, init: Any) -> Iterate:
    """Turn the user's `init`, which is nothing, a Solution or a Θ, into primal and dual values."""
    if init is None:
        return cold_start(loss)
    theta = checks.columns(init.theta if isinstance(init, Solution) else init, "init")
    if theta.shape != loss.C.shape:
        raise ValueError(f"init must have Θ's shape {loss.C.shape}, but has shape {theta.shape}")
    if not theta.any():
        return cold_start(loss)
    if isinstance(init, Solution) and init.alpha and init._dual is not None:
        return Iterate(theta, penalty.alpha / init.alpha * init._dual)
    # An optimal Θ is the prox of its own gradient step, and that prox finds the dual variable.
    M, A = loss.pull(theta), np.zeros(theta.shape)
    Z = M + 4 * norm(M) / norm(theta) * theta
    for _ in range(4):
        A = penalty.double_split(Z, A).A
    return Iterate(theta, A, M=M)

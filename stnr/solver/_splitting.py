"""The two methods that only `solver="auto"` uses. Both split the loss from the whole penalty.

Their state is Z and the prox's dual variable A, so Anderson acceleration hastens the prox too.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from ._checks import Array
from ._fixed_point import Map, run, suits_single_precision
from ._iterate import Iterate
from ._loss import LossProx, SquaredLoss
from ._options import SolverOptions
from ._penalty import Penalty, Split, norm


class _RoughProx:
    """A few warm sweeps of AG's inner loop.

    Two do while Θ has full rank. Otherwise the prox is what holds a method back, and more of them
    pay: at once where they cost little beside the loss's step, and later elsewhere.
    """

    def __init__(self, loss: SquaredLoss, penalty: Penalty) -> None:
        self._penalty = penalty
        self._rank = self._full = min(loss.C.shape)
        self._wait = 0 if 4 * self._full < loss.hessian.side else 30
        self.last_move = inf

    def __call__(self, Z: Array, A: Array) -> Split:
        self._wait -= 1
        if self._rank < self._full and self._wait < 0:
            split = self._penalty.fine_split(Z, A, self.last_move / 15)
        else:
            split = self._penalty.double_split(Z, A)
        self._rank = split.rank
        return split


def admm(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Take the loss's step by a linear system, which makes its conditioning harmless."""
    prox = _RoughProx(loss, penalty)

    def build(it: Iterate, rho: float) -> Map:
        loss_prox = LossProx(loss, rho, it.theta, exact=not suits_single_precision(loss), M=it.M)

        def step(state: Array, relax: float) -> tuple[Array, Iterate, float]:
            Z, after = state[0], np.empty_like(state)
            rho_Psi, A, S, rank = prox(Z, state[1])
            theta = loss_prox(2 * rho_Psi - Z)
            move = rho * theta - rho_Psi
            after[0], after[1], prox.last_move = Z + relax * move, A, norm(move)
            return after, Iterate(rho_Psi / rho, A, rank, "admm", anchor=theta, S=S), prox.last_move

        dual = it.A + it.S
        return Map(np.stack([rho * loss_prox(rho * it.theta - dual) + dual, it.A]), step, loss_prox)

    return run(build, loss, penalty, start, options)


def proximal_gradient(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Take a gradient step of length 1/ρ instead, which is as good where ρ is large anyway."""
    prox = _RoughProx(loss, penalty)

    def build(it: Iterate, rho: float) -> Map:
        def step(state: Array, _relax: float) -> tuple[Array, Iterate, float]:
            Z, after = state[0], np.empty_like(state)
            rho_theta, A, S, rank = prox(Z, state[1])
            M = loss.pull(theta := rho_theta / rho)
            after[0], after[1] = rho_theta + M, A
            prox.last_move = norm(after[0] - Z)
            return after, Iterate(theta, A, rank, "pg", M, S=S), prox.last_move

        return Map(np.stack([rho * it.theta + it.pull(loss), it.A]), step)

    # The step is stable down to half the largest curvature.
    return run(build, loss, penalty, start, options, least_rho=0.7 * loss.largest_curvature)

"""The methods that only `solver="auto"` uses. All split the loss from the whole penalty.

Their state is Z = ρΨ + A + S and the prox's dual variable A, so Anderson acceleration hastens the
prox too. At the optimum A + S is the negative gradient M at Ψ, and each moves Z by

    ρ (P + ρI)⁻¹ (M − A − S).

With the loss's Hessian for P that is ADMM, with a model of it linearised ADMM, and with P = 0
the proximal gradient method.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from .._checks import Array
from .._linalg import norm
from .._losses.interface import Loss
from .._losses.squared import SquaredLoss
from .._options import SolverOptions
from .._penalty.norms import Penalty, Split
from .fixed_point import Map, run, suits_single_precision
from .iterate import Iterate

# The prox is solved to a step's move over this. Finer costs sweeps, and rougher costs steps.
_PROX_FINENESS = 15
# The steps to wait before fine sweeps, where those cost as much as the loss's step.
_ROUGH_STEPS = 30
# ρ's least share of the largest curvature. A gradient step is stable down to a half, but the
# curvature is estimated from below.
_STABLE_SHARE = 0.7


class _RoughProx:
    """A few warm sweeps of AG's inner loop.

    Two do while Θ has full rank. Otherwise the prox is what holds a method back, and more of them
    pay: at once where they cost little beside the loss's step, and later elsewhere.
    """

    def __init__(self, loss: Loss, penalty: Penalty) -> None:
        self._penalty, quadratic = penalty, loss.quadratic()
        self._rank = self._full = min(loss.shape)
        side = quadratic.hessian.side if quadratic else loss.n
        self._wait = 0 if 4 * self._full < side else _ROUGH_STEPS
        self.last_move = inf

    def __call__(self, Z: Array, A: Array) -> Split:
        self._wait -= 1
        if self._rank < self._full and self._wait < 0:
            split = self._penalty.fine_split(Z, A, self.last_move / _PROX_FINENESS)
        else:
            split = self._penalty.double_split(Z, A)
        self._rank = split.rank
        return split


def admm(loss: Loss, penalty: Penalty, start: Iterate, options: SolverOptions) -> Iterator[Iterate]:
    """Take the loss's own prox, which makes its conditioning harmless."""
    prox = _RoughProx(loss, penalty)

    def build(it: Iterate, rho: float) -> Map:
        loss_prox = loss.prox(rho, it.evaluated(loss), exact=not suits_single_precision(loss))

        def step(state: Array, relax: float) -> tuple[Array, Iterate, float]:
            Z, after = state[0], np.empty_like(state)
            rho_Psi, A, S, rank = prox(Z, state[1])
            theta = loss_prox(2 * rho_Psi - Z)
            move = rho * theta - rho_Psi
            after[0], after[1], prox.last_move = Z + relax * move, A, norm(move)
            return after, Iterate(rho_Psi / rho, A, rank, "admm", anchor=theta, S=S), prox.last_move

        dual = it.A + it.S
        first = np.stack([rho * loss_prox(rho * it.theta - dual) + dual, it.A])
        return Map(first, step, lambda it: loss_prox.recentre(it.anchor))

    return run(build, loss, penalty, start, options)


def linearised_admm(
    loss: Loss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Replace that prox by one preconditioned step, which costs a single evaluation."""
    prox = _RoughProx(loss, penalty)

    def build(it: Iterate, rho: float) -> Map:
        at = it.evaluated(loss)
        inverse = loss.preconditioner(at, rho)

        def step(state: Array, relax: float) -> tuple[Array, Iterate, float]:
            nonlocal at
            Z, after = state[0], np.empty_like(state)
            rho_Psi, A, S, rank = prox(Z, state[1])
            at = loss.evaluate(rho_Psi / rho, at)
            change = inverse(at.M - A - S)
            after[0], after[1], prox.last_move = Z + relax * rho * change, A, rho * norm(change)
            it = Iterate(at.theta, A, rank, "admm", at, at.theta + change, S)
            return after, it, prox.last_move

        def refresh(_: Iterate) -> None:
            nonlocal inverse
            inverse = loss.preconditioner(at, rho)  # the curvature falls as the fit sharpens

        dual = it.A + it.S
        return Map(np.stack([rho * (it.theta + inverse(at.M - dual)) + dual, it.A]), step, refresh)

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
            at = loss.evaluate(rho_theta / rho)
            after[0], after[1] = rho_theta + at.M, A
            prox.last_move = norm(after[0] - Z)
            return after, Iterate(at.theta, A, rank, "pg", at, S=S), prox.last_move

        return Map(np.stack([rho * it.theta + it.evaluated(loss).M, it.A]), step)

    return run(build, loss, penalty, start, options, _STABLE_SHARE * loss.largest_curvature)

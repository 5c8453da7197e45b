"""ADMM: the paper's two variants (supplement E), and a third that `solver="auto"` uses.

Each is written as a map on Z = ρΨ + Γ. Projecting Z on a dual ball gives the multiplier Γ, called
A for the trace norm and S for the ℓ1 norm, and what is left over is ρΨ. The loss then picks Θ, and
Z moves by ρ(Θ − Ψ). One loop runs all three.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from ._ag import ag
from ._anderson import Anderson
from ._checks import Array
from ._factor import MAX_SIDE
from ._iterate import Iterate
from ._loss import LossProx, SquaredLoss
from ._options import SolverOptions
from ._penalty import Penalty, norm
from ._rho import RhoTuner, first_rho

_OVER_RELAXATION = 1.6
_MAX_LASSO_STEPS = 1000


class _Map(NamedTuple):
    """A first state, and the step that gives the next state, the iterate and ‖ρ(Θ − Ψ)‖."""

    state: Array
    step: Callable[[Array, float], tuple[Array, Iterate, float]]
    loss_prox: LossProx | None = None


def admm1(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off the trace norm, which leaves a lasso problem to solve at each step."""

    def build(it: Iterate, rho: float) -> _Map:
        theta, accuracy = it.theta, inf

        def step(Z: Array, relax: float) -> tuple[Array, Iterate, float]:
            nonlocal theta, accuracy
            A, rank = penalty.clip_spectrum(Z)
            rho_Psi = Z - A
            inner = replace(loss, C=loss.C + rho_Psi - A, ridge=loss.ridge + rho / 2)
            theta, S, count = _lasso(inner, Penalty(0.0, penalty.beta), theta, accuracy)
            move = rho * theta - rho_Psi
            accuracy = norm(move) ** 2 / rho
            answer = theta if penalty.beta else rho_Psi / rho
            it = Iterate(answer, A, rank, "admm1", anchor=theta, S=S, sweeps=count)
            return Z + relax * move, it, norm(move)

        return _Map(rho * it.theta + it.A, step)

    return _run(build, loss, penalty, start, options)


def _lasso(
    loss: SquaredLoss, penalty: Penalty, theta: Array, accuracy: float
) -> tuple[Array, Array, int]:
    """Run AG until its steps are well below both its first one and ADMM's last."""
    steps = ag(loss, penalty, Iterate(theta, np.zeros_like(theta)), SolverOptions())
    it, count = next(steps), 1
    enough = max(1e-3 * min(it.progress, accuracy), 1e-28 * loss.at_zero)
    while it.progress > enough and count < _MAX_LASSO_STEPS:
        it, count = next(steps), count + 1
    return it.theta, penalty.subgradient(it.theta, it.pull(loss)), count


def admm2(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off both norms, which leaves a linear system that is factored once."""
    if (side := loss.hessian.side) > MAX_SIDE:
        raise ValueError(
            f"ADMM2 would have to factor a {side} × {side} matrix, and its limit is "
            f'{MAX_SIDE} × {MAX_SIDE}; use solver="auto" or solver="ag"'
        )
    rho1, rho2 = options._rhos or (1.0, 1.0)
    answer = 1 if penalty.beta else 0  # Ψ² has exact zeros, Ψ¹ an exact rank

    def build(it: Iterate, rho: float) -> _Map:
        rhos = np.array([rho, rho * rho2 / rho1])[:, None, None]
        loss_prox = LossProx(loss, rhos.sum(), it.theta, exact=True)

        def step(Z: Array, relax: float) -> tuple[Array, Iterate, float]:
            (A, rank), S = penalty.clip_spectrum(Z[0]), penalty.clip_entries(Z[1])
            rho_Psi = Z - (A, S)
            theta = loss_prox(rho_Psi[0] - A + rho_Psi[1] - S)
            move = rhos * theta - rho_Psi
            it = Iterate(rho_Psi[answer] / rhos[answer], A, rank, "admm2", anchor=theta, S=S)
            return Z + relax * move, it, rho * norm(move / rhos)

        theta = loss_prox(rhos.sum() * it.theta - it.A - it.S)
        return _Map(rhos * theta + (it.A, it.S), step, loss_prox)

    return _run(build, loss, penalty, start, options)


def admm(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off the whole penalty, and take its prox by a few warm sweeps of AG's inner loop.

    Two sweeps do while Θ has full rank. Otherwise the prox is what holds ADMM back, and more of
    them pay: at once where they cost little beside the linear system, and later elsewhere.
    """
    count, full = 0, min(loss.C.shape)
    rank, moved, patience = full, inf, 0 if 4 * full < loss.hessian.side else 30

    def build(it: Iterate, rho: float) -> _Map:
        loss_prox = LossProx(loss, rho, it.theta, exact=not _suits_single_precision(loss), M=it.M)

        def step(state: Array, relax: float) -> tuple[Array, Iterate, float]:
            nonlocal count, rank, moved
            (Z, A), after, count = state, np.empty_like(state), count + 1
            if rank < full and count > patience:
                rho_Psi, A, S, rank = penalty.fine_split(Z, A, moved / 15)
            else:
                rho_Psi, A, S, rank = penalty.double_split(Z, A)
            theta = loss_prox(2 * rho_Psi - Z)
            move = rho * theta - rho_Psi
            after[0], after[1], moved = Z + relax * move, A, norm(move)
            return after, Iterate(rho_Psi / rho, A, rank, "admm", anchor=theta, S=S), moved

        dual = it.A + it.S
        return _Map(
            np.stack([rho * loss_prox(rho * it.theta - dual) + dual, it.A]), step, loss_prox
        )

    return _run(build, loss, penalty, start, options)


def _suits_single_precision(loss: SquaredLoss) -> bool:
    """Z has C's scale. Tell whether the squares of its changes stay within float32's range."""
    return 1e-8 < norm(loss.C) < 1e12


def _run(
    build: Callable[[Iterate, float], _Map],
    loss: SquaredLoss,
    penalty: Penalty,
    it: Iterate,
    options: SolverOptions,
) -> Iterator[Iterate]:
    """Iterate the map, and build it again from the current point whenever ρ changes."""
    it = it._replace(M=it.pull(loss), S=np.zeros_like(it.A))
    if it.theta.any():
        it = it._replace(S=penalty.subgradient(it.theta, it.pull(loss) - it.A))
    rho = options._rhos[0] if options._rhos else first_rho(loss, penalty, it)
    relax, tuner = _OVER_RELAXATION if options.accelerate else 1.0, RhoTuner(loss, penalty, it)
    dtype = np.float32 if loss.C.size > 5000 and _suits_single_precision(loss) else np.float64
    while True:
        state, step, loss_prox = build(it, rho)
        # ADMM1's inexact steps would mislead the extrapolation.
        anderson = Anderson(state.size, dtype) if options.accelerate and loss_prox else None
        while True:
            previous, (after, it, move) = it.theta, step(state, relax)
            dual = rho * norm(it.theta - previous)
            it = it._replace(
                progress=move**2 / rho, primal_residual=move / rho, dual_residual=dual, rho=rho
            )
            yield it
            state = anderson.next(state, after) if anderson else after
            if tuner.is_due(it):
                if (tuned := tuner.retune(it)) != rho and options.adapt_rho:
                    rho = tuned
                    break
                if loss_prox and it.anchor is not None:
                    loss_prox.recentre(it.anchor)

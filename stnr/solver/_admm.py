"""The paper's two variants of ADMM (supplement E). The loss picks Θ, and Z moves by ρ(Θ − Ψ)."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ._ag import ag
from ._checks import Array
from ._factor import MAX_SIDE
from ._fixed_point import Map, run
from ._iterate import Iterate
from ._loss import LossProx, SquaredLoss
from ._options import SolverOptions
from ._penalty import Penalty, norm

_MAX_LASSO_STEPS = 1000


def admm1(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off the trace norm, which leaves a lasso problem to solve at each step."""

    def build(it: Iterate, rho: float) -> Map:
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

        # The lasso's inexact answers would mislead an extrapolation.
        return Map(rho * it.theta + it.A, step, extrapolate=False)

    return run(build, loss, penalty, start, options)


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

    def build(it: Iterate, rho: float) -> Map:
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
        return Map(rhos * theta + (it.A, it.S), step, loss_prox)

    return run(build, loss, penalty, start, options)

"""ADMM1 (section E.1 of the paper): only the trace norm gets a copy, so each step has a lasso.

    Θ = argmin f(Θ) + β‖Θ‖₁ + ⟨Θ, Γ⟩ + (ρ/2)‖Θ − Ψ‖²
    Ψ = Θ + Γ/ρ, with its singular values thresholded at α/ρ
    Γ = Γ + ρ(Θ − Ψ)

As in ADMM2, the state is Z = ρΘ + Γ, and a step runs Ψ, Γ and then Θ.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from .._checks import Array
from .._linalg import norm
from .._losses.interface import Loss
from .._options import SolverOptions
from .._penalty.norms import Penalty
from .ag import ag
from .fixed_point import Map, run
from .iterate import Iterate

_MAX_LASSO_STEPS = 1000
# The share of ADMM's last move to which a lasso is solved. Less wastes steps, and more stalls ADMM.
_LASSO_SHARE = 1e-3


def admm1(
    loss: Loss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    sparse_norm = replace(penalty, alpha=0.0)

    def build(it: Iterate, rho: float) -> Map:
        theta, accuracy = it.theta, inf

        def step(Z: Array, relax: float) -> tuple[Array, Iterate, float]:
            nonlocal theta, accuracy
            Gamma, rank = penalty.clip_spectrum(Z)
            Psi = (Z - Gamma) / rho
            symbols = {"theta": theta, "psi": Psi, "gamma": Gamma}
            inner = loss.plus(ridge=rho / 2, linear=rho * Psi - Gamma)
            theta, S, count = _lasso(inner, sparse_norm, theta, accuracy)
            move = rho * (theta - Psi)
            accuracy, answer = norm(move) ** 2 / rho, theta if penalty.beta else Psi
            it = Iterate(
                answer, Gamma, rank, "admm1", None, theta, S, sweeps=count, symbols=symbols
            )
            return Z + relax * move, it, norm(move)

        # The lasso's inexact answers would mislead an extrapolation.
        return Map(rho * it.theta + it.A, step, extrapolate=False)

    return run(build, loss, penalty, start, options)


def _lasso(loss: Loss, penalty: Penalty, theta: Array, accuracy: float) -> tuple[Array, Array, int]:
    """Run AG until its steps are well below both its first one and ADMM's last."""
    steps = ag(loss, penalty, Iterate(theta, np.zeros_like(theta)), SolverOptions())
    it, count = next(steps), 1
    enough = max(_LASSO_SHARE * min(it.progress, accuracy), 1e-28 * loss.at_zero)
    while it.progress > enough and count < _MAX_LASSO_STEPS:
        it, count = next(steps), count + 1
    return it.theta, penalty.subgradient(it.theta, it.evaluated(loss).M), count

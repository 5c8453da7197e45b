"""ADMM2 (section E.2 of the paper): each norm gets a copy of Θ, and the copies are drawn together.

    Θ  = argmin f(Θ) + ⟨Θ, Γ¹ + Γ²⟩ + (ρ₁/2)‖Θ − Ψ¹‖² + (ρ₂/2)‖Θ − Ψ²‖²
    Ψ¹ = Θ + Γ¹/ρ₁, with its singular values thresholded at α/ρ₁
    Ψ² = Θ + Γ²/ρ₂, with its entries thresholded at β/ρ₂
    Γⁱ = Γⁱ + ρᵢ(Θ − Ψⁱ)

The last three lines depend only on Zⁱ = ρᵢΘ + Γⁱ: the new Γⁱ is what thresholding takes off Zⁱ,
and ρᵢΨⁱ is what it leaves. So Z is the whole state, and a step here runs Ψ, Γ and then Θ.
"""

from collections.abc import Iterator
from math import hypot

import numpy as np

from .._checks import Array
from .._linalg import norm
from .._losses.factor import MAX_SIDE
from .._losses.interface import Loss
from .._options import SolverOptions
from .._penalty.norms import Penalty
from .fixed_point import Map, run
from .iterate import Iterate


def admm2(
    loss: Loss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    if (quadratic := loss.quadratic()) and (side := quadratic.hessian.side) > MAX_SIDE:
        raise ValueError(
            f"ADMM2 would have to factor a {side} × {side} matrix, and its limit is "
            f'{MAX_SIDE} × {MAX_SIDE}; use solver="auto" or solver="ag"'
        )
    ratio = options._rhos[1] / options._rhos[0] if options._rhos else 1.0

    def build(it: Iterate, rho: float) -> Map:
        rho1, rho2 = rho, ratio * rho
        update_theta = loss.prox(rho1 + rho2, it.evaluated(loss), exact=True)
        theta = update_theta((rho1 + rho2) * it.theta - it.A - it.S)

        def step(Z: Array, relax: float) -> tuple[Array, Iterate, float]:
            nonlocal theta
            (Gamma1, rank), Gamma2 = penalty.clip_spectrum(Z[0]), penalty.clip_parts(Z[1])
            Psi1, Psi2 = (Z[0] - Gamma1) / rho1, (Z[1] - Gamma2) / rho2
            symbols = {"theta": theta, "psi1": Psi1, "psi2": Psi2}
            symbols |= {"gamma1": Gamma1, "gamma2": Gamma2}
            theta = update_theta(rho1 * Psi1 - Gamma1 + rho2 * Psi2 - Gamma2)
            residual1, residual2 = theta - Psi1, theta - Psi2
            # With relax = 1 this is the next ρᵢΘ + Γⁱ.
            after = Z + np.stack([relax * rho1 * residual1, relax * rho2 * residual2])
            answer = Psi2 if penalty.beta else Psi1  # Ψ² has exact zeros, and Ψ¹ an exact rank
            it = Iterate(answer, Gamma1, rank, "admm2", anchor=theta, S=Gamma2, symbols=symbols)
            return after, it, rho * hypot(norm(residual1), norm(residual2))

        first = np.stack([rho1 * theta + it.A, rho2 * theta + it.S])
        return Map(first, step, lambda it: update_theta.recentre(it.anchor))

    return run(build, loss, penalty, start, options)

"""The accelerated gradient method (section 3.1 of the paper)."""

from collections.abc import Iterator
from math import inf, sqrt

import numpy as np

from ._checks import Array
from ._iterate import Iterate
from ._loss import SquaredLoss
from ._options import SolverOptions
from ._penalty import OVERSHOOT, Penalty, Split, norm

_MAX_WARM_SWEEPS = 6
_MAX_COLD_SWEEPS = 1000


def ag(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    theta, A, M = start.theta, start.A, start.pull(loss)
    Phi, M_Phi = theta, M
    gamma, t, last_step = loss.curvature, 1.0, inf
    while True:
        sweeps = 0
        while True:
            # Θ = prox(Φ − ∇f(Φ)/γ), multiplied by γ so that A and S outlive a change of γ.
            Z = gamma * Phi + M_Phi
            if options.warm_inner:
                split, used = _warm_prox(penalty, Z, A, gamma * last_step)
            else:
                split, used = _cold_prox(penalty, Z, gamma)
            new, A, sweeps = split.rest / gamma, split.A, sweeps + used
            M_new, step = loss.pull(new), new - Phi
            last_step = norm(step)
            settled = last_step <= 1e-14 * norm(new)
            # The line search's condition, which for a quadratic reads ⟨D, HD⟩ ≤ γ‖D‖².
            if settled or np.vdot(step, M_Phi - M_new) <= gamma * last_step**2:
                break
            gamma *= 2
        yield Iterate(new, A, split.rank, "ag", M_new, progress=gamma * last_step**2, sweeps=sweeps)

        moved = new - theta
        if options.restart and np.vdot(step, moved) < 0:
            t = 1.0
        t, previous = (1 + sqrt(1 + 4 * t * t)) / 2, t
        momentum = (previous - 1) / t
        # The pull is affine in Θ, so the search point's needs no product with G.
        Phi, M_Phi = new + momentum * moved, M_new + momentum * (M_new - M)
        theta, M = new, M_new
        if options.accelerate and not settled:
            gamma *= 0.92


def _warm_prox(penalty: Penalty, Z: Array, A: Array, enough: float) -> tuple[Split, int]:
    """Sweep from the last step's A until a sweep moves it less than that step moved."""
    split, sweeps = penalty.split_from(Z, A), 1
    while all(penalty) and sweeps < _MAX_WARM_SWEEPS and norm(split.A - A) > enough:
        A = A + OVERSHOOT * (split.A - A) if sweeps % 2 else split.A
        split, sweeps = penalty.split_from(Z, A), sweeps + 1
    return split, sweeps


def _cold_prox(penalty: Penalty, Z: Array, gamma: float) -> tuple[Split, int]:
    """Sweep from zero until the paper's dual objective falls by less than 1e-8."""
    S, previous, sweeps = np.zeros_like(Z), inf, 0
    while True:
        split, sweeps = penalty.split(Z, S), sweeps + 1
        value = (2 * norm(split.rest) / gamma) ** 2
        if previous - value < 1e-8 or sweeps == _MAX_COLD_SWEEPS:
            return split, sweeps
        S, previous = split.S, value

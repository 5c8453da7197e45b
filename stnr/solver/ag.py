"""The accelerated gradient method (section 3.1 of the paper)."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from .checks import Array
from .iterate import Iterate
from .loss import SquaredLoss
from .options import SolverOptions
from .penalty import Penalty, Split

_MAX_WARM_SWEEPS = 8
_MAX_COLD_SWEEPS = 1000


def ag(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    theta, A = start.theta, start.A
    M = loss.pull(theta)
    Phi, M_Phi = theta, M
    gamma, t = loss.typical_curvature, 1.0
    inner_loop = _warm_prox if options.warm_inner else _cold_prox
    while True:
        sweeps = 0
        while True:
            # Θ = prox(Φ − ∇f(Φ)/γ), scaled by γ so that A and S outlive a change of γ.
            split, used = inner_loop(penalty, gamma * Phi + M_Phi, A, gamma, Phi)
            sweeps += used
            new, A = split.rest / gamma, split.A
            M_new, step = loss.pull(new), new - Phi
            # The line search's condition, which for a quadratic reads ⟨D, HD⟩ ≤ γ‖D‖².
            length = float(np.vdot(step, step))
            if np.vdot(step, M_Phi - M_new) <= gamma * length or _is_rounding(length, new):
                break
            gamma *= 2
        yield Iterate(new, A, split.rank, M=M_new, sweeps=sweeps)

        moved = new - theta
        if options.restart and np.vdot(step, moved) < 0:
            t = 1.0
        t, previous = (1 + sqrt(1 + 4 * t * t)) / 2, t
        momentum = (previous - 1) / t
        # The pull is affine in Θ, so the search point's needs no product with G.
        Phi, M_Phi = new + momentum * moved, M_new + momentum * (M_new - M)
        theta, M = new, M_new
        if options.accelerate and not _is_rounding(length, new):
            gamma *= 0.95


def _is_rounding(squared_step: float, theta: Array) -> bool:
    return bool(squared_step <= 1e-28 * np.vdot(theta, theta))


def _warm_prox(penalty: Penalty, Z: Array, A: Array, gamma: float, Phi: Array) -> tuple[Split, int]:
    """Sweep from the last A until a sweep changes less than the step that it serves."""
    split = penalty.sweep(Z, A)
    if not (penalty.alpha and penalty.beta):
        return split, 1
    step = split.rest - gamma * Phi
    enough, sweeps = np.vdot(step, step), 1
    while sweeps < _MAX_WARM_SWEEPS:
        change = split.A - A
        if np.vdot(change, change) <= enough:
            break
        A = split.A
        split, sweeps = penalty.sweep(Z, A), sweeps + 1
    return split, sweeps


def _cold_prox(penalty: Penalty, Z: Array, A: Array, gamma: float, Phi: Array) -> tuple[Split, int]:
    """Sweep from zero until the paper's dual objective changes by less than 1e-8."""
    A, previous, sweeps = np.zeros_like(Z), np.inf, 0
    while True:
        split, sweeps = penalty.sweep(Z, A), sweeps + 1
        value = 4 * np.vdot(split.rest, split.rest) / gamma**2
        if previous - value < 1e-8 or sweeps == _MAX_COLD_SWEEPS:
            return split, sweeps
        A, previous = split.A, value

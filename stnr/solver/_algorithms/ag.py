"""The accelerated gradient method (section 3.1 of the paper), with f for the paper's Ŝ.

    Φ = Θ + momentum · (Θ − the Θ before)                        the search point
    Θ = argmin (γ/2)‖Θ − (Φ − ∇f(Φ)/γ)‖² + α‖Θ‖_* + β‖Θ‖₁        the gradient step, then the prox

γ doubles until f(Θ) ≤ f(Φ) + ⟨∇f(Φ), Θ − Φ⟩ + (γ/2)‖Θ − Φ‖². The prox alternates between two
projections (section 3.1.2), which are in `Penalty.split`.
"""

from collections.abc import Iterator
from math import inf, sqrt

import numpy as np

from .._checks import Array
from .._linalg import dot, norm
from .._losses.interface import Loss
from .._options import PAPER_INNER_TOLERANCE, SolverOptions
from .._penalty.norms import OVERSHOOT, Penalty, Split
from .iterate import Iterate

_MAX_WARM_SWEEPS = 6
_MAX_COLD_SWEEPS = 1000
_MAX_DOUBLINGS = 300
# γ shrinks by this each step. Faster finds long steps sooner, and fails more line searches.
_GAMMA_DECAY = 0.92


def ag(loss: Loss, penalty: Penalty, start: Iterate, options: SolverOptions) -> Iterator[Iterate]:
    current = search = start.evaluated(loss)
    A, gamma, t, momentum, length = start.A, loss.curvature, 1.0, 0.0, inf
    while True:
        Phi, sweeps = search.theta, 0
        for _ in range(_MAX_DOUBLINGS):
            # The gradient step, times γ so that the prox's dual variables outlive a change of γ.
            Z = gamma * Phi + search.M
            if options.warm_inner:
                split, used = _warm_prox(penalty, Z, A, gamma * length)
            else:
                split, used = _cold_prox(penalty, Z, gamma)
            theta, A, sweeps = split.rest / gamma, split.A, sweeps + used
            new, step = loss.evaluate(theta, search), theta - Phi
            length = norm(step)
            settled = length <= 1e-14 * norm(theta)
            # The line search's condition, by the trapezoid rule: exact for a quadratic, and free of
            # the rounding in a difference of two values of f.
            if settled or dot(step, search.M - new.M) <= gamma * length**2:
                break
            gamma *= 2
        else:
            raise FloatingPointError("AG's line search found no step")
        symbols = {"theta_before": current.theta, "phi": Phi, "gamma": gamma, "momentum": momentum}
        gain = gamma * length**2
        yield Iterate(
            theta, A, split.rank, "ag", new, progress=gain, sweeps=sweeps, symbols=symbols
        )

        if options.restart and dot(step, theta - current.theta) < 0:
            t = 1.0
        t, previous = (1 + sqrt(1 + 4 * t * t)) / 2, t
        momentum = (previous - 1) / t
        current, search = new, loss.extrapolate(new, current, momentum) if momentum else new
        if options.accelerate and not settled:
            gamma *= _GAMMA_DECAY


def _warm_prox(penalty: Penalty, Z: Array, A: Array, enough: float) -> tuple[Split, int]:
    """Sweep from the last step's A until a sweep moves it less than that step moved."""
    split, sweeps = penalty.split_from(Z, A), 1
    while penalty.has_both and sweeps < _MAX_WARM_SWEEPS and norm(split.A - A) > enough:
        A = A + OVERSHOOT * (split.A - A) if sweeps % 2 else split.A
        split, sweeps = penalty.split_from(Z, A), sweeps + 1
    return split, sweeps


def _cold_prox(penalty: Penalty, Z: Array, gamma: float) -> tuple[Split, int]:
    """Sweep from zero until the paper's dual objective has all but stopped falling."""
    S, previous, sweeps = np.zeros_like(Z), inf, 0
    while True:
        split, sweeps = penalty.split(Z, S), sweeps + 1
        value = (2 * norm(split.rest) / gamma) ** 2
        if previous - value < PAPER_INNER_TOLERANCE or sweeps == _MAX_COLD_SWEEPS:
            return split, sweeps
        S, previous = split.S, value

"""The loop that runs a method written as a map on Z = ρΨ + Γ, with ρ tuned as it goes.

Projecting Z on a dual ball gives the multiplier Γ, called A for the trace norm and S for the
sparsity norm, and what is left over is ρΨ. The loss then decides where Z moves.
"""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg import norm
from .._losses.interface import Loss
from .._options import SolverOptions
from .._penalty.norms import Penalty
from .anderson import Anderson
from .iterate import Iterate
from .rho import RhoTuner, first_rho

# Longer steps than ADMM's own save iterations. At 2 it would no longer converge.
_OVER_RELAXATION = 1.6


class Map(NamedTuple):
    """A first state, and the step that gives the next state, the iterate and Z's move."""

    state: Array
    step: Callable[[Array, float], tuple[Array, Iterate, float]]
    refresh: Callable[[Any], None] | None = None  # shown an iterate now and then
    extrapolate: bool = True


def suits_single_precision(loss: Loss) -> bool:
    """Z has C's scale. Tell whether the squares of its changes stay within float32's range."""
    return 1e-8 < norm(loss.C) < 1e12


def run(
    build: Callable[[Iterate, float], Map],
    loss: Loss,
    penalty: Penalty,
    it: Iterate,
    options: SolverOptions,
    least_rho: float = 0.0,
) -> Iterator[Iterate]:
    """Iterate the map, and build it again from the current point whenever ρ changes."""
    it = it._replace(at=(at := it.evaluated(loss)), S=np.zeros_like(it.A))
    if it.theta.any():
        it = it._replace(S=penalty.subgradient(it.theta, at.M - it.A))
    rho = max(options._rhos[0] if options._rhos else first_rho(loss, penalty, it), least_rho)
    relax, tuner = _OVER_RELAXATION if options.accelerate else 1.0, RhoTuner(loss, penalty, it)
    is_large = loss.C.size > 5000 and suits_single_precision(loss)
    dtype = np.float32 if is_large else it.theta.dtype.type
    while True:
        state, step, refresh, extrapolate = build(it, rho)
        anderson = Anderson(state.size, dtype) if options.accelerate and extrapolate else None
        while True:
            previous, (after, it, move) = it.theta, step(state, relax)
            if not move < inf:
                raise FloatingPointError("the iterates are not finite")
            dual = rho * norm(it.theta - previous)
            it = it._replace(
                progress=move**2 / rho, primal_residual=move / rho, dual_residual=dual, rho=rho
            )
            yield it
            state = anderson.next(state, after) if anderson else after
            if tuner.is_due(it):
                if (tuned := max(tuner.retune(it), least_rho)) != rho and options.adapt_rho:
                    rho = tuned
                    break
                if refresh:
                    refresh(it)

"""ADMM: the paper's two variants (supplement E), and a third that `solver="auto"` uses.

Each is written as a map on Z = ρΨ + Γ. Projecting Z on a dual ball gives the multiplier Γ, called
A for the trace norm and S for the ℓ1 norm, and what is left over is ρΨ. One loop runs all three.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np

from .ag import ag
from .anderson import Anderson
from .checks import Array
from .factor import MAX_SIDE
from .iterate import Iterate
from .loss import LossProx, SquaredLoss
from .options import SolverOptions
from .penalty import Penalty, norm
from .rho import P, RhoTuner, first_rho

_MAX_LASSO_STEPS = 1000


class _Map(NamedTuple):
    x: Array
    step: Callable[[Array], tuple[Array, Iterate]]
    minimiser: LossProx | None


def admm1(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off the trace norm, which leaves a lasso problem to solve at each step."""
    relax, lasso = _relaxation(options), Penalty(0.0, penalty.beta)

    def build(it: Iterate, rho: float) -> _Map:
        theta, accuracy = it.theta, inf

        def step(Z: Array) -> tuple[Array, Iterate]:
            nonlocal theta, accuracy
            A, rank = penalty.clip_spectrum(Z)
            rho_Psi = Z - A
            inner = replace(loss, C=loss.C + rho_Psi - A, ridge=loss.ridge + rho / 2)
            steps = ag(inner, lasso, Iterate(theta, np.zeros_like(A)), SolverOptions())
            for count, last in enumerate(islice(steps, _MAX_LASSO_STEPS), 1):  # noqa: B007
                accuracy = min(accuracy, last.residual)
                if last.residual <= max(0.1 * accuracy, 1e-14 * norm(inner.C)):
                    break
            theta = last.theta
            move = rho * theta - rho_Psi
            accuracy = max(norm(move), 0.1 * accuracy)
            answer = theta if penalty.beta else rho_Psi / rho
            it = Iterate(
                answer, A, last.S, rank, norm(move), anchor=theta, sweeps=count, method="admm1"
            )
            return Z + relax * move, it

        return _Map(rho * it.theta + it.A, step, None)

    return _run(build, loss, penalty, start, options)


def admm2(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off both norms, which leaves a linear system that is factored once."""
    if (side := loss.hessian.side) > MAX_SIDE:
        raise ValueError(
            f"ADMM2 would have to factor a {side} × {side} matrix, and its limit is "
            f'{MAX_SIDE} × {MAX_SIDE}; use solver="auto" or solver="ag"'
        )
    relax, given = _relaxation(options), np.broadcast_to(options.rho or 1.0, 2)

    def build(it: Iterate, rho: float) -> _Map:
        rhos = (rho * given / given[0])[:, None, None]
        minimiser = LossProx(loss, rhos.sum(), it.theta, exact=True)

        def step(Z: Array) -> tuple[Array, Iterate]:
            (A, rank), S = penalty.clip_spectrum(Z[0]), penalty.clip_entries(Z[1])
            rho_Psi = Z - (A, S)
            theta = minimiser(rho_Psi[0] - A + rho_Psi[1] - S)
            move = rhos * theta - rho_Psi
            exact = 1 if penalty.beta else 0  # Ψ² has exact zeros, Ψ¹ an exact rank
            it = Iterate(
                rho_Psi[exact] / rhos[exact], A, S, rank, norm(move), anchor=theta, method="admm2"
            )
            return Z + relax * move, it

        theta = minimiser(rhos.sum() * it.theta - it.A - it.S)
        return _Map(rhos * theta + (it.A, it.S), step, minimiser)

    return _run(build, loss, penalty, start, options)


def admm(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    """Split off the whole penalty, and take its prox by two warm sweeps of AG's inner loop."""
    relax = _relaxation(options)

    def build(it: Iterate, rho: float) -> _Map:
        minimiser = LossProx(loss, rho, it.theta, exact=not _fits_single_precision(loss))

        def step(x: Array) -> tuple[Array, Iterate]:
            Z, after = x[0], np.empty_like(x)
            rho_Psi, after[1], S, rank = penalty.split_from(Z, x[1], P["sw"])
            theta = minimiser(2 * rho_Psi - Z)
            move = rho * theta - rho_Psi
            np.add(Z, relax * move, out=after[0])
            return after, Iterate(
                rho_Psi / rho, after[1], S, rank, norm(move), anchor=theta, method="admm"
            )

        dual = it.A + it.S
        Z = rho * minimiser(rho * it.theta - dual) + dual
        return _Map(np.stack([Z, it.A]), step, minimiser)

    return _run(build, loss, penalty, start, options)


def _fits_single_precision(loss: SquaredLoss) -> bool:
    """Z has C's scale. Tell whether the squares of its changes stay within float32's range."""
    return 1e-8 < norm(loss.C) < 1e12


def _relaxation(options: SolverOptions) -> float:
    return P["rel"] if options.accelerate else 1.0


def _run(
    build: Callable[[Iterate, float], _Map],
    loss: SquaredLoss,
    penalty: Penalty,
    it: Iterate,
    options: SolverOptions,
) -> Iterator[Iterate]:
    """Iterate the map, and build it again from the current point whenever ρ changes."""
    if it.S is None:
        warm = it.theta.any()
        it = it._replace(S=penalty.clip_entries(it.pull(loss) - it.A) if warm else it.theta)
    rho = float(np.ravel(options.rho)[0]) if options.rho else first_rho(loss, penalty, it)
    tuner = RhoTuner(it)
    dtype = np.float32 if _fits_single_precision(loss) else np.float64
    while True:
        x, step, minimiser = build(it, rho)
        # ADMM1's inexact steps would mislead the extrapolation.
        anderson = Anderson(x.size, P["m"], dtype) if options.accelerate and minimiser else None
        while True:
            previous, (after, it) = it.theta, step(x)
            dual_residual = rho * norm(it.theta - previous)
            yield it._replace(
                primal_residual=it.residual / rho, dual_residual=dual_residual, rho=rho
            )
            x = anderson.next(x, after) if anderson else after
            if tuner.is_due():
                tuned = tuner.retune(rho, it)
                if options.adapt_rho and tuned != rho:
                    rho = tuned
                    break
                if minimiser and it.anchor is not None:
                    minimiser.recentre(it.anchor)

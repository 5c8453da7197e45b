"""The two ADMM variants (supplement E of the paper)."""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

import numpy as np

from .ag import ag
from .checks import Array
from .iterate import Iterate
from .loss import SquaredLoss
from .options import SolverOptions
from .penalty import Penalty


def _norm(x: Array) -> float:
    return sqrt(np.vdot(x, x))


def admm2(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    rho1, rho2 = np.broadcast_to(options.rho or loss.typical_curvature / 20, 2)
    Psi1 = Psi2 = start.theta
    A = start.A
    S = penalty.clip_entries(loss.pull(start.theta) - A)
    solve = loss.shifted_solver(rho1 + rho2)
    relax = 1.6 if options.accelerate else 1.0
    it, due = 0, 5
    while True:
        theta = solve(loss.C + rho1 * Psi1 - A + rho2 * Psi2 - S)
        Z1 = rho1 * (relax * theta + (1 - relax) * Psi1) + A
        Z2 = rho2 * (relax * theta + (1 - relax) * Psi2) + S
        (A, rank), S = penalty.clip_spectrum(Z1), penalty.clip_entries(Z2)
        new1, new2 = (Z1 - A) / rho1, (Z2 - S) / rho2
        primal = np.hypot(_norm(theta - new1), _norm(theta - new2))
        dual = _norm(rho1 * (new1 - Psi1) + rho2 * (new2 - Psi2))
        Psi1, Psi2 = new1, new2
        yield Iterate(
            Psi2 if penalty.beta else Psi1, A, rank, None, theta, np.nan, primal, dual, rho1
        )
        it += 1
        if options.adapt_rho and it == due:
            due = int(due * 1.3) + 5
            ratio = (
                10 * (primal / (_norm(theta) + 1e-300)) / (dual / (_norm(A + S) + 1e-300) + 1e-300)
            )
            factor = np.clip(sqrt(ratio), 0.2, 5)
            rho1, rho2 = rho1 * factor, rho2 * factor
            solve = loss.shifted_solver(rho1 + rho2)


def admm1(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions
) -> Iterator[Iterate]:
    rho = float(np.ravel(options.rho or loss.typical_curvature / 10)[0])
    theta = Psi = start.theta
    A, lasso = start.A, Penalty(0.0, penalty.beta)
    while True:
        inner = replace(loss, C=loss.C + rho * Psi - A, ridge=loss.ridge + rho / 2)
        steps = ag(inner, lasso, Iterate(theta, 0 * A), SolverOptions())
        for _ in range(20):
            theta = next(steps).theta
        Z = rho * theta + A
        A, rank = penalty.clip_spectrum(Z)
        new = (Z - A) / rho
        primal, dual, Psi = _norm(theta - new), rho * _norm(new - Psi), new
        yield Iterate(theta if penalty.beta else Psi, A, rank, None, theta, 20, primal, dual, rho)

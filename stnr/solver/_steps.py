"""The paper's algorithms one step at a time, in its own symbols, for teaching."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ._algorithms.start import cold_start
from ._auto.route import NAMED
from ._options import SolverOptions
from ._problem import Problem


def steps(
    problem: Problem, alpha: float, beta: float, solver: str, options: SolverOptions | None = None
) -> Iterator[dict[str, Any]]:
    """Yield each iteration's matrices and numbers from Θ = 0, without end. Do not change them.

    - "ag": theta_before, phi, gradient_step, theta, gamma, momentum
    - "admm1": theta, and the psi and gamma that follow from it; rho, inner_steps
    - "admm2": theta, and the psi1, psi2, gamma1 and gamma2 that follow from it; rho

    The paper's equations hold between them if `options` neither accelerates nor adapts ρ.
    """
    assert not problem._twins.surplus  # teaching examples are small and dense
    loss, penalty = problem._loss(0.0), problem._penalty(alpha, beta)
    iterates = NAMED[solver](loss, penalty, cold_start(loss), options or SolverOptions())
    if solver == "admm1":  # whose step ends with the next iteration's Θ
        for before, it in pairwise(iterates):
            yield (it.symbols or {}) | {"rho": it.rho, "inner_steps": int(before.sweeps)}
    for it in iterates:
        symbols = it.symbols or {}
        if solver == "admm2":
            yield symbols | {"rho": it.rho}
        else:
            step = symbols["phi"] + loss.evaluate(symbols["phi"]).M / symbols["gamma"]
            yield symbols | {"gradient_step": step, "theta": it.theta}

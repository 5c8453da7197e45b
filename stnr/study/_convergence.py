"""The runs behind Figure 1: the three solvers on one problem, and the inner loop."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from stnr.solver import ConvergenceWarning, Problem, SolverOptions, prox
from stnr.solver._options import PAPER_INNER_TOLERANCE, PAPER_TOLERANCES

_SOLVERS = ("ag", "admm1", "admm2")
_PAPER_RHO = 10.0


@dataclass(frozen=True)
class SolverRun:
    """One solver's path to the optimum. `excess` is (objective − optimum) / optimum."""

    settings: str
    solver: str
    excess: np.ndarray
    seconds: np.ndarray
    stopped: bool

    def iterations_to(self, excess: float) -> int | None:
        reached = np.flatnonzero(self.excess <= excess)
        return int(reached[0]) + 1 if len(reached) else None


@dataclass(frozen=True)
class InnerRun:
    """The alternating projection on one matrix: its dual objective and gap after each sweep."""

    shape: tuple[int, int]
    alpha: float
    beta: float
    objective: np.ndarray
    gap: np.ndarray

    @property
    def stopped(self) -> bool:
        """Whether it met the paper's rule, or closed the gap to rounding error first."""
        return _has_settled(list(self.objective)) or not self.gap[-1]


def solver_runs(problem: Problem, max_iter: int) -> Iterator[SolverRun]:
    """Run each solver under two readings of the paper's settings, and under ours.

    The paper's α = β = 1 gives Θ = 0 on its own objective, so every run has α = β = 1/N, which
    is α = β = 1 for the loss without 1/N. Whether ρ and the tolerances belong to that loss too
    is unknown, and it decides the race.
    """
    n, _, k = problem.shape
    penalty = 1 / (n * k)
    optimum = problem.solve(penalty, penalty, tol=1e-10).objective
    for settings, unit in {"Paper, ρ = 10": 1.0, "Paper, ρ = 10/N": penalty, "stnr": None}.items():
        for solver in _SOLVERS:
            how: dict[str, Any] = {"solver": solver, "max_iter": max_iter}
            if unit:
                how["options"] = SolverOptions.paper(_PAPER_RHO * unit)
                how["tol"] = PAPER_TOLERANCES[solver] * unit
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # `stopped` reports it.
                fit = problem.solve(penalty, penalty, **how)
            excess = fit.history["objective"] / optimum - 1
            yield SolverRun(settings, solver.upper(), excess, fit.history["time"], fit.converged)


def inner_runs(shape: tuple[int, int], on_sweep: Callable[[], Any]) -> Iterator[InnerRun]:
    """Run the inner loop from weak penalties to strong ones; the paper does not state its own."""
    spectral_norm = np.sqrt(shape).sum()  # of a standard normal matrix, very nearly
    for alpha in (0.5, 0.1 * spectral_norm, 0.5 * spectral_norm):
        yield inner_run(shape, round(alpha, 1), 0.5, 300, on_sweep)


def inner_run(
    shape: tuple[int, int], alpha: float, beta: float, max_sweeps: int, on_sweep: Callable[[], Any]
) -> InnerRun:
    """Take the prox of a standard normal matrix from a cold start, with the paper's stop."""
    objectives: list[float] = []
    gaps: list[float] = []

    def record(sweep: int, objective: float, gap: float) -> bool:
        objectives.append(objective)
        gaps.append(gap)
        on_sweep()
        return _has_settled(objectives) or sweep >= max_sweeps

    Phi = np.random.default_rng(0).standard_normal(shape)
    prox(Phi, alpha, beta, tol=0.0, max_iter=max_sweeps, accelerate=False, callback=record)
    return InnerRun(shape, alpha, beta, np.array(objectives), np.array(gaps))


def _has_settled(objectives: list[float]) -> bool:
    return len(objectives) > 1 and bool(objectives[-2] - objectives[-1] < PAPER_INNER_TOLERANCE)

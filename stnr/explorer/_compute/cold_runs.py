"""Cold runs of the three solvers, with snapshots of Θ to play back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from time import thread_time

import numpy as np
from scipy import sparse

from stnr.explorer._compute.cross_validation import LARGE
from stnr.explorer._compute.result import TOLERANCE, Result
from stnr.explorer._figures.convergence import History
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.theme import SOLVER_NAMES
from stnr.solver import Progress, SolverOptions

MOST_STEPS = 2000
MOST_SECONDS = 4.0  # of processor time, for each solver
# The paper stops AG and ADMM when the objective changes by less than these.
PAPER_TOLERANCES = {"ag": 1e-8, "admm1": 1e-4, "admm2": 1e-4}


@dataclass(frozen=True)
class Snapshot:
    iteration: int
    time: float
    gap: float
    theta: sparse.csr_array
    singular_values: np.ndarray


@dataclass(frozen=True)
class Run:
    """A solver's history and snapshots, or why it refused."""

    history: History | None
    snapshots: tuple[Snapshot, ...] = ()
    finished: bool = False
    refusal: str = ""


def race(result: Result, rho: float | None, paper: bool, job: Job) -> dict[str, Run]:
    """Run each solver from Θ = 0. A `rho` stays fixed; the default is adapted, or 10."""
    runs, solution = {}, result.solution
    for solver in SOLVER_NAMES:
        key = "race", solver, solution.alpha, solution.beta, paper, solver != "ag" and rho
        runs[solver] = result.prepared.cached(key, partial(_run, result, solver, rho, paper, job))
        job.report(dict(runs))
    return runs


def _run(result: Result, solver: str, rho: float | None, paper: bool, job: Job) -> Run:
    options = SolverOptions(rho=rho, adapt_rho=rho is None)
    if paper:
        options = SolverOptions.paper(rho) if rho else SolverOptions.paper()
    snapshots: list[Snapshot] = []
    # Every early step is kept, and then ever fewer: about 100 in all, or 20 of a large Θ.
    spacing = 1.5 if result.solution.theta.size > LARGE else 1.06
    deadline = thread_time() + MOST_SECONDS

    def watch(progress: Progress) -> bool:
        job.check()
        if not snapshots or progress.iteration >= int(spacing * snapshots[-1].iteration):
            sigma = np.linalg.svd(progress.theta, compute_uv=False)
            snapshots.append(
                _snapshot(progress.iteration, progress.time, progress.gap, progress.theta, sigma)
            )
        return progress.iteration >= MOST_STEPS or thread_time() > deadline

    tol = PAPER_TOLERANCES[solver] if paper else TOLERANCE
    penalties = result.solution.alpha, result.solution.beta
    try:
        run = result.prepared.problem.solve(
            *penalties, solver=solver, tol=tol, options=options, callback=watch
        )
    except ValueError as error:
        return Run(None, refusal=str(error))
    last = _snapshot(run.n_iter, run.history["time"][-1], run.gap, run.theta, run.singular_values)
    return Run(
        run.history, (*(s for s in snapshots if s.iteration < run.n_iter), last), run.converged
    )


def _snapshot(step: int, time: float, gap: float, theta: np.ndarray, sigma: np.ndarray) -> Snapshot:
    return Snapshot(step, time, gap, sparse.csr_array(theta.astype(np.float32)), sigma)

"""Runs of the solvers from Θ = 0, for the convergence curves and the race.

The solve behind the sliders starts from the last solution and may end in two steps, which shows
nothing. These runs are of the same convex problem, each from a cold start.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from time import thread_time

import numpy as np
from scipy import sparse

from stnr.explorer._compute.prepared import LARGE
from stnr.explorer._compute.result import TOLERANCE, Result
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._runtime.scheduler import crowded
from stnr.solver import Progress, SolverOptions
from stnr.solver._options import PAPER_TOLERANCES

RACERS = ("ag", "admm2", "admm1")
MOST_STEPS = 2000
MOST_SECONDS = 3.0  # of processor time, for each solver
MOST_FACTORED = 2000  # a factorisation cannot be stopped, so a larger one is never begun unasked
ROUGH = 1e-3  # the gap of a first look, on a busy server

History = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Snapshot:
    iteration: int
    time: float
    gap: float
    theta: sparse.csr_array
    singular_values: np.ndarray

    @classmethod
    def of(cls, iteration: int, time: float, gap: float, theta: np.ndarray) -> Snapshot:
        sigma = np.linalg.svd(theta, compute_uv=False)
        sigma[sigma < 1e-12 * sigma[0]] = 0  # what rounding leaves of an exact zero
        return cls(iteration, time, gap, sparse.csr_array(theta.astype(np.float32)), sigma)


@dataclass(frozen=True)
class Run:
    """A solver's history, or why it refused.

    Attributes
    ----------
    optimal : bool
        Whether it proved its answer optimal. The paper's rule can stop a solver long before.
    cut_short : bool
        Whether it ran out of steps or time.
    is_running : bool
        Whether this is only its history so far.
    excess : float
        How far its last objective is above the optimum, as a share of that.
    """

    history: History | None
    optimal: bool = False
    cut_short: bool = False
    excess: float = 0.0
    snapshots: tuple[Snapshot, ...] = ()
    refusal: str = ""
    is_running: bool = False


def cold_runs(result: Result, job: Job) -> dict[str, Run]:
    """Run AG and ADMM2, and ADMM1 if it is the chosen solver.

    On a busy server their first steps are reported first, for a fifth of the work.
    """
    solvers = RACERS if result.request.solver == "admm1" else RACERS[:2]
    if crowded():
        job.report({solver: _cold_run(result, solver, job, ROUGH) for solver in solvers})
        job.defer()
    elif result.convex.theta.size > LARGE:
        return _side_by_side(result, solvers, job)
    return {solver: _cold_run(result, solver, job, TOLERANCE) for solver in solvers}


def race(result: Result, rho: float | None, paper: bool, job: Job) -> dict[str, Run]:
    """Run all three, with snapshots of Θ. A `rho` stays fixed; the default is adapted, or 10."""
    runs = {}
    for solver in RACERS:
        fixed = None if solver == "ag" else rho
        options, tol = SolverOptions(rho=fixed, adapt_rho=fixed is None), TOLERANCE
        if paper:
            options = SolverOptions.paper(fixed) if fixed else SolverOptions.paper()
            tol = PAPER_TOLERANCES[solver]
        runs[solver] = _cold_run(result, solver, job, tol, options, record=True)
        job.report(dict(runs))
    return runs


def histories(runs: dict[str, Run]) -> dict[str, History]:
    return {name: run.history for name, run in runs.items() if run.history is not None}


def _side_by_side(result: Result, solvers: tuple[str, ...], job: Job) -> dict[str, Run]:
    """Runs that take seconds go on a thread each, and are reported as they grow."""
    steps: dict[str, list[tuple[int, float, float]]] = {solver: [] for solver in solvers}

    def note(solver: str, step: Progress) -> None:
        steps[solver].append((step.iteration, step.objective, step.gap))
        job.report({name: _so_far(rows) for name, rows in steps.items() if rows})

    def run(solver: str) -> Run:
        return _cold_run(result, solver, job, TOLERANCE, note=partial(note, solver))

    *others, slowest = solvers
    results = {solver: job.beside(partial(run, solver)) for solver in others}
    last = run(slowest)
    return {solver: wait() for solver, wait in results.items()} | {slowest: last}


def _so_far(rows: list[tuple[int, float, float]]) -> Run:
    columns = np.array(rows[:]).T  # a copy, since the solver's thread may add to it
    return Run(dict(zip(("iteration", "objective", "gap"), columns, strict=True)), is_running=True)


def _cold_run(
    result: Result,
    solver: str,
    job: Job,
    tol: float,
    options: SolverOptions | None = None,
    record: bool = False,
    note: Callable[[Progress], None] = lambda _step: None,
) -> Run:
    side = min(result.prepared.problem.shape[:2])
    if side > MOST_FACTORED and solver not in ("ag", result.request.solver):
        reason = f"It must first factor a {side:,} × {side:,} matrix."
        return Run(None, refusal=f"{reason} Choose it as the solver to do so.")
    fit = result.convex
    key = "cold", solver, fit.alpha, fit.beta, fit.ridge, tol, options, record
    solve = partial(_solve, result, solver, job, tol, options, record, note)
    return result.prepared.cached(key, solve, pass_on=True)


def _solve(
    result: Result,
    solver: str,
    job: Job,
    tol: float,
    options: SolverOptions | None,
    record: bool,
    note: Callable[[Progress], None],
) -> Run:
    optimum, deadline = result.convex, thread_time() + MOST_SECONDS
    snapshots: list[Snapshot] = []
    # Every early step is kept, and then ever fewer: about 100 in all, or 20 of a large Θ.
    spacing = 1.5 if optimum.theta.size > LARGE else 1.06

    def drawn(theta: np.ndarray) -> np.ndarray:
        return replace(optimum, theta=theta)._penalised

    def watch(step: Progress) -> bool:
        job.check()
        note(step)
        if record and (not snapshots or step.iteration >= int(spacing * snapshots[-1].iteration)):
            snapshots.append(Snapshot.of(step.iteration, step.time, step.gap, drawn(step.theta)))
        return step.iteration >= MOST_STEPS or thread_time() > deadline

    try:
        run = result.prepared.problem.solve(
            optimum.alpha,
            optimum.beta,
            ridge=optimum.ridge,
            solver=solver,
            tol=tol,
            options=options,
            callback=watch,
        )
    except ValueError as error:
        return Run(None, refusal=str(error))
    if record:
        snapshots = [shot for shot in snapshots if shot.iteration < run.n_iter]
        snapshots.append(Snapshot.of(run.n_iter, run.history["time"][-1], run.gap, run._penalised))
    return Run(
        run.history,
        optimal=run.gap <= TOLERANCE,
        cut_short=not run.converged,
        excess=max(run.objective / optimum.objective - 1, 0) if optimum.objective else 0,
        snapshots=tuple(snapshots),
    )

"""Stopping, history, callbacks, warm starts, and the paper's own settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stnr
from stnr import SolverOptions


@pytest.fixture
def solve(case):
    alpha, beta = case.penalties(0.05, 0.03)
    return lambda **settings: stnr.solve(case.G, case.Y, alpha, beta, **settings)


def test_running_out_of_iterations_warns_with_the_gap(case, solve, solver):
    with pytest.warns(stnr.ConvergenceWarning) as caught:
        solution = solve(solver=solver, max_iter=3)
    assert f"{solution.gap:.2e}" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert (solution.converged, solution.n_iter) == (False, 3)
    assert solution.gap >= case.objective(solution) / solve().objective - 1 > 0
    assert "NOT converged" in repr(solution)


def test_zero_tolerance_stays_finite(solve, solver):
    with pytest.warns(stnr.ConvergenceWarning):
        solution = solve(solver=solver, tol=0, max_iter=600)
    assert solution.gap < 1e-12


def test_a_callback_sees_the_history_and_can_cancel(solve, solver):
    seen = []
    solution = solve(solver=solver, callback=lambda progress: seen.append(progress))
    assert [p.iteration for p in seen] == solution.history.iteration.tolist()
    assert [p.gap for p in seen] == solution.history.gap.tolist()
    assert_array_equal(seen[-1].theta, solution.theta)

    cancelled = solve(solver=solver, tol=1e-14, callback=lambda progress: True)
    assert not cancelled.converged
    assert len(cancelled.history.gap) == 1


def test_a_callback_cannot_disturb_the_solver(solve, solver):
    meddled = solve(solver=solver, callback=lambda progress: progress.theta.fill(9))
    assert_array_equal(meddled.theta, solve(solver=solver).theta)


@pytest.mark.parametrize(
    ("solver", "blank"),
    [("ag", ["primal_residual", "dual_residual", "rho"]), ("admm1", []), ("admm2", ["sweeps"])],
)
def test_history(solve, solver, blank):
    solution = solve(solver=solver)
    table = pd.DataFrame(solution.history)
    assert table.iteration.tolist() == list(range(1, solution.n_iter + 1))
    assert (table.objective.iloc[-1], table.gap.iloc[-1]) == (solution.objective, solution.gap)
    assert table.time.is_monotonic_increasing
    assert table.columns[table.isna().any()].tolist() == blank
    assert solution.solver == solver
    if solver != "ag":
        assert table.primal_residual.iloc[-1] < table.primal_residual.iloc[0] / 100


def test_warm_starts_save_iterations(solve, solver):
    precise, cold = solve(tol=1e-13), solve(solver=solver)
    for init in (precise, precise.theta):
        warm = solve(solver=solver, init=init)
        assert warm.n_iter < cold.n_iter / 2
        assert warm.objective == pytest.approx(precise.objective, rel=1e-6)


def test_a_bad_start_does_no_harm(solve, solver):
    init = 1e4 * np.random.default_rng(0).normal(size=(8, 4))
    assert solve(solver=solver, init=init).objective == pytest.approx(solve().objective, rel=2e-6)


def shrink(Z, by):
    return np.sign(Z) * np.maximum(np.abs(Z) - by, 0)


def shrink_spectrum(Z, by):
    U, sigma, Vt = np.linalg.svd(Z, full_matrices=False)
    return (U * shrink(sigma, by)) @ Vt


def test_paper_options_give_the_papers_admm2_iterates(case, solve):
    (alpha, beta), rho1, rho2, seen = case.penalties(0.05, 0.03), 0.7, 1.9, []
    options = SolverOptions.paper(rho=(rho1, rho2))
    solve(solver="admm2", options=options, callback=lambda progress: seen.append(progress.theta))

    H, C = (2 / case.Y.size * case.G.T @ other for other in (case.G, case.Y))
    Psi1 = Psi2 = Gamma1 = Gamma2 = np.zeros_like(C)
    assert len(seen) > 20
    for ours in seen:
        right = C + rho1 * Psi1 + rho2 * Psi2 - Gamma1 - Gamma2
        theta = np.linalg.solve(H + (rho1 + rho2) * np.eye(len(H)), right)
        Psi1 = shrink_spectrum(theta + Gamma1 / rho1, alpha / rho1)
        Psi2 = shrink(theta + Gamma2 / rho2, beta / rho2)
        Gamma1, Gamma2 = Gamma1 + rho1 * (theta - Psi1), Gamma2 + rho2 * (theta - Psi2)
        assert_allclose(ours, Psi2, atol=1e-10)


@pytest.mark.parametrize("solver", ["ag", "admm1", "admm2"])
def test_paper_options_stop_on_the_objectives_change(case, solve, solver):
    solution = solve(solver=solver, options=SolverOptions.paper(), tol=1e-4)
    changes = np.abs(np.diff(solution.history.objective))
    assert solution.converged
    assert changes[-1] <= 1e-4 < changes[:-1].min()
    assert solution.gap >= solution.objective / solve().objective - 1 > 1e-5
    if solver != "ag":
        assert set(solution.history.rho) == {10.0}


def test_each_switch_costs_work(solve):
    fast = solve(solver="ag")
    cold = solve(solver="ag", options=SolverOptions(warm_inner=False), tol=1e-4)
    assert cold.history.sweeps.mean() > 1.5 * fast.history.sweeps.mean()
    plain = {"solver": "ag", "tol": 1e-11}
    assert solve(**plain, options=SolverOptions(restart=False)).n_iter > solve(**plain).n_iter
    fixed = solve(solver="admm2", options=SolverOptions(rho=30, adapt_rho=False))
    assert fixed.n_iter > solve(solver="admm2", options=SolverOptions(rho=30)).n_iter

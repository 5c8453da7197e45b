"""The smaller problems that "auto" solves must certify the whole one."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import Ridge

import stnr


@pytest.mark.parametrize("form", ["G", "sparse"])
@pytest.mark.parametrize(
    ("shares", "ridge"),
    [
        ((0.1, 0.2), 0),
        ((0.1, 0.02), 0),
        ((0, 0.2), 0),
        ((0.1, 0), 0),
        ((0.03, 0.1), 0.01),
        ((0.1, 1e-4), 0),
    ],
)
def test_auto_agrees_with_ag_on_the_whole_problem(make_case, form, shares, ridge):
    case = make_case(60, 2000, 4, density=0.05)
    case.Y[:, 3] *= 0.05  # an output that β alone keeps at zero
    alpha, beta = case.penalties(*shares, fit_intercept=True)
    problem = stnr.Problem(getattr(case, form), case.Y, fit_intercept=True)
    whole = problem.solve(alpha, beta, ridge=ridge, solver="ag", tol=1e-8)
    auto = problem.solve(alpha, beta, ridge=ridge)
    assert auto.objective == pytest.approx(case.objective(auto), rel=1e-11)
    assert (auto.history.gap >= auto.history.objective / whole.objective - 1 - 1e-13).all()
    assert auto.gap <= 1e-6
    assert auto.rank == whole.rank


def test_a_row_that_matters_only_once_others_are_in_is_found():
    """Feature 1 is uncorrelated with y, and cancels the noise in feature 0."""
    rng = np.random.default_rng(0)
    y, noise = np.linalg.qr(rng.normal(size=(80, 2)))[0].T * 9
    G = np.column_stack([y + noise, noise, 0.05 * rng.normal(size=(80, 900))])
    solution = stnr.solve(G, y, 0.005, 0.05)
    assert solution.theta[1, 0] < -0.8
    assert solution.objective == pytest.approx(
        stnr.solve(G, y, 0.005, 0.05, solver="ag").objective, rel=2e-6
    )


@pytest.mark.parametrize("shares", [(0.02, 0.02), (0.02, 0)])
@pytest.mark.parametrize("max_iter", [1, 3, 9])
def test_the_budget_holds_across_rounds(make_case, shares, max_iter):
    case = make_case(60, 2000, 4, density=0.05)
    with pytest.warns(stnr.ConvergenceWarning):
        solution = stnr.solve(
            case.sparse, case.Y, *case.penalties(*shares), max_iter=max_iter, tol=1e-14
        )
    assert solution.n_iter == max_iter
    assert solution.objective == pytest.approx(case.objective(solution), rel=1e-11)


@pytest.fixture(scope="module")
def large():
    rng = np.random.default_rng(0)
    G = sparse.random_array((7000, 20_000), density=5e-4, format="csr", random_state=rng)
    return G, G[:, :300] @ rng.normal(size=(300, 2)) + 0.05 * rng.normal(size=(7000, 2))


@pytest.mark.parametrize("solver", ["auto", "ag"])
def test_a_large_sparse_matrix_stays_sparse(large, solver):
    alpha_max, beta_max = stnr.penalty_limits(*large, fit_intercept=True)
    tracemalloc.start()
    solution = stnr.solve(*large, alpha_max / 10, beta_max / 10, solver=solver, fit_intercept=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.converged
    assert peak < 0.03 * 8 * np.prod(large[0].shape)


def test_ridge_on_a_large_sparse_matrix_needs_no_decomposition(large):
    G, Y = large[0][:3000], large[1][:3000]
    solution = stnr.solve(G, Y, 0, 0, ridge=1e-4, fit_intercept=True)
    expected = Ridge(1e-4 * Y.size, solver="sparse_cg", tol=1e-12).fit(G, Y)
    assert solution.solver == "newton"
    assert_allclose(solution.theta, expected.coef_.T, atol=1e-6)


def test_admm2_refuses_a_large_factorisation(large):
    with pytest.raises(ValueError, match="7000 × 7000 matrix, and its limit is 6000"):
        stnr.solve(*large, 1e-6, 1e-6, solver="admm2")


@pytest.mark.parametrize(("rows", "columns"), [(300, 20_000), (7000, 400), (7000, 20_000)])
def test_least_squares_on_sparse_matrices_too_large_to_densify(large, rows, columns):
    G, Y = large[0][:rows, :columns], large[1][:rows]
    solution = stnr.solve(G, Y, 0, 0, fit_intercept=True)
    assert solution.converged
    assert_allclose(G.T @ (solution.predict(G) - Y), 0, atol=1e-8)


def test_a_weak_lasso_on_text_never_goes_back_to_a_worse_point():
    """Its working set is widened from whichever point came last."""
    rng, shares = np.random.default_rng(0), np.minimum(12 / np.arange(1, 3001) ** 0.9, 0.5)
    G = (rng.random((200, 3000)) < shares) * rng.uniform(0.5, 1.5, (200, 3000))
    Y = G[:, :60] @ rng.normal(size=(60, 6)) + 2 * rng.normal(size=(200, 6)) > 3
    problem = stnr.Problem(sparse.csr_array(G), Y, fit_intercept=True)
    solution = problem.solve(0, 0.01 * problem.limits[1], max_iter=300)
    objectives = solution.history.objective
    assert solution.converged
    assert (objectives < 1.1 * np.minimum.accumulate(objectives)).all()

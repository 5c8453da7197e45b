"""Every solver against answers that come from somewhere else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNet, Lasso, LinearRegression, Ridge

import stnr

SOLVERS = ["auto", "ag", "admm1", "admm2"]


@pytest.mark.parametrize("shape", [(30, 8, 4), (7, 18, 3), (20, 3, 7)], ids=["tall", "wide", "k>h"])
@pytest.mark.parametrize(
    ("shares", "ridge", "intercept", "weighted"),
    [
        ((0.1, 0.05), 0.0, False, False),
        ((0.3, 0.2), 0.0, True, True),
        ((0.02, 0.01), 0.05, True, False),
        ((0.0, 0.1), 0.0, False, True),
        ((0.1, 0.0), 0.0, True, False),
        ((0.0, 0.0), 0.1, True, True),
    ],
)
def test_solvers_match_cvxpy(make_case, shape, shares, ridge, intercept, weighted):
    case = make_case(*shape)
    setup = {"fit_intercept": intercept, "sample_weight": case.weights if weighted else None}
    alpha, beta = case.penalties(*shares, **setup)
    optimum = case.optimum(alpha, beta, ridge, **setup)
    for solver in SOLVERS:
        solution = stnr.solve(case.G, case.Y, alpha, beta, ridge=ridge, solver=solver, **setup)
        value = case.objective(solution, setup["sample_weight"])
        assert solution.converged
        assert solution.objective == pytest.approx(value, rel=1e-11)
        assert -1e-7 < value / optimum - 1 <= solution.gap <= 1e-6
        history = solution.history
        assert (history.gap >= history.objective / optimum - 1 - 1e-12).all()


def test_without_trace_norm_it_is_the_lasso(case, solver):
    (_, beta), k = case.penalties(0, 0.1, fit_intercept=True), case.Y.shape[1]
    lasso = Lasso(alpha=k * beta / 2, tol=1e-14, max_iter=10**5)
    lasso.fit(case.G, case.Y, sample_weight=case.weights)
    solution = stnr.solve(
        case.G,
        case.Y,
        0,
        beta,
        solver=solver,
        fit_intercept=True,
        sample_weight=case.weights,
        tol=1e-12,
    )
    assert_allclose(solution.theta, lasso.coef_.T, atol=1e-7)
    assert_allclose(solution.intercept, lasso.intercept_, atol=1e-7)
    assert ((solution.theta == 0) == (lasso.coef_.T == 0)).all()


def test_with_ridge_it_is_the_elastic_net(case, solver):
    beta, ridge, k = 0.05, 0.02, case.Y.shape[1]
    l1, l2 = k * beta / 2, k * ridge
    net = ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2), fit_intercept=False, tol=1e-14)
    solution = stnr.solve(case.G, case.Y, 0, beta, ridge=ridge, solver=solver, tol=1e-13)
    assert_allclose(solution.theta, net.fit(case.G, case.Y).coef_.T, atol=1e-5)


def test_identity_design_thresholds_singular_values(solver):
    Y = np.random.default_rng(0).normal(size=(9, 5))
    U, sigma, Vt = np.linalg.svd(Y, full_matrices=False)
    cut = sigma[2:4].mean()
    solution = stnr.solve(np.eye(9), Y, 2 * cut / Y.size, 0, solver=solver, tol=1e-13)
    assert_allclose(solution.theta, (U * np.maximum(sigma - cut, 0)) @ Vt, atol=1e-5)
    assert_allclose(solution.singular_values[:3], sigma[:3] - cut, atol=1e-5)
    assert solution.rank == 3
    assert solution.singular_values[3:].tolist() == [0, 0]


@pytest.mark.parametrize("shape", [(30, 8, 4), (7, 18, 3)])
@pytest.mark.parametrize("form", ["G", "sparse"])
def test_without_penalties_it_is_least_squares(make_case, shape, form, solver):
    case = make_case(*shape, density=0.6)
    expected = LinearRegression().fit(case.G, case.Y)
    solution = stnr.solve(getattr(case, form), case.Y, 0, 0, solver=solver, fit_intercept=True)
    assert solution.converged
    assert_allclose(solution.theta, expected.coef_.T, atol=1e-9)
    assert_allclose(solution.predict(case.G), expected.predict(case.G), atol=1e-9)
    assert solution.objective == pytest.approx(case.objective(solution), abs=1e-14)


def test_least_squares_keeps_a_feature_on_a_tiny_scale(case):
    scales = np.geomspace(1, 1e-9, case.G.shape[1])
    expected = np.linalg.lstsq(case.G, case.Y)[0]
    solution = stnr.solve(case.G * scales, case.Y, 0, 0)
    assert_allclose(solution.theta * scales[:, None], expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(30, 8, 4), (7, 18, 3)])
def test_ridge_alone(make_case, shape):
    case = make_case(*shape)
    expected = Ridge(alpha=0.03 * case.Y.size).fit(case.G, case.Y)
    solution = stnr.solve(case.G, case.Y, 0, 0, ridge=0.03, fit_intercept=True)
    assert_allclose(solution.theta, expected.coef_.T, atol=1e-10)


@pytest.mark.parametrize("intercept", [False, True])
def test_limits_are_where_theta_vanishes(case, solver, intercept):
    alpha_max, beta_max = stnr.penalty_limits(case.G, case.Y, fit_intercept=intercept)
    Y = case.Y - intercept * case.Y.mean(axis=0)
    M = 2 / Y.size * case.G.T @ Y
    assert (alpha_max, beta_max) == pytest.approx((np.linalg.norm(M, 2), np.abs(M).max()))

    def solve(alpha, beta):
        return stnr.solve(case.G, case.Y, alpha, beta, solver=solver, fit_intercept=intercept)

    for zero in (solve(alpha_max, 0), solve(0, beta_max), solve(alpha_max / 2, beta_max / 2)):
        assert zero.converged
        assert not zero.theta.any()
        assert zero.rank == 0
        assert_allclose(zero.intercept, intercept * case.Y.mean(axis=0))
    assert solve(0.99 * alpha_max, 0).rank == 1
    assert np.count_nonzero(solve(0, 0.999 * beta_max).theta) == 1


def test_zero_is_exact_where_only_both_penalties_together_cause_it(make_case, solver):
    """Here soft-thresholding the pull by β leaves more than α, so no shortcut sees the zero."""
    C, beta, case = np.random.default_rng(3).normal(size=(6, 5)), 0.6, make_case()
    alpha = 0.97 * np.linalg.norm(C - C.clip(-beta, beta), 2)
    case.G, case.Y = np.eye(6), C.size / 2 * C
    assert case.optimum(alpha, beta) == pytest.approx((case.Y**2).mean(), rel=1e-9)
    solution = stnr.solve(case.G, case.Y, alpha, beta, solver=solver)
    assert solution.n_iter > 0
    assert not solution.theta.any()
    assert solution.rank == 0


def test_solvers_agree_on_which_labels_vanish():
    yeast = stnr.fetch("yeast")
    rows = np.random.default_rng(0).permutation(len(yeast.Y))[:242]
    problem = stnr.Problem(yeast.X[rows], yeast.Y[rows], fit_intercept=True)
    alpha, beta = 0.316 * problem.limits[0], 0.1 * problem.limits[1]
    precise = problem.solve(alpha, beta, tol=1e-12).theta
    alive = np.abs(precise).max(axis=0) > 1e-8 * np.abs(precise).max()
    assert not alive.all()
    for solver in SOLVERS:
        assert (problem.solve(alpha, beta, solver=solver).theta.any(axis=0) == alive).all()

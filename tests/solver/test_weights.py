"""Weights on the ℓ1 norm, and the reweighted problem that refining solves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

import stnr

LOSSES = pytest.mark.parametrize("loss", [("squared", 0), ("logistic", 0.3)], ids=str)


def random_weights(shape):
    return 10 ** np.random.default_rng(5).uniform(-1.3, 0.5, shape)


def assert_certified(solution, value, optimum):
    assert solution.objective == pytest.approx(value, rel=1e-10)
    assert -1e-7 < value / optimum - 1 <= solution.gap + 1e-9
    assert (solution.history.gap >= solution.history.objective / optimum - 1 - 1e-9).all()


@LOSSES
@pytest.mark.parametrize("shape", [(8,), (8, 4)])
@pytest.mark.parametrize("alpha_share", [0, 0.2])
def test_solvers_match_cvxpy(case, loss, shape, alpha_share):
    case, weights = case.with_loss(*loss), random_weights(shape)
    problem = stnr.Problem(case.G, case.Y, fit_intercept=True, loss=case.loss, l1_weights=weights)
    alpha, beta = alpha_share * problem.limits[0], 0.02 * problem.limits[1]
    weights = np.broadcast_to(weights.reshape(8, -1), (8, 4))
    optimum = case.optimum(alpha, beta, fit_intercept=True, l1_weights=weights)
    for solver in ("auto", "ag", "admm1", "admm2"):
        solution = problem.solve(alpha, beta, solver=solver)
        assert_certified(solution, case.objective(solution, l1_weights=weights), optimum)
    assert not problem.solve(0, problem.limits[1]).theta.any()
    assert np.count_nonzero(problem.solve(0, 0.999 * problem.limits[1]).theta) == 1


def test_a_features_weight_is_the_lasso_on_a_rescaled_feature(case):
    weights, k = random_weights(8), case.Y.shape[1]
    lasso = Lasso(alpha=k * 0.1 / 2, tol=1e-14, max_iter=10**5).fit(case.G / weights, case.Y)
    ours = stnr.solve(case.G, case.Y, 0, 0.1, l1_weights=weights, fit_intercept=True, tol=1e-12)
    assert_allclose(ours.theta, (lasso.coef_ / weights).T, atol=1e-6)


@LOSSES
def test_working_sets_respect_the_weights(make_case, loss):
    case, weights = make_case(60, 2000, 4, density=0.05).with_loss(*loss), random_weights((2000, 4))
    problem = stnr.Problem(case.sparse, case.Y, loss=case.loss, l1_weights=weights)
    penalties = 0.1 * problem.limits[0], 0.05 * problem.limits[1]
    solution, whole = problem.solve(*penalties), problem.solve(*penalties, solver="ag", tol=1e-9)
    assert_certified(solution, case.objective(solution, l1_weights=weights), whole.objective)


def reweighting(theta):
    U, sigma, Vt = np.linalg.svd(theta, full_matrices=False)
    credit = U * (sigma / (sigma + 0.1 * sigma[0])) @ Vt
    return {
        "l1_weights": 0.1 / (0.1 + np.abs(theta)),
        "credit": credit * theta.any(axis=1)[:, None],
    }


@LOSSES
@pytest.mark.parametrize(("beta_share", "ridge"), [(0.05, 0), (0, 0), (0.05, 0.01)])
def test_the_reweighted_problem_matches_cvxpy(case, loss, beta_share, ridge):
    case = case.with_loss(*loss)
    problem = stnr.Problem(case.G, case.Y, fit_intercept=True, loss=case.loss)
    alpha, beta = 0.2 * problem.limits[0], beta_share * problem.limits[1]
    first = problem.solve(alpha, beta, ridge=ridge)
    terms = reweighting(first.theta)
    solution = problem._solve_reweighted(2 * alpha, beta, ridge=ridge, init=first, **terms)
    optimum = case.optimum(2 * alpha, beta, ridge, fit_intercept=True, **terms)
    assert_certified(solution, case.objective(solution, **terms), optimum)


@LOSSES
def test_reweighting_on_working_sets(make_case, loss, monkeypatch):
    case = make_case(60, 2000, 4, density=0.05).with_loss(*loss)
    problem = stnr.Problem(case.sparse, case.Y, loss=case.loss)
    penalties = 0.1 * problem.limits[0], 0.2 * problem.limits[1]
    terms = reweighting(problem.solve(*penalties).theta)
    solution = problem._solve_reweighted(*penalties, **terms)
    monkeypatch.setattr("stnr.solver._auto.route.MIN_ROWS", 10**6)
    whole = problem._solve_reweighted(*penalties, tol=1e-9, **terms)
    assert_certified(solution, case.objective(solution, **terms), whole.objective)

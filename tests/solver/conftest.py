import warnings

import numpy as np
import pytest
from scipy import sparse

import stnr


class Case:
    """A small problem with correlated, offset features, and tools that do not use our solver."""

    def __init__(self, n=30, h=8, k=4, seed=0, density=1.0):
        rng = np.random.default_rng(seed)
        G = rng.normal(size=(n, h)) + 0.7 * rng.normal(size=(n, 1)) + 0.5
        self.G = G * (rng.random((n, h)) < density)
        left = rng.normal(size=(h, 2)) * (rng.random((h, 2)) < max(min(0.5, 10 / h), 0.02))
        self.Y = self.G @ left @ rng.normal(size=(2, k)) + 0.5 * rng.normal(size=(n, k)) + 1
        self.weights = rng.uniform(0.2, 3, n)
        self.sparse = sparse.csr_array(self.G)

    def penalties(self, alpha_share, beta_share, **setup):
        alpha_max, beta_max = stnr.penalty_limits(self.G, self.Y, **setup)
        return alpha_share * alpha_max, beta_share * beta_max

    def objective(self, solution, sample_weight=None):
        theta = solution.theta
        errors = ((self.G @ theta + solution.intercept - self.Y) ** 2).mean(axis=1)
        return (
            np.average(errors, weights=sample_weight)
            + solution.alpha * np.linalg.norm(theta, "nuc")
            + solution.beta * np.abs(theta).sum()
            + solution.ridge * (theta**2).sum()
        )

    def optimum(self, alpha, beta, ridge=0.0, fit_intercept=False, sample_weight=None):
        import cvxpy as cp

        (n, h), k = self.G.shape, self.Y.shape[1]
        theta, b = cp.Variable((h, k)), cp.Variable((1, k))
        residual = self.G @ theta - self.Y + (np.ones((n, 1)) @ b if fit_intercept else 0)
        w = np.ones(n) if sample_weight is None else sample_weight
        value = cp.sum_squares(np.diag(np.sqrt(w / w.sum() / k)) @ residual)
        value += alpha * cp.normNuc(theta) + beta * cp.sum(cp.abs(theta))
        problem = cp.Problem(cp.Minimize(value + ridge * cp.sum_squares(theta)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem.solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
        return float(problem.objective.value)


@pytest.fixture(scope="session")
def make_case():
    return Case


@pytest.fixture
def case():
    return Case()


@pytest.fixture(params=["auto", "ag", "admm1", "admm2"])
def solver(request):
    return request.param


@pytest.fixture(autouse=True)
def _no_stray_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", stnr.ConvergenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield

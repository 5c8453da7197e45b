import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.special import xlogy

import stnr


def as_column(values):
    return values[:, None] if np.ndim(values) == 1 else values


class Case:
    """A small problem with correlated, offset features, and tools that do not use our solver."""

    loss = "squared"

    def __init__(self, n=30, h=8, k=4, seed=0, density=1.0):
        rng = np.random.default_rng(seed)
        G = rng.normal(size=(n, h)) + 0.7 * rng.normal(size=(n, 1)) + 0.5
        self.G = G * (rng.random((n, h)) < density)
        left = rng.normal(size=(h, 2)) * (rng.random((h, 2)) < max(min(0.5, 10 / h), 0.02))
        self.Y = self.G @ left @ rng.normal(size=(2, k)) + 0.5 * rng.normal(size=(n, k)) + 1
        self.weights = rng.uniform(0.2, 3, n)
        self.sparse = sparse.csr_array(self.G)

    def penalties(self, alpha_share, beta_share, **setup):
        alpha_max, beta_max = stnr.penalty_limits(self.G, self.Y, loss=self.loss, **setup)
        return alpha_share * alpha_max, beta_share * beta_max

    def with_loss(self, loss, hidden=0.0):
        """Turn the targets into noisy labels or counts if the loss needs them, and hide a share."""
        rng, self.loss = np.random.default_rng(1), loss
        if loss == "logistic":
            noisy = self.Y + rng.normal(size=self.Y.shape)
            self.Y = (noisy > np.quantile(noisy, 0.6, axis=0)).astype(float)
        elif loss == "poisson":
            self.Y = rng.poisson(np.exp((self.Y - self.Y.mean()) / self.Y.std() + 0.5)) * 1.0
        self.Y[rng.random(self.Y.shape) < hidden] = np.nan
        return self

    def shares(self, sample_weight, target_weights=1.0):
        """Each entry's share of the mean loss."""
        w = np.ones(len(self.Y)) if sample_weight is None else sample_weight
        shares = w[:, None] * ~np.isnan(self.Y) * target_weights
        return shares / shares.sum()

    def objective(
        self,
        solution,
        sample_weight=None,
        l1_weights=1.0,
        credit=0.0,
        offset=0.0,
        covariates=(),
        sparsity="entries",
        target_weights=1.0,
    ):
        theta, Y = solution.theta.copy(), np.nan_to_num(self.Y)
        E = self.G @ theta + solution.intercept + as_column(offset)
        if self.loss == "poisson":
            losses = np.exp(np.where(np.isnan(self.Y), 0, E)) - Y * E + xlogy(Y, Y) - Y
        else:
            losses = np.logaddexp(0, E) - Y * E if self.loss == "logistic" else (E - Y) ** 2
        theta[list(covariates)] = 0
        sizes = np.abs(theta) if sparsity == "entries" else np.linalg.norm(theta, axis=1)[:, None]
        return (
            (self.shares(sample_weight, target_weights) * losses).sum()
            + solution.alpha * (np.linalg.norm(theta, "nuc") - (credit * theta).sum())
            + solution.beta * (as_column(l1_weights) * sizes).sum()
            + solution.ridge * (theta**2).sum()
        )

    def optimum(
        self,
        alpha,
        beta,
        ridge=0.0,
        fit_intercept=False,
        sample_weight=None,
        l1_weights=1.0,
        credit=0.0,
        offset=0.0,
        covariates=(),
        sparsity="entries",
        target_weights=1.0,
    ):
        import cvxpy as cp

        (n, h), k, Y = self.G.shape, self.Y.shape[1], np.nan_to_num(self.Y)
        whole, b = cp.Variable((h, k)), cp.Variable((1, k))
        E = self.G @ whole + (np.ones((n, 1)) @ b if fit_intercept else 0)
        E, shares = (
            E + as_column(offset) * np.ones((n, k)),
            self.shares(sample_weight, target_weights),
        )
        if self.loss == "poisson":
            value = cp.sum(cp.multiply(shares, cp.exp(E) - cp.multiply(Y, E) + xlogy(Y, Y) - Y))
        elif self.loss == "logistic":
            value = cp.sum(cp.multiply(shares, cp.logistic(E) - cp.multiply(Y, E)))
        else:
            value = cp.sum_squares(cp.multiply(np.sqrt(shares), E - Y))
        theta = np.diag(~np.isin(np.arange(h), covariates) * 1.0) @ whole if covariates else whole
        sizes = cp.abs(theta) if sparsity == "entries" else cp.norm(theta, axis=1, keepdims=True)
        value += alpha * (cp.normNuc(theta) - cp.sum(cp.multiply(credit, theta)))
        value += beta * cp.sum(cp.multiply(as_column(l1_weights) * np.ones(sizes.shape), sizes))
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


@pytest.fixture(params=[("squared", 0.4), ("logistic", 0.0), ("logistic", 0.4)], ids=str)
def entrywise(request):
    """The arguments of `Case.with_loss` for each loss that is not the paper's."""
    return request.param


@pytest.fixture(autouse=True)
def _no_stray_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", stnr.ConvergenceWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield

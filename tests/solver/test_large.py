"""The routes that only large or ill-conditioned problems take."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import Ridge
from sklearn.preprocessing import normalize

import stnr
from stnr.solver._algorithms.start import cold_start
from stnr.solver._auto import method, precision, prices
from stnr.solver._linalg import singular_values
from stnr.solver._losses import per_target
from stnr.solver._losses.few_missing import FewMissing


def spectra(n=60, h=80, k=2, missing=0.0):
    rng = np.random.default_rng(0)
    peaks = np.exp(-((np.linspace(0, 1, h) - rng.uniform(0.1, 0.9, (12, 1))) ** 2) / 0.02)
    amounts = rng.random((n, 12))
    G = amounts @ peaks + 1e-3 * rng.normal(size=(n, h))
    Y = amounts[:, :k] + 0.05 * rng.normal(size=(n, k))
    return G, np.where(rng.random(Y.shape) < missing, np.nan, Y)


def optimum(G, Y, beta, sparsity):
    theta, b, known = cp.Variable((G.shape[1], Y.shape[1])), cp.Variable((1, Y.shape[1])), Y == Y
    errors = cp.multiply(known, G @ theta + np.ones((len(G), 1)) @ b - np.nan_to_num(Y))
    sizes = cp.abs(theta) if sparsity == "entries" else cp.norm(theta, axis=1)
    objective = cp.sum_squares(errors) / known.sum() + beta * cp.sum(sizes)
    return cp.Problem(cp.Minimize(1e3 * objective)).solve(cp.CLARABEL) / 1e3


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("sparsity", ["entries", "features"])
def test_a_weak_lasso_on_collinear_features_ends_soon_at_the_optimum(sparsity, missing):
    G, Y = spectra(missing=missing)
    problem = stnr.Problem(G, Y, fit_intercept=True, sparsity=sparsity)
    solution = problem.solve(0, beta := 1e-4 * problem.limits[1], tol=1e-8, max_iter=300)
    assert solution.converged
    assert solution.objective == pytest.approx(optimum(G, Y, beta, sparsity), rel=1e-6)


@pytest.mark.parametrize("sparsity", ["entries", "features"])
@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
def test_the_finish_takes_every_loss_with_weights_covariates_and_equal_features(loss, sparsity):
    (G, Y), rng = spectra(missing=0.1), np.random.default_rng(1)
    G = np.column_stack([rng.normal(size=60), G, G[:, ::3]])
    Y = {"squared": Y, "logistic": np.round(Y).clip(0, 1), "poisson": np.round(9 * Y**2)}[loss]
    options = {"sample_weight": rng.uniform(0.5, 2, 60), "covariates": [0], "sparsity": sparsity}
    options["l1_weights"] = rng.choice([1.0, 2.0], G.shape[1])
    problem = stnr.Problem(G, Y, fit_intercept=True, loss=loss, **options)
    solution = problem.solve(0, 1e-3 * problem.limits[1], max_iter=400)
    assert (solution.converged, solution.solver) == (True, "newton")


@pytest.mark.parametrize("h", [20, 150], ids=["tall", "wide"])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_line_of_ridges_is_scikit_learns_and_takes_hardly_a_step(h, missing):
    G, Y = spectra(n=100, h=h, missing=missing)
    weights, known = np.random.default_rng(1).uniform(0.5, 2, 100), Y == Y
    problem = stnr.Problem(G, Y, fit_intercept=True, sample_weight=weights)
    for ridge in np.geomspace(1, 1e-8, 13):
        solution, rows = problem.solve(0, 0, ridge=ridge, tol=1e-10), known[:, 1]
        peer = Ridge(ridge * (weights @ known).sum(), solver="svd")
        peer.fit(G[rows], Y[rows, 1], weights[rows])
        np.testing.assert_allclose(solution.predict(G)[:, 1], peer.predict(G), atol=1e-5)
        assert solution.converged
        assert solution.n_iter <= 3


def planted(kind):
    rng = np.random.default_rng(0)
    G = rng.normal(size=(50, 25 if kind == "tall" else 120))
    Y = G[:, :3] @ rng.normal(size=(3, 4)) + rng.normal(size=(50, 4))
    if kind == "sparse":
        G = sparse.csr_array(G * (rng.random(G.shape) < 0.1))
    if kind == "missing":
        Y[rng.random(Y.shape) < 0.2] = np.nan
    options = {"features": {"sparsity": "features"}, "logistic": {"loss": "logistic"}}.get(kind, {})
    if kind == "weighted":
        options = {"l1_weights": rng.uniform(0.5, 2, 120)}
    return stnr.Problem(G, Y > 0 if kind == "logistic" else Y, fit_intercept=True, **options)


KINDS = ["tall", "wide", "sparse", "missing", "features", "logistic", "weighted"]


@pytest.mark.parametrize("kind", KINDS)
def test_single_precision_is_kept_through_the_steps_and_costs_no_accuracy(kind, monkeypatch):
    problem = planted(kind)
    alpha, beta = 0.1 * problem.limits[0], 0.05 * problem.limits[1]
    exact = problem.solve(alpha, beta, solver="admm2", tol=1e-12)
    monkeypatch.setattr(prices, "_LARGE", 0)
    loss = problem._loss(0.0)
    steps = precision.sharpening(
        lambda *arguments: method._steps(*arguments, tol=1e-6, gap=1),
        *(loss, problem._penalty(alpha, beta), cold_start(loss)),
    )
    assert all(next(steps).theta.dtype == np.float32 for _ in range(5))
    for tol in (1e-3, 1e-6, 1e-11):
        solution = problem.solve(alpha, beta, tol=tol)
        assert solution.converged
        assert solution.theta.dtype == solution.intercept.dtype == np.float64
        assert -1e-12 <= solution.objective / exact.objective - 1 <= solution.gap


@pytest.mark.parametrize("decay", [1.0, 0.5, 0.0])
def test_singular_values_from_the_gram_matrix_own_up_to_their_error(decay):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.normal(size=(n, 40)))[0] for n in (200, 40))
    exact = decay ** np.arange(40)
    for slack in (1e-3, 1e-9):
        sigma, error = singular_values(U * exact @ V.T, slack)
        assert sigma.sum() - 1e-12 <= exact.sum() <= sigma.sum() + error + 1e-12
        assert error <= slack


@pytest.mark.parametrize("way", [FewMissing, per_target.TargetSpectra])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("h", "fit_intercept"), [(70, False), (70, True), (20, True)])
def test_the_hessian_of_every_target_is_inverted(way, form, h, fit_intercept):
    (G, Y), rng = spectra(n=40, h=h, k=4, missing=0.15), np.random.default_rng(1)
    G = G + 30 * rng.normal(size=(40, 1)) if form is np.asarray else G * (rng.random(G.shape) < 0.1)
    Y[:, 2], Y[:3, 0] = np.nan, np.nan
    G[:, 0] = np.arange(40) < 3  # a covariate that the first target never sees
    setup = {"sample_weight": rng.uniform(0.5, 2, 40), "covariates": [0, 1]}
    loss = stnr.Problem(form(G), Y, fit_intercept=fit_intercept, **setup)._loss(0.0)
    B = rng.normal(size=loss.shape)
    for shift in np.multiply([1e-1, 1e-6], loss.curvature):
        X = way(loss).inverse(shift)(B)
        np.testing.assert_allclose(loss.hessian_times(loss.origin, X) + shift * X, B, atol=1e-4)


def test_weak_penalties_take_few_steps_where_a_few_targets_are_missing(monkeypatch):
    monkeypatch.setattr(per_target, "_MOST_ENTRIES", 0)  # as for thousands of features
    G, Y = spectra(n=120, h=200, k=4, missing=0.1)
    problem = stnr.Problem(G, Y, fit_intercept=True)
    assert problem.solve(0, 0, ridge=1e-9).n_iter <= 3
    penalties = np.multiply(1e-4, problem.limits)
    solution = problem.solve(*penalties)
    assert solution.n_iter < 150
    again = stnr.solve(G, Y, *penalties, fit_intercept=True, solver="ag", init=solution)
    assert solution.objective == pytest.approx(again.objective, rel=1e-6)


@pytest.mark.slow
def test_singular_values_that_are_about_to_vanish_do_not_lead_rho_astray(shared, monkeypatch):
    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    data = stnr.fetch("bibtex")
    problem = stnr.Problem(normalize(data.X), data.Y, fit_intercept=True)
    assert problem.solve(*np.multiply([0.04, 0.024], problem.limits), max_iter=250).converged


@pytest.mark.parametrize(("loss", "seed"), [("logistic", 3), ("logistic", 9), ("poisson", 0)])
def test_a_weak_lasso_that_nearly_interpolates_ends_soon(loss, seed):
    rng = np.random.default_rng(seed)
    factors = rng.normal(size=(40, 5))
    G = factors @ rng.normal(size=(5, 300)) + 2 * rng.normal(size=(40, 300))
    G, scores = G / G.std(axis=0), 0.8 * factors @ rng.normal(size=(5, 20)) + rng.normal(size=20)
    noise = rng.logistic(size=scores.shape)
    Y = 2 * scores + noise > 0 if loss == "logistic" else rng.poisson(np.exp(scores + noise))
    problem = stnr.Problem(G, Y, fit_intercept=True, loss=loss)
    alpha, beta = np.multiply([0.03, 1e-3], problem.limits)
    start = problem.solve(alpha, 0, tol=1e-3)
    rough = problem.solve(0, beta, init=start, tol=1e-3, max_iter=120)
    assert rough.converged
    exact = problem.solve(0, beta, init=rough, tol=1e-9)
    means = (expit if loss == "logistic" else np.exp)(exact.predict(G))
    slopes, used = G.T @ (Y - means) / Y.size / beta, exact.theta != 0
    assert np.abs(slopes).max() < 1.001
    np.testing.assert_allclose(slopes[used], np.sign(exact.theta[used]), atol=1e-3)


@pytest.mark.parametrize(("n", "k", "missing", "seed"), [(120, 12, 0.1, 2), (60, 30, 0, 0)])
def test_the_gap_keeps_closing_on_spectra_at_very_weak_penalties(n, k, missing, seed):
    rng = np.random.default_rng(seed)
    peaks = np.exp(-((np.linspace(0, 1, 400) - rng.random((20, 1))) ** 2) / 0.02)
    amounts = rng.normal(size=(n, 20)) * np.repeat([1, 0.3], [5, 15])
    G = amounts @ peaks + 1e-3 * rng.normal(size=(n, 400)) + 3 * rng.normal(size=(n, 1))
    Y = amounts[:, :5] @ rng.normal(size=(5, k)) + 0.1 * rng.normal(size=(n, k))
    Y[rng.random(Y.shape) < missing] = np.nan
    problem = stnr.Problem(G / G.std(axis=0), Y, fit_intercept=True)
    shares = (8e-5, 6e-6) if missing else (4e-6, 1e-5)
    assert problem.solve(*np.multiply(shares, problem.limits), tol=1e-3, max_iter=600).converged

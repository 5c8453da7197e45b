"""Badly scaled problems: a gap is either true, or the result says that it has no proof."""

import warnings
from itertools import product
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import stnr
from stnr.solver._algorithms.iterate import Iterate
from stnr.solver._certificate import Certified

KINDS = ["offset", "huge", "tiny", "twins", "target offset", "nearly exact", "huge start"]


def badly_scaled(kind, seed, loss, hidden, n=60):
    """Return G, Y and a start, with one-hot columns beside a column or a target of this kind."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    z, other, start = rng.normal(size=n), rng.normal(size=n), None
    G = np.column_stack([z, other, np.eye(16)[rng.integers(0, 16, n)]])
    noise = 10 ** rng.uniform(-9, -5) if kind == "nearly exact" and loss == "squared" else 1.0
    Y = G @ rng.normal(size=(18, 3)) + noise * rng.normal(size=(n, 3))
    if loss == "logistic":
        Y = (np.median(Y, axis=0) < Y).astype(float)
    elif loss == "poisson":  # whose offset is in the scores, and makes the counts huge
        Y = np.round(np.exp(Y / 2) * (10 ** rng.uniform(6, 14) if kind == "target offset" else 1))
    elif kind == "target offset":
        Y += 10 ** rng.uniform(6, 11)
    Y[rng.random(Y.shape) < hidden] = np.nan
    if kind == "offset":
        G[:, 0] += 10 ** rng.uniform(6, 11)
    elif kind in ("huge", "tiny"):
        G[:, 0] *= 10 ** (rng.uniform(8, 14) * (1 if kind == "huge" else -1))
    elif kind == "twins":
        G[:, 1] = z + 10 ** rng.uniform(-10, -6) * other
    elif kind == "huge start":
        start = 10 ** rng.uniform(8, 14) * rng.normal(size=(18, 3))
    return G, Y, start


def raw_objective(G, Y, theta, intercept, penalties, loss, offset=0.0, covariates=(), sparsity=""):
    """From the raw G and Y, with extra precision where the machine has it."""
    E, known = G.astype(np.longdouble) @ theta + intercept + offset, ~np.isnan(Y)
    e, y = E[known], Y[known].astype(np.longdouble)
    if loss == "poisson":
        with np.errstate(over="ignore"):
            data = np.exp(e) - y - y * (e - np.log(np.maximum(y, 1)))
    else:
        data = np.logaddexp(0, e) - y * e if loss == "logistic" else (e - y) ** 2
    theta = np.delete(theta, covariates, axis=0)
    sizes = np.linalg.norm(theta, axis=1) if sparsity == "features" else np.abs(theta)
    norms = np.linalg.norm(theta, "nuc"), sizes.sum(), (theta**2).sum()
    return float(data.mean() + np.dot(penalties, norms))


def least_squares(G, Y):
    """A rival answer that owes nothing to our solver: each target on standardised features."""
    theta, intercept = np.zeros((G.shape[1], Y.shape[1])), np.zeros(Y.shape[1])
    for j, rows in enumerate(~np.isnan(Y).T):
        X, y = G[rows] - G[rows][0], Y[rows, j] - Y[rows, j][0]
        scale = np.where(X.std(axis=0), X.std(axis=0), 1)
        theta[:, j] = np.linalg.lstsq((X - X.mean(axis=0)) / scale, y - y.mean())[0] / scale
        intercept[j] = (Y[rows, j] - G[rows].astype(np.longdouble) @ theta[:, j]).mean()
    return theta, intercept


def check_gaps(kind, seed, loss, hidden, named=("ag", "admm1", "admm2"), **options):
    G, Y, start = badly_scaled(kind, seed, loss, hidden)
    forms = [G, sparse.csr_array(G)]
    if loss == "squared" and not hidden:
        forms.append(pytest.importorskip("dask.array").from_array(G, (25, -1)))
    if kind == "twins" and options.get("covariates") == [0, 1]:
        del forms[2:]  # chunks cannot tell them apart, and say so
    problems = [stnr.Problem(form, Y, fit_intercept=True, loss=loss, **options) for form in forms]
    for alpha, beta, ridge in [(0.01, 0.001, 0), (0, 1e-12, 0), (0, 0, 1e-3), (0, 0, 0)]:
        solvers = ["auto", *named] if alpha or beta else ["auto"]
        solutions = []
        for problem, solver in product(problems, solvers):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", stnr.ConvergenceWarning)
                most = {"admm1": 2, "auto": 60 if alpha or beta else 500}.get(solver, 25)
                found = problem.solve(
                    alpha, beta, ridge=ridge, solver=solver, init=start, max_iter=most
                )
            assert found.converged == (found.gap <= 1e-6) == (not caught)
            assert np.isfinite([*found.theta.ravel(), *found.intercept, found.objective]).all()
            assert found.objective <= 10 * problem.solve(*problem.limits).objective
            solutions.append(found)
        answers = [(found.theta, found.intercept) for found in solutions] + [least_squares(G, Y)]
        values = [
            raw_objective(G, Y, *answer, (alpha, beta, ridge), loss, **options)
            for answer in answers
        ]
        for found, value in zip(solutions, values, strict=False):
            # An exact fit is measured against the rounding of the loss at Θ = 0.
            floor = 1e-15 * (np.nanvar(Y, axis=0).mean() if loss != "poisson" else 1)
            assert (value - min(values)) / max(min(values), floor) <= 1.000001 * found.gap + 1e-9, (
                found
            )


LOSSES = [("squared", 0), ("squared", 0.3), ("logistic", 0.2)]


@pytest.mark.parametrize(
    ("loss", "hidden"), [*LOSSES[:2], pytest.param(*LOSSES[2], marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_no_gap_is_false(kind, seed, loss, hidden):
    check_gaps(kind, seed, loss, hidden)


# The badly scaled columns are the first two. They are covariates, or the one-hot ones are.
OPTIONS = [
    {"covariates": [0, 1], "sparsity": "features"},
    {"covariates": list(range(2, 18)), "offset": np.linspace(-2, 3, 60)[:, None]},
]


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "hidden"), [*LOSSES, ("poisson", 0.2)])
@pytest.mark.parametrize("kind", KINDS)
def test_no_gap_is_false_with_covariates(kind, loss, hidden):
    for options in OPTIONS:
        check_gaps(kind, 1, loss, hidden, named=(), **options)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_gap_is_false_for_counts(kind):
    check_gaps(kind, 0, "poisson", 0.0, named=("ag", "admm2"))


@pytest.mark.parametrize(("loss", "hidden"), LOSSES)
@pytest.mark.parametrize("weighted", [False, True])
def test_sparse_equals_dense_beside_a_timestamp(loss, hidden, weighted, solver):
    G, Y, _ = badly_scaled("offset", 0, loss, hidden)
    weights = np.arange(len(G)) % 3 if weighted else None
    settings = {"fit_intercept": True, "loss": loss, "sample_weight": weights}
    thin = stnr.solve(sparse.csr_array(G), Y, 0.01, 0.001, solver=solver, **settings)
    G[:, 0] -= G[0, 0]
    assert thin.objective == pytest.approx(
        stnr.solve(G, Y, 0.01, 0.001, **settings).objective, rel=2e-6
    )


@pytest.mark.parametrize("hidden", [0, 0.3])
@pytest.mark.parametrize("ridge", [0, 1e-3])
@pytest.mark.parametrize(
    ("n", "form"), [(200, np.asarray), (200, sparse.csr_array), (14, np.asarray)]
)
def test_a_huge_feature_does_not_hide_the_others(n, form, ridge, hidden):
    G, Y, _ = badly_scaled("huge", 0, "squared", hidden, n)
    solution = stnr.solve(form(G), Y, 0, 0, ridge=ridge, fit_intercept=True)
    G[:, 0] *= 1e4 / G[:, 0].std()  # still too large for the ridge to touch
    tame = stnr.solve(G, Y, 0, 0, ridge=ridge, fit_intercept=True)
    assert solution.objective == pytest.approx(tame.objective, rel=1e-5, abs=1e-18)


@pytest.mark.parametrize(("loss", "hidden"), LOSSES)
def test_auto_solves_beside_a_feature_a_million_times_larger(loss, hidden):
    G, Y, _ = badly_scaled("huge", 2, loss, hidden)
    objectives = []
    for size in (1e6, 1e4):
        G[:, 0] *= size / G[:, 0].std()
        objectives.append(stnr.solve(G, Y, 0.01, 0.001, loss=loss, fit_intercept=True).objective)
    assert objectives[0] == pytest.approx(objectives[1], rel=1e-5)


def test_a_nearly_exact_fit_is_proven_from_the_residuals(case):
    case.Y = case.G @ np.ones((8, 4)) + 1e-5 * case.Y
    solution = stnr.solve(case.G, case.Y, 0, 0, ridge=1e-12)
    lasso = stnr.solve(case.G, case.Y, 0, 1e-9, tol=1e-4)
    for found in (solution, lasso):
        assert found.objective == pytest.approx(case.objective(found), rel=1e-8)


def test_it_says_when_rounding_prevents_a_proof(case, solver):
    with pytest.warns(stnr.ConvergenceWarning, match="Rounding prevents a proof"):
        solution = stnr.solve(case.G, case.Y, *case.penalties(0.01, 0.01), tol=1e-17, solver=solver)
    assert not solution.converged
    assert solution.n_iter < 2000


def test_a_bound_above_the_objective_proves_nothing():
    point = Certified(Iterate(np.ones((1, 1)), np.ones((1, 1))), 1, 1.0, 1.001, 1e-15)
    assert point.gap == np.inf
    assert point._replace(bound=0.5).with_bound(1.001).gap == pytest.approx(1.0)


def test_an_iterate_that_is_not_finite_is_never_the_answer(case, solver):
    problem = stnr.Problem(case.G, case.Y)
    nan = mock.patch(
        "stnr.solver._losses.hessian.MatrixHessian.times", lambda _, theta: np.nan * theta
    )
    with nan, pytest.warns(stnr.ConvergenceWarning, match="not finite"):
        solution = problem.solve(*case.penalties(0.1, 0.1), solver=solver)
    assert not solution.converged
    assert solution.objective == pytest.approx(case.objective(solution))


@pytest.mark.parametrize("shares", [(0.1, 0.1), (1e-6, 0), (0, 0)])
def test_a_decomposition_that_fails_has_a_fallback(make_case, shares, solver):
    case, failure = make_case(60, 30, 26), mock.Mock(side_effect=np.linalg.LinAlgError)
    problem = case.G, case.Y, *case.penalties(*shares)
    expected = stnr.solve(*problem, solver=solver, tol=1e-3)
    with mock.patch.multiple(np.linalg, svd=failure, eigh=failure, eigvalsh=failure):
        solution = stnr.solve(*problem, solver=solver, tol=1e-3)
    assert failure.called
    assert_allclose(solution.objective, expected.objective, rtol=2e-3)

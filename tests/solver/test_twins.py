"""Equal columns of a sparse G are solved as one. The same G as a dense matrix is solved whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import stnr
from stnr.learning._selection.refine import refine


@pytest.fixture
def case(make_case):
    """Most columns are copies of another, or empty."""
    case, rng = make_case(40, 150, 3, density=0.1), np.random.default_rng(0)
    columns = np.append(np.arange(150), rng.integers(0, 200, 350))
    case.G = np.hstack([case.G, np.zeros((40, 50))])[:, rng.permutation(columns)]
    case.sparse = sparse.csr_array(case.G)
    return case


def both(case, **setup):
    merged, whole = (stnr.Problem(G, case.Y, **setup) for G in (case.sparse, case.G))
    assert merged._twins.surplus > 300
    assert merged.shape == whole.shape
    assert_allclose(merged.limits, whole.limits)
    return merged, whole


@pytest.mark.parametrize("sparsity", ["entries", "features"])
@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson"])
@pytest.mark.parametrize(("a", "b", "ridge"), [(0.1, 0.1, 0), (0, 0.1, 0), (0, 0, 0.01)])
def test_the_objective_is_that_of_the_whole_problem(case, loss, sparsity, a, b, ridge):
    case.with_loss(loss, hidden=0.1)
    covariates = np.flatnonzero(case.G.any(axis=0))[[3, 50]].tolist()
    setup = {"sample_weight": case.weights, "covariates": covariates, "sparsity": sparsity}
    merged, whole = both(case, fit_intercept=True, loss=loss, **setup)
    penalties = np.multiply([a, b], whole.limits)
    found, expected = (problem.solve(*penalties, ridge=ridge) for problem in (merged, whole))
    assert found.converged
    assert found.objective == pytest.approx(case.objective(found, **setup), rel=1e-8)
    assert found.objective == pytest.approx(expected.objective, rel=2e-6)
    assert len(found.singular_values) == 3


@pytest.mark.parametrize("solver", ["ag", "admm2"])
def test_a_named_solver_takes_the_same_steps(case, solver):
    steps = [[], []]
    for problem, seen in zip(both(case), steps, strict=True):
        problem.solve(
            *np.multiply(0.1, problem.limits),
            solver=solver,
            options=stnr.SolverOptions.paper(),
            tol=0,
            callback=lambda progress, seen=seen: seen.append(progress.theta) or len(seen) == 8,
        )
    assert_allclose(*steps, atol=1e-9)


def test_starts_paths_and_reweighted_solves_pass_between_the_two(case):
    merged, whole = both(case, fit_intercept=True)
    alpha, beta = np.multiply(0.1, whole.limits)
    expected = whole.solve(alpha, beta, tol=1e-10)
    assert merged.solve(alpha, beta, init=expected).n_iter <= 2
    assert whole.solve(alpha, beta, init=merged.solve(alpha, beta, tol=1e-10)).n_iter <= 2
    path = merged.path([2 * alpha, alpha], [2 * beta, beta], tol=1e-10)
    assert_allclose(path[1, 1].theta, expected.theta, atol=1e-4)
    refined = [refine(problem, expected, tol=1e-10).theta for problem in (merged, whole)]
    assert_allclose(*refined, atol=1e-3)


def test_columns_that_differ_only_beside_a_huge_entry_stay_apart():
    G = sparse.lil_array((6, 500))
    G[0, :2], G[1, 0], G[2, 1] = 1e20, 1.0, 1.0
    assert stnr.Problem(G, np.arange(6.0))._twins.surplus == 497

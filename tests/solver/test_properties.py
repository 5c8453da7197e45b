"""What must hold for any problem, on seeded random ones."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import stnr

TIGHT = {"tol": 1e-12, "fit_intercept": True}


def fit(case, solver="auto", G=None, Y=None, scale=1.0, **settings):
    alpha, beta = case.penalties(0.05, 0.03, fit_intercept=True)
    G, Y = case.G if G is None else G, case.Y if Y is None else Y
    return stnr.solve(G, Y, scale * alpha, scale * beta, solver=solver, **TIGHT | settings)


@pytest.mark.parametrize(("g", "y"), [(1e3, 1e-2), (1e-15, 1e-12), (1e20, 1e15)])
def test_scaling(case, solver, g, y):
    scaled, plain = fit(case, solver, g * case.G, y * case.Y, g * y), fit(case)
    assert_allclose(scaled.theta * g / y, plain.theta, atol=1e-5)
    assert scaled.rank == plain.rank


def test_permutation(case, solver):
    rng = np.random.default_rng(1)
    rows, features, outputs = (rng.permutation(size) for size in (30, 8, 4))
    shuffled = fit(case, solver, case.G[rows][:, features], case.Y[rows][:, outputs])
    assert_allclose(shuffled.theta, fit(case).theta[features][:, outputs], atol=1e-5)


def test_offsets_only_move_the_intercept(case):
    moved, plain = fit(case, G=case.G + 1e5, Y=case.Y - 1e4), fit(case)
    assert_allclose(moved.theta, plain.theta, atol=1e-5)
    assert_allclose(moved.predict(case.G + 1e5), plain.predict(case.G) - 1e4, atol=1e-4)


def test_integer_weights_repeat_rows(case, solver):
    counts = np.random.default_rng(2).integers(0, 4, len(case.G))
    repeated = fit(case, G=case.G.repeat(counts, axis=0), Y=case.Y.repeat(counts, axis=0))
    weighted = fit(case, solver, sample_weight=counts)
    assert_allclose(weighted.theta, repeated.theta, atol=1e-5)
    assert weighted.objective == pytest.approx(repeated.objective, rel=1e-10)


@pytest.mark.parametrize("shape", [(200, 12, 3), (40, 150, 3), (130, 120, 3)])
@pytest.mark.parametrize("intercept", [False, True])
def test_sparse_equals_dense(make_case, shape, intercept, solver):
    case = make_case(*shape, density=0.06)
    settings = {"sample_weight": case.weights, "fit_intercept": intercept, "tol": 1e-9}
    dense, thin = fit(case, **settings), fit(case, solver, case.sparse, **settings)
    assert thin.objective == pytest.approx(dense.objective, rel=2e-9)
    assert thin.objective == pytest.approx(case.objective(thin, case.weights), rel=1e-11)


def _repeated_entries(G):
    G = sparse.csr_matrix(G)
    return sparse.csr_matrix(
        (np.repeat(G.data / 2, 2), np.repeat(G.indices, 2), 2 * G.indptr), G.shape
    )


@pytest.mark.parametrize(
    "form",
    [
        sparse.csc_matrix,
        sparse.coo_array,
        sparse.lil_matrix,
        _repeated_entries,
        pd.DataFrame,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda G: G.astype(np.float32),
        lambda G: G.astype(np.int8),
        lambda G: G.astype(bool),
        lambda G: sparse.csr_matrix(G.astype(bool)),
    ],
)
def test_every_container_gives_the_same_answer(make_case, form):
    case = make_case(200, 12, 3, density=0.06)
    case.G = (case.G != 0).astype(float)
    assert_allclose(fit(case, G=form(case.G)).theta, fit(case).theta, atol=1e-5)


def test_vector_and_sparse_targets(case):
    assert_array_equal(fit(case, Y=case.Y[:, 0]).theta, fit(case, Y=case.Y[:, :1]).theta)
    assert_array_equal(fit(case, Y=sparse.csr_array(case.Y)).theta, fit(case).theta)


@pytest.mark.parametrize("shares", [(0.1, 0.1), (0.1, 0), (0, 0.1), (0, 0)])
def test_constant_columns_get_no_weight(case, solver, shares):
    case.G[:, 2], case.Y[:, 1] = 0.1, 0.7
    alpha, beta = case.penalties(*shares, fit_intercept=True)
    solution = stnr.solve(case.G, case.Y, alpha, beta, solver=solver, fit_intercept=True)
    assert np.abs(solution.theta[2]).max() <= 1e-12 * any(shares)
    assert not solution.theta[:, 1].any()
    assert solution.intercept[1] == pytest.approx(0.7)


@pytest.mark.parametrize("penalty", [0, 0.1])
def test_nothing_to_learn(case, solver, penalty):
    for G, Y in [(0 * case.G, case.Y), (case.G, 0 * case.Y + 0.1), (case.G[:1], case.Y[:1])]:
        solution = stnr.solve(G, Y, penalty, penalty, solver=solver, fit_intercept=True)
        assert solution.converged
        assert not solution.theta.any()
        assert_allclose(solution.intercept, Y.mean(axis=0))


def test_inputs_are_never_modified(make_case, solver):
    case = make_case(40, 150, 3, density=0.06)
    init = np.ones((150, 3))
    for G in (case.G, sparse.csc_array(case.G), _repeated_entries(case.G)):
        arrays = [G] if G is case.G else [G.data, G.indices, G.indptr]
        for array in [*arrays, case.Y, case.weights, init]:
            array.flags.writeable = False
        solution = fit(case, solver, G, sample_weight=case.weights, init=init, tol=1e-4)
        assert solution.converged
        assert not np.shares_memory(solution.theta, init)


def test_a_problem_keeps_its_own_copy(case):
    expected, problem = fit(case), stnr.Problem(case.G, case.Y, fit_intercept=True)
    case.G[:], case.Y[:] = 0, 0
    assert_array_equal(
        problem.solve(expected.alpha, expected.beta, tol=1e-12).theta, expected.theta
    )


def test_threads_can_share_a_problem(case):
    problem = stnr.Problem(case.G, case.Y)
    penalties = [case.penalties(share, share / 2) for share in np.geomspace(0.3, 0.003, 16)]
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(lambda pair: problem.solve(*pair), penalties))
    for pair, solution in zip(penalties, shared, strict=True):
        assert_array_equal(solution.theta, stnr.solve(case.G, case.Y, *pair).theta)


def test_a_solution_can_be_copied_and_pickled(case):
    solution = fit(case)
    for twin in (copy.deepcopy(solution), pickle.loads(pickle.dumps(solution))):
        assert_array_equal(twin.theta, solution.theta)
        assert_array_equal(twin.history.gap, solution.history["gap"])


@pytest.mark.parametrize("seed", range(12))
def test_no_gap_is_below_the_true_error(make_case, seed):
    """A solver's bounds must stay under the lowest objective that any solver reaches."""
    rng = np.random.default_rng(seed)
    case = make_case(*rng.integers(2, [40, 40, 9]), seed=seed)
    case.G *= 10 ** rng.uniform(-0.5, 0.5, case.G.shape[1])
    alpha, beta = case.penalties(*10 ** rng.uniform(-2, -0.5, 2))
    settings = {"ridge": rng.choice([0, 0.01]), "tol": 1e-7}
    solutions = [
        stnr.solve(case.G, case.Y, alpha, beta, solver=s, **settings)
        for s in ("auto", "ag", "admm2")
    ]
    best = min(map(case.objective, solutions))
    for solution in solutions:
        assert (solution.history.gap >= solution.history.objective / best - 1 - 1e-13).all()

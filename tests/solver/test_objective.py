"""Counts, offsets, covariates and whole features, alone and together."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import MultiTaskLasso, PoissonRegressor

import stnr
from stnr.solver._objective import Objective

LOSSES = [("squared", 0.0), ("squared", 0.3), ("logistic", 0.2), ("poisson", 0.0)]
COVARIATES = [0, 1, 2, 3, 4]


@pytest.fixture(params=LOSSES, ids=str)
def levels(request, make_case):
    """Columns 0 to 2 mark three levels and sum to 1, 3 marks none, and 4 is a measurement."""
    case = make_case(45, 10, 3).with_loss(*request.param)
    case.G[:, :4] = np.eye(4)[np.arange(45) % 3]
    case.offset = np.random.default_rng(2).normal(size=(45, 3)) / 2
    return case


def assert_optimal(case, solution, optimum, **options):
    value = case.objective(solution, **options)
    assert solution.converged
    assert solution.objective == pytest.approx(value, rel=1e-9)
    assert -1e-7 < value / optimum - 1 <= solution.gap + 1e-9
    assert (solution.history.gap >= solution.history.objective / optimum - 1 - 1e-9).all()


@pytest.mark.parametrize(("sparsity", "intercept"), [("entries", True), ("features", False)])
def test_everything_together_matches_cvxpy(levels, sparsity, intercept):
    options = {
        "covariates": COVARIATES,
        "sparsity": sparsity,
        "offset": levels.offset if intercept else levels.offset[:, 0],
        "sample_weight": levels.weights * (np.arange(45) > 1),
        "l1_weights": np.r_[np.zeros(5), 1, 2, 1, 0.5, 1],
    }
    problem = stnr.Problem(levels.G, levels.Y, loss=levels.loss, fit_intercept=intercept, **options)
    alpha, beta = 0.1 * np.array(problem.limits)
    optimum = levels.optimum(alpha, beta, 0.001, intercept, **options)
    for solver in ("auto", "ag", "admm1", "admm2"):
        solution = problem.solve(alpha, beta, ridge=0.001, solver=solver)
        assert_optimal(levels, solution, optimum, **options)
        assert not solution.theta[3].any()
        sigma = np.linalg.svd(solution.theta[5:], compute_uv=False)
        assert_allclose(solution.singular_values, sigma, atol=1e-4)


def test_a_reweighted_solve_with_target_weights_matches_cvxpy(levels):
    options = {"covariates": COVARIATES, "sparsity": "features", "target_weights": np.r_[1, 9, 3]}
    objective = Objective.of(loss=levels.loss, fit_intercept=True, **options)
    problem = stnr.Problem._of(levels.G, levels.Y, objective)
    alpha, beta = 0.1 * np.array(problem.limits)
    tangent = {"l1_weights": np.linspace(0.2, 1, 10)[:, None], "credit": np.full((10, 3), 0.1)}
    found = problem._solve_reweighted(alpha, beta, **tangent, init=problem.solve(alpha, beta))
    optimum = levels.optimum(alpha, beta, fit_intercept=True, **options, **tangent)
    assert_optimal(levels, found, optimum, **options, **tangent)


@pytest.mark.parametrize("ridge", [0, 0.01])
def test_it_is_scikit_learns_poisson_regression(make_case, ridge):
    case = make_case(200, 5, 2).with_loss("poisson")
    exposure, setup = case.weights, {"loss": "poisson", "fit_intercept": True, "tol": 1e-12}
    ours = stnr.solve(case.G, case.Y, 0, 0, ridge=ridge, offset=np.log(exposure), **setup)
    for j, counts in enumerate(case.Y.T):
        # It has no offset, but rates weighted by their exposure are the same model.
        theirs = PoissonRegressor(alpha=4 * ridge / exposure.mean(), tol=1e-12, max_iter=1000)
        theirs.fit(case.G, counts / exposure, sample_weight=exposure)
        expected = np.exp(ours.predict(case.G, offset=np.log(exposure)))[:, j]
        assert_allclose(expected, exposure * theirs.predict(case.G), rtol=1e-5)


@pytest.mark.parametrize("shape", [(40, 12, 4), (30, 700, 3)])
def test_whole_features_are_scikit_learns_multi_task_lasso(make_case, shape):
    case, setup = make_case(*shape), {"fit_intercept": True, "sparsity": "features"}
    beta = case.penalties(0, 0.2, **setup)[1]
    ours = stnr.solve(case.G, case.Y, 0, beta, tol=1e-12, **setup)
    theirs = MultiTaskLasso(alpha=beta * shape[2] / 2, tol=1e-12, max_iter=10**5)
    assert_allclose(ours.theta, theirs.fit(case.G, case.Y).coef_.T, atol=1e-5)
    assert_array_equal(ours.theta != 0, theirs.coef_.T != 0)
    assert not ours.theta.all()


@pytest.mark.parametrize("sparsity", ["entries", "features"])
def test_the_limits_are_where_only_the_covariates_remain(levels, sparsity):
    setup = {"loss": levels.loss, "fit_intercept": True, "offset": levels.offset}
    alone = stnr.solve(levels.G[:, :5], levels.Y, 0, 0, covariates=COVARIATES, **setup)
    assert (alone.converged, alone.rank) == (True, 0)
    setup |= {"covariates": COVARIATES, "sparsity": sparsity}
    alpha, beta = stnr.penalty_limits(levels.G, levels.Y, **setup)
    shares = np.array([1.001, 0.99])
    for grid in ((alpha * shares, [0]), ([0], beta * shares)):
        path = stnr.solve_path(levels.G, levels.Y, *grid, tol=1e-10, **setup)
        assert (path.nonzeros.ravel() > 0).tolist() == (path.rank.ravel() > 0).tolist() == [0, 1]
        assert_allclose(path[0, 0].predict(levels.G), alone.predict(levels.G[:, :5]), atol=1e-8)


def test_paths_and_warm_starts_reach_the_cold_answers(levels):
    setup = {"loss": levels.loss, "fit_intercept": True, "covariates": COVARIATES}
    problem = stnr.Problem(levels.G, levels.Y, offset=levels.offset, sparsity="features", **setup)
    path = problem.path(*np.outer(problem.limits, [0.3, 0.1]))
    for found in path:
        cold = problem.solve(found.alpha, found.beta)
        assert found.objective == pytest.approx(cold.objective, rel=2e-6)
    for init in (cold, cold.theta):
        warm = problem.solve(cold.alpha, cold.beta, init=init)
        assert warm.n_iter < cold.n_iter
        assert_allclose(warm.theta, cold.theta, atol=1e-2)


@pytest.mark.parametrize(("loss", "hidden"), LOSSES)
def test_a_wide_sparse_G_equals_the_dense_one(make_case, loss, hidden):
    case = make_case(50, 1700, 3, density=0.03).with_loss(loss, hidden)
    case.G[:, :3] = np.eye(3)[np.arange(50) % 3]
    case.G[:, 7] = 2 * case.G[:, 1]  # a feature that the covariates explain
    options = {"covariates": [0, 1, 2], "sparsity": "features", "sample_weight": case.weights}
    penalties = case.penalties(0.2, 0.3, fit_intercept=True, **options)
    dense, thin = (
        stnr.solve(G, case.Y, *penalties, loss=loss, fit_intercept=True, **options)
        for G in (case.G, sparse.csr_array(case.G))
    )
    assert thin.objective == pytest.approx(dense.objective, rel=2e-6)
    assert thin.objective == pytest.approx(case.objective(thin, **options), rel=1e-10)
    assert not thin.theta[7].any()


@pytest.mark.parametrize("loss", ["squared", "poisson"])
def test_covariates_leave_a_sparse_G_sparse(loss):
    rng = np.random.default_rng(0)
    G = sparse.random_array((3000, 5000), density=0.001, format="csr", random_state=rng)
    tracemalloc.start()
    problem = stnr.Problem(G, rng.poisson(3, (3000, 2)), loss=loss, covariates=[0, 1, 2])
    problem.solve(*0.4 * np.array(problem.limits))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000 * 5000 / 5


def test_an_offset_keeps_the_closed_form(case):
    offset = np.linspace(-3, 3, 30)
    found = stnr.solve(case.G, case.Y, 0, 0, ridge=0.1, offset=offset, covariates=[2])
    expected = stnr.solve(case.G, case.Y - offset[:, None], 0, 0, ridge=0.1, covariates=[2])
    assert found.solver == "direct"
    assert_array_equal(found.theta, expected.theta)
    assert_allclose(found.predict(case.G, offset), found.predict(case.G) + offset[:, None])


@pytest.mark.parametrize("intercept", [False, True])
def test_dask_takes_whatever_is_quadratic(make_case, intercept):
    da, case = pytest.importorskip("dask.array"), make_case(90, 10, 3)
    case.G[:, :4] = np.eye(4)[np.arange(90) % 3]
    setup = {"fit_intercept": intercept, "covariates": COVARIATES, "sparsity": "features"}
    setup |= {"sample_weight": case.weights, "tol": 1e-8}
    G, offset = da.from_array(case.G, (25, -1)), np.linspace(0, 3, 90)
    for penalties in ((0.1, 0.1), (0, 0)):
        expected = stnr.solve(case.G, case.Y, *penalties, offset=offset, **setup)
        for form in (offset, da.from_array(offset, 40)):
            found = stnr.solve(G, case.Y, *penalties, offset=form, **setup)
            assert_allclose(found.theta, expected.theta, atol=1e-4)
            assert_allclose(found.intercept, expected.intercept, atol=1e-4)
    with pytest.raises(ValueError, match="poisson loss needs the rows in memory"):
        stnr.Problem(G, case.Y**2, loss="poisson")
    case.G[:, 5] = case.G[:, 4] + 1e-9 * case.G[:, 6]
    with pytest.raises(ValueError, match="too nearly equal"):
        stnr.Problem(da.from_array(case.G, (25, -1)), case.Y, covariates=[4, 5])


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
@pytest.mark.parametrize("solver", ["auto", "ag", "admm2"])
def test_a_level_with_only_zeros_equals_leaving_its_entries_out(make_case, loss, solver):
    case, level = make_case(60, 8, 3).with_loss(loss), np.arange(60) % 3
    case.G[:, :3], case.Y[level == 0, 1] = np.eye(3)[level], 0
    setup = {"loss": loss, "fit_intercept": True, "covariates": [0, 1, 2], "tol": 1e-10}
    found = stnr.solve(case.G, case.Y, 0.02, 0.01, solver=solver, **setup)
    assert found.predict(case.G)[level == 0, 1].max() == pytest.approx(-36)
    assert found.objective == pytest.approx(case.objective(found, covariates=[0, 1, 2]))
    assert np.abs(found.intercept).max() < 5  # which is all that a new level gets
    case.Y[level == 0, 1] = np.nan  # which takes N from 180 to 160
    without = stnr.solve(case.G, case.Y, 0.02 * 9 / 8, 0.01 * 9 / 8, **setup)
    assert_allclose(found.theta[3:], without.theta[3:], atol=1e-4)


def test_a_measurement_that_separates_a_label_takes_it_out_of_the_problem(make_case):
    case = make_case(60, 8, 3).with_loss("logistic")
    case.Y[:, 0] = case.G[:, 0] > 0.5
    found = stnr.solve(
        case.G, case.Y, 0.01, 0.01, loss="logistic", fit_intercept=True, covariates=0
    )
    assert not found.theta[1:, 0].any()
    assert ((2 * case.Y - 1) * found.predict(case.G))[:, 0].min() == pytest.approx(36)


@pytest.mark.parametrize("covariates", [None, [0]])
def test_counts_that_are_all_zero_huge_or_unexposed(make_case, covariates, solver):
    case, offset = make_case(40, 6, 3).with_loss("poisson"), np.linspace(8, 10, 40)
    setup = {"loss": "poisson", "fit_intercept": True, "covariates": covariates, "solver": solver}
    case.Y[:, 1], case.Y[0] = 0, 0
    rest = stnr.solve(case.G[1:], case.Y[1:], 0.04 / 39, 0.4 / 39, offset=offset[1:], **setup)
    offset[0] = -np.inf
    for size in (1, 1e15, 1e-15):
        found = stnr.solve(case.G, size * case.Y, size / 1000, size / 100, offset=offset, **setup)
        assert_allclose(found.theta, rest.theta, atol=3e-3)
        expected = np.exp(found.predict(case.G, offset))
        assert_allclose(expected.sum(axis=0)[::2] / size, case.Y.sum(axis=0)[::2], rtol=1e-6)
        assert expected[0].max() == 0 <= expected[:, 1].max() < 1e-15
    nothing = stnr.solve(case.G, 0 * case.Y, 0.01, 0.01, **setup)
    assert (nothing.objective, nothing.intercept.tolist()) == (0, [-36] * 3)


def test_features_that_separate_the_zeros_need_a_penalty():
    G, Y = np.repeat([[0.0], [1.0]], 5, axis=0), np.r_[1:6, np.zeros(5)]
    with pytest.warns(stnr.ConvergenceWarning, match="separate the zeros of 1 of the 1 targets"):
        stnr.solve(G, Y, 0, 0, loss="poisson", fit_intercept=True)


def test_the_best_constant_is_the_intercept_of_an_empty_model(levels):
    options = {"loss": levels.loss, "offset": levels.offset, "sample_weight": levels.weights}
    empty = stnr.solve(levels.G, levels.Y, 1e3, 1e3, fit_intercept=True, **options)
    objective = Objective.of(**options)
    assert_allclose(objective.best_constant(levels.Y), empty.intercept, atol=1e-10)
    scores = empty.predict(levels.G, levels.offset)
    assert objective.mean_loss(scores, levels.Y) == pytest.approx(empty.objective)
    assert_array_equal(objective.take([4, 2]).offset, levels.offset[[4, 2]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss": "poisson", "Y": [1, -2, 0, 1]}, "never negative.*-2"),
        ({"loss": "poisson", "offset": [0, -np.inf, 0, 0]}, r"exposure of zero.*count there is 2"),
        ({"offset": [0, -np.inf, 0, 0]}, r"offset contains infinity, first at \[1, 0\]"),
        ({"offset": [0, np.nan, 0, 0]}, "offset contains NaN"),
        ({"offset": [0, 0]}, r"offset must have shape \(4,\)"),
        ({"covariates": [2]}, "column 2, but G's last is 1"),
        ({"covariates": ["sex"]}, "by their index"),
        ({"covariates": [True]}, "mask of 1 columns, but there are 2"),
        ({"covariates": [-1]}, "by their index"),
        ({"sparsity": "rows"}, "one of entries, features"),
        (
            {"sparsity": "features", "Y": np.eye(4, 2), "l1_weights": np.ones((2, 2))},
            "each feature",
        ),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        stnr.Problem(**{"G": np.eye(4, 2), "Y": [1, 2, 0, 1]} | options)

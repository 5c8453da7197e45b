"""Missing targets and the logistic loss, against cvxpy and scikit-learn."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge

import stnr


@pytest.mark.parametrize(
    ("shape", "shares", "ridge", "intercept", "weighted"),
    [
        ((30, 6, 3), (0.1, 0.05), 0.0, False, False),
        ((30, 6, 3), (0.3, 0.1), 0.0, True, True),
        ((12, 16, 3), (0.05, 0.02), 0.01, True, False),
        ((25, 3, 6), (0.0, 0.1), 0.0, True, True),
        ((25, 3, 6), (0.1, 0.0), 0.0, True, False),
        ((12, 16, 3), (0.0, 0.0), 0.02, True, True),
    ],
)
def test_solvers_match_cvxpy(make_case, entrywise, shape, shares, ridge, intercept, weighted):
    case = make_case(*shape).with_loss(*entrywise)
    setup = {"fit_intercept": intercept, "sample_weight": case.weights if weighted else None}
    alpha, beta = case.penalties(*shares, **setup)
    optimum = case.optimum(alpha, beta, ridge, **setup)
    problem = stnr.Problem(case.G, case.Y, loss=case.loss, **setup)
    for solver in ("auto", "ag", "admm1", "admm2"):
        solution = problem.solve(alpha, beta, ridge=ridge, solver=solver)
        value = case.objective(solution, setup["sample_weight"])
        assert (solution.converged, solution.loss) == (True, case.loss)
        assert solution.objective == pytest.approx(value, rel=1e-10)
        assert -1e-7 < value / optimum - 1 <= solution.gap + 1e-9
        assert (solution.history.gap >= solution.history.objective / optimum - 1 - 1e-9).all()


@pytest.mark.parametrize(("beta", "ridge"), [(0.004, 0), (0, 0.003), (0, 0)])
def test_it_is_scikit_learns_logistic_regression(make_case, beta, ridge):
    case = make_case(200, 5, 3).with_loss("logistic", 0.3)
    G, known = case.G - case.G.mean(axis=0), ~np.isnan(case.Y)
    ours = stnr.solve(
        G, case.Y, 0, beta, ridge=ridge, loss="logistic", fit_intercept=True, tol=1e-11
    )
    for j, rows in enumerate(known.T):
        theirs = LogisticRegression(
            C=1 / (known.sum() * (beta + 2 * ridge or 1e-15)), tol=1e-10, max_iter=10**4
        )
        if beta:  # `penalty` gave way to `l1_ratio` in scikit-learn 1.8
            old = theirs.get_params().get("penalty") == "l2"
            theirs.set_params(
                solver="saga", random_state=0, **({"penalty": "l1"} if old else {"l1_ratio": 1})
            )
        theirs.fit(G[rows], case.Y[rows, j])
        assert_allclose(ours.theta[:, j], theirs.coef_[0], atol=1e-4)
        assert_allclose(expit(ours.predict(G))[:, j], theirs.predict_proba(G)[:, 1], atol=1e-4)


@pytest.mark.parametrize("ridge", [0, 0.01])
@pytest.mark.parametrize("shape", [(60, 6, 3), (14, 20, 3)])
def test_without_the_norms_each_target_is_fitted_on_its_own_rows(make_case, shape, ridge):
    case = make_case(*shape).with_loss("squared", 0.4)
    known = ~np.isnan(case.Y)
    ours = stnr.solve(
        case.G, case.Y, 0, 0, ridge=ridge, fit_intercept=True, tol=1e-11 if ridge else 1e-6
    )
    for j, rows in enumerate(known.T):
        theirs = Ridge(ridge * known.sum()) if ridge else LinearRegression()
        assert_allclose(
            ours.theta[:, j], theirs.fit(case.G[rows], case.Y[rows, j]).coef_, atol=1e-4
        )


def test_limits_are_where_theta_vanishes(make_case, entrywise, solver):
    case = make_case().with_loss(*entrywise)
    problem = stnr.Problem(case.G, case.Y, loss=case.loss, fit_intercept=True)
    R = np.nan_to_num(case.Y - np.nanmean(case.Y, axis=0))
    M = (2 if case.loss == "squared" else 1) * case.G.T @ R / (~np.isnan(case.Y)).sum()
    alpha, beta = problem.limits
    assert (alpha, beta) == pytest.approx((np.linalg.norm(M, 2), np.abs(M).max()))
    zero = problem.solve(alpha, 0, solver=solver)
    assert not zero.theta.any()
    means = expit(zero.intercept) if case.loss == "logistic" else zero.intercept
    assert_allclose(means, np.nanmean(case.Y, axis=0))
    assert problem.solve(0.98 * alpha, 0, solver=solver).rank == 1


@pytest.mark.parametrize("shape", [(200, 12, 3), (60, 2000, 4)], ids=["tall", "working set"])
def test_sparse_equals_dense_and_weights_repeat_rows(make_case, entrywise, shape):
    case = make_case(*shape, density=0.06).with_loss(*entrywise)
    counts = np.random.default_rng(2).integers(0, 3, len(case.G))
    problem = case.penalties(0.1, 0.1, fit_intercept=True)
    settings = {"loss": case.loss, "fit_intercept": True, "tol": 1e-8}
    weighted = stnr.solve(case.sparse, case.Y, *problem, sample_weight=counts, **settings)
    G, Y = (part.repeat(counts, axis=0) for part in (case.G, case.Y))
    repeated = stnr.solve(G, Y, *problem, solver="ag", **settings)
    assert weighted.objective == pytest.approx(repeated.objective, rel=2e-8)
    assert weighted.objective == pytest.approx(case.objective(weighted, counts), rel=1e-10)
    history = weighted.history
    assert (history.gap >= history.objective / repeated.objective - 1 - 1e-13).all()


def test_paths_warm_starts_and_callbacks(make_case, entrywise):
    case = make_case().with_loss(*entrywise)
    problem = stnr.Problem(case.G, case.Y, loss=case.loss, fit_intercept=True)
    alphas, betas = case.penalties(np.array([0.3, 0.1]), np.array([0.1, 0]), fit_intercept=True)
    path = stnr.solve_path(case.G, case.Y, alphas, betas, loss=case.loss, fit_intercept=True)
    seen = []
    cold = problem.solve(alphas[1], betas[0], tol=1e-10, callback=seen.append)
    assert path[1, 0].objective == pytest.approx(cold.objective, rel=2e-6)
    assert_array_equal(seen[-1].theta, cold.theta)
    again = pickle.loads(pickle.dumps(problem)).solve(alphas[1], betas[0], init=cold)
    assert again.n_iter <= 3


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_targets_with_one_value_or_none(make_case, loss, solver):
    case = make_case(40, 6, 5).with_loss(loss, 0.2)
    case.Y[:, 0], case.Y[:, 2], case.Y[:, 4] = np.nan, 0 * case.Y[:, 2], 0 * case.Y[:, 4] + 1
    penalties = case.penalties(0.1, 0.05, fit_intercept=True)
    solution = stnr.solve(case.G, case.Y, *penalties, loss=loss, solver=solver, fit_intercept=True)
    assert solution.theta.any(axis=0).tolist() == [False, True, False, True, False]
    assert solution.intercept[::2].tolist() == ([0, -36, 36] if loss == "logistic" else [0, 0, 1])
    assert solution.objective == pytest.approx(case.objective(solution), rel=1e-10)

    alone = stnr.solve(case.G, case.Y[:, ::2], 0.1, 0, loss=loss, solver=solver, fit_intercept=True)
    assert alone.converged
    assert not alone.theta.any()


@pytest.mark.parametrize("ties", [False, True], ids=["complete", "quasi"])
def test_separable_classes_without_a_penalty(make_case, ties):
    case = make_case(80, 3, 2).with_loss("logistic")
    if ties:  # a rare feature that only positives have
        case.G[:, 0] = case.Y[:, 1] * (np.arange(80) < 20)
    else:
        case.Y[:, 1] = case.G[:, 0] > 0.5
    with pytest.warns(stnr.ConvergenceWarning, match="separate the classes of 1 of the 2 labels"):
        solution = stnr.solve(case.G, case.Y, 0, 0, loss="logistic", fit_intercept=True)
    assert not solution.converged
    assert (solution.predict(case.G)[case.G[:, 0] > 0.5, 1] > 0).all()
    other = LogisticRegression(C=1e12, tol=1e-10).fit(case.G, case.Y[:, 0])
    assert_allclose(solution.theta[:, 0], other.coef_[0], atol=1e-4)


@pytest.mark.parametrize("solver", ["auto", "ag", "admm2"])
def test_huge_scores(make_case, solver):
    case = make_case(60, 4, 2).with_loss("logistic", 0.2)
    penalties = case.penalties(0.05, 0.05, fit_intercept=True)
    settings = {"loss": "logistic", "fit_intercept": True, "solver": solver}
    plain = stnr.solve(case.G, case.Y, *penalties, **settings)
    for factor in (300, 1e12):
        started = stnr.solve(case.G, case.Y, *penalties, init=factor * plain.theta, **settings)
        assert started.objective == pytest.approx(plain.objective, rel=2e-6)

    case.G[0] *= 2000
    case.Y[0] = plain.predict(case.G[:1]) > 0
    solution = stnr.solve(case.G, case.Y, *penalties, **settings)
    assert np.abs(solution.predict(case.G)).max() > 710  # exp overflows here
    assert solution.objective == pytest.approx(case.objective(solution), rel=1e-10)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_memory_follows_the_known_entries(form):
    """Each task has its own rows, so one n × k array of floats is already too much."""
    rng, n, k = np.random.default_rng(0), 6000, 400
    G, task = rng.normal(size=(n, 5)) * (rng.random((n, 5)) < 0.15), np.arange(n) % k
    Y = np.full((n, k), np.nan)
    Y[np.arange(n), task] = G @ np.ones(5) * (1 + task / k) + 0.3 * rng.normal(size=n)
    tracemalloc.start()
    problem = stnr.Problem(form(G), Y, fit_intercept=True)
    solution = problem.solve(0.1 * problem.limits[0], 0.01 * problem.limits[1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Y.nbytes / 2
    error = np.nanmean((solution.predict(G) - Y) ** 2)
    size = (
        solution.alpha * np.linalg.norm(solution.theta, "nuc")
        + solution.beta * np.abs(solution.theta).sum()
    )
    assert solution.objective == pytest.approx(error + size, rel=1e-10)


def test_a_poor_model_of_the_hessian_hands_over_to_admm(make_case, monkeypatch):
    case = make_case(60, 10, 3).with_loss("squared", 0.3)
    penalties = case.penalties(0.01, 0.01)
    expected = stnr.solve(case.G, case.Y, *penalties, solver="ag")
    monkeypatch.setattr(
        "stnr.solver._losses.preconditioner.Spectrum.inverse", lambda *_: lambda B: 1e6 * B
    )
    assert stnr.solve(case.G, case.Y, *penalties).objective == pytest.approx(
        expected.objective, rel=2e-6
    )


@pytest.mark.parametrize("hidden", [0.0, 0.3])
def test_blocks_of_targets_change_nothing(make_case, monkeypatch, hidden):
    case = make_case(40, 8, 7).with_loss("logistic", hidden)
    problem = case.G, case.Y, *case.penalties(0.2, 0.1, fit_intercept=True)
    whole = stnr.solve(*problem, loss="logistic", fit_intercept=True, covariates=[0])
    monkeypatch.setattr("stnr.solver._losses.entries._CACHED", 1)
    monkeypatch.setattr("stnr.solver._losses.entries._DENSE_WIDTH", 2)
    blocked = stnr.solve(*problem, loss="logistic", fit_intercept=True, covariates=[0])
    assert_allclose(blocked.theta, whole.theta, atol=1e-9)

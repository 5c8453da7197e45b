import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stnr


@pytest.mark.parametrize(
    ("shape", "solver"),
    [((30, 8, 4), "auto"), ((30, 8, 4), "admm2"), ((30, 8, 4), "ag"), ((40, 900, 3), "auto")],
)
def test_a_path_equals_cold_solves_in_the_order_given(make_case, shape, solver):
    case = make_case(*shape)
    settings = {"fit_intercept": True, "sample_weight": case.weights}
    alphas, betas = case.penalties(
        np.array([0.1, 1.5, 0, 0.3]), np.array([0, 0.2, 0.05]), **settings
    )
    path = stnr.solve_path(case.G, case.Y, alphas, betas, solver=solver, ridge=1e-3, **settings)
    assert path.converged.all()
    assert len(path) == len(list(path)) == 12
    for (i, j), objective in np.ndenumerate(path.objective):
        cold = stnr.solve(case.G, case.Y, alphas[i], betas[j], ridge=1e-3, **settings)
        point = path[i, j]
        assert (point.alpha, point.beta) == (alphas[i], betas[j])
        assert objective == pytest.approx(cold.objective, rel=2e-6)
        assert objective == pytest.approx(case.objective(point, case.weights), rel=1e-10)
        assert path.nonzeros[i, j] == np.count_nonzero(point.theta)
        assert path.rank[i, j] == cold.rank
    assert not path.n_iter[1].any()
    assert_array_equal(pickle.loads(pickle.dumps(path))[-1, -1].theta, path[3, 2].theta)


def test_warm_starts_save_iterations(case):
    alphas, betas = case.penalties(*[np.geomspace(0.3, 0.03, 8)] * 2)
    cold = sum(stnr.solve(case.G, case.Y, a, b).n_iter for a in alphas for b in betas)
    assert stnr.solve_path(case.G, case.Y, alphas, betas).n_iter.sum() < 0.8 * cold


def test_a_callback_cancels_the_rest(case):
    grid = case.penalties(*[np.array([0.1, 0.2])] * 2)
    path = stnr.solve_path(case.G, case.Y, *grid, callback=lambda i, j, solution: i == 0)
    assert path.converged.tolist() == [[False, True], [False, True]]
    with pytest.raises(IndexError, match="cancelled"):
        path[0, 0]
    with pytest.raises(IndexError, match="two integers"):
        path[0]


def test_a_path_does_not_hold_a_dense_matrix_per_point(make_case):
    case = make_case(50, 8000, 6, density=0.01)
    grid = case.penalties(*[np.geomspace(1, 0.1, 10)] * 2)
    tracemalloc.start()
    path = stnr.solve_path(case.sparse, case.Y, *grid, tol=1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert path.nonzeros.max() > 0
    assert peak < 25 * path[0, 0].theta.nbytes

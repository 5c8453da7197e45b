import numpy as np
import pytest
from sklearn.metrics.pairwise import rbf_kernel

import stnr
from stnr.solver._losses.factor import Symmetric

RNG = np.random.default_rng(0)
X = RNG.normal(size=(240, 20))
RBF = rbf_kernel(X) - rbf_kernel(X).mean(axis=0)


@pytest.mark.parametrize(
    "G", [RBF, RNG.normal(size=(60, 400)), X @ X.T], ids=["rbf", "wide", "low"]
)
def test_the_rough_solver_is_never_far_off(G):
    H, eye = G.T @ G, np.eye(G.shape[1])
    for shift in np.linalg.norm(H) / np.array([1, 30, 999, 1e5, 9e5, 9e9, 1e11]):
        assert np.linalg.norm(Symmetric(H).rough_solver(shift)(H + shift * eye) - eye, 2) < 0.02


def test_the_lasso_on_nearly_collinear_features():
    Y = (X[:, :3] * X[:, 3:6] > 0).astype(float)
    problem = stnr.Problem(RBF[:190], Y[:190], fit_intercept=True)
    betas = problem.limits[1] * np.geomspace(0.2, 0.01, 6)
    assert problem.path([0], betas, max_iter=1000).converged.all()

import numpy as np
import pytest

import stnr
from stnr.learning._metrics.rank import count_patterns


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("shape", [(9, 6), (6, 9)])
def test_singular_values_are_counted_by_their_share_of_the_largest(shape, scale):
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((size, 6)))[0] for size in shape)
    count = count_patterns(scale * (U * [1, 0.26, 0.24, 0.1, 0.011, 0.009]) @ V.T)
    assert (count.strong, count.faint, count.total) == (2, 3, 5)
    assert str(count) == "2 strong, 3 faint"


def test_what_is_absent_is_not_mentioned():
    assert str(count_patterns(np.eye(3))) == "3 strong"
    assert str(count_patterns(np.zeros((3, 2)))) == "none"


def test_solvers_and_tolerances_agree_on_the_count():
    data = stnr.make_planted(400)
    problem = stnr.Problem(data.X, data.Y, fit_intercept=True)
    alpha, beta = np.multiply(problem.limits, (0.15, 0.05))
    counts = {
        count_patterns(problem.solve(alpha, beta, solver=solver, tol=tol).theta)
        for solver in ("auto", "ag", "admm2")
        for tol in (1e-5, 1e-7)
    }
    assert len(counts) == 1
    assert counts.pop().strong == 3

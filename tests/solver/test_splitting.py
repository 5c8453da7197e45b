"""The methods that only "auto" uses, and its way out when one is the wrong choice."""

from itertools import islice

import numpy as np
import pytest

import stnr
from stnr.solver._algorithms.splitting import admm, linearised_admm, proximal_gradient
from stnr.solver._algorithms.start import cold_start
from stnr.solver._certificate import certify
from stnr.solver._losses.squared import SquaredLoss
from stnr.solver._penalty.norms import Penalty


@pytest.mark.parametrize("method", [admm, linearised_admm, proximal_gradient])
@pytest.mark.parametrize("shares", [(0.3, 0.1), (0.3, 0), (0, 0.3)])
@pytest.mark.parametrize("ridge", [0, 0.1])
def test_all_reach_cvxpys_optimum(make_case, method, shares, ridge):
    case = make_case(40, 24, 5)
    penalty = Penalty(*case.penalties(*shares))
    loss = stnr.Problem(case.G, case.Y)._loss(ridge)
    *_, last = islice(method(loss, penalty, cold_start(loss), stnr.SolverOptions()), 150)
    point, optimum = (
        certify(loss, penalty, last, 150),
        case.optimum(penalty.alpha, penalty.beta, ridge),
    )
    assert point.objective == pytest.approx(optimum, rel=1e-7)
    assert point.bound == pytest.approx(optimum, rel=1e-6)


@pytest.fixture(scope="module")
def strong(make_case):
    """Strong penalties on a problem whose factorisation is dear."""
    case = make_case(560, 560, 3)
    alpha, beta = case.penalties(0.5, 0.1)
    return (case.G, case.Y, alpha, beta), stnr.solve(case.G, case.Y, alpha, beta, solver="admm2")


def test_strong_penalties_need_no_factorisation(strong):
    problem, expected = strong
    solution = stnr.solve(*problem)
    assert solution.solver == "pg"
    assert solution.objective == pytest.approx(expected.objective, rel=2e-6)
    assert solution.rank == expected.rank


def test_a_step_that_is_far_too_long_hands_over_to_admm(strong, monkeypatch):
    problem, expected = strong
    monkeypatch.setattr(SquaredLoss, "largest_curvature", 0.0)
    monkeypatch.setattr(
        "stnr.solver._algorithms.fixed_point.first_rho", lambda loss, *_: loss.curvature / 1e4
    )
    solution = stnr.solve(*problem)
    assert solution.solver == "admm"
    assert solution.objective == pytest.approx(expected.objective, rel=2e-6)


def test_the_largest_curvature_is_estimated_from_below(make_case):
    for seed in range(5):
        case = make_case(50, 30, 3, seed=seed)
        true = 2 / case.Y.size * np.linalg.norm(case.G, 2) ** 2
        estimate = stnr.Problem(case.G, case.Y)._loss(0).largest_curvature
        assert true / 1.4 < estimate <= true * (1 + 1e-12)

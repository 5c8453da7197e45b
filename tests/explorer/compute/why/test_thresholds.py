"""The closed forms behind "Why zeros" and "Why low rank", against independent solvers."""

import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import Lasso, Ridge

from stnr.explorer._compute.why import cafe, low_rank, zeros


@pytest.mark.parametrize("fit", [(2.0, 1.2), (-0.2, 2.5), (-1.5, -0.4), (0.1, 0.3)])
@pytest.mark.parametrize("beta", [0.3, 1.5])
def test_the_two_weights_are_scikit_learns(fit, beta):
    fit, X = np.array(fit), np.diag(np.sqrt(zeros.CURVATURE))
    lasso = Lasso(beta / 2, fit_intercept=False).fit(X, X @ fit)
    ridge = Ridge(beta, fit_intercept=False).fit(X, X @ fit)
    assert zeros.lasso(fit, beta) == pytest.approx(lasso.coef_)
    assert zeros.ridge(fit, beta) == pytest.approx(ridge.coef_)


def test_the_bold_oval_touches_the_diamond_without_entering_it():
    fit = np.array([2.0, 1.2])
    theta, angles = zeros.lasso(fit, 0.7), np.linspace(0, 2 * np.pi, 2000)
    oval = fit + zeros.contour_radii(zeros.loss(theta, fit)) * np.c_[np.cos(angles), np.sin(angles)]
    assert np.abs(oval).sum(axis=1).min() == pytest.approx(np.abs(theta).sum(), abs=1e-4)


def least_cost(alpha, beta):
    theta = cp.Variable(cafe.RECIPES.shape)
    penalty = alpha * cp.normNuc(theta) + beta * cp.sum(cp.abs(theta))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(theta - cafe.ROUGH_RECIPES) / 2 + penalty))
    return problem.solve(cp.CLARABEL), theta.value


def test_the_patterns_add_up_to_the_trace_norms_prox():
    tables = [np.outer(*pattern) for pattern in low_rank.patterns(1.0)]
    assert [np.linalg.matrix_rank(table) for table in tables] == [1, 1, 1, 0]
    assert np.allclose(sum(tables), least_cost(1.0, 0)[1], atol=1e-3)


def test_the_strong_patterns_are_the_mixtures_that_they_are_named_after():
    dough, coffee, *noise = (np.outer(*pattern) ** 2 for pattern in low_rank.patterns(0))
    assert dough[:3, :2].sum() > 0.95 * dough.sum()
    assert coffee[3:, 2:].sum() > 0.95 * coffee.sum()
    assert np.linalg.matrix_rank(cafe.RECIPES) == len(noise) == 2


@pytest.mark.parametrize("alpha", [1.0, 1.8])
def test_neither_order_is_the_prox(alpha):
    entries_last, spectrum_last, prox = low_rank.candidates(alpha, 0.4)
    assert prox.cost == pytest.approx(least_cost(alpha, 0.4)[0])
    assert min(entries_last.cost, spectrum_last.cost) > prox.cost + 0.1
    assert entries_last.rank > prox.rank
    assert spectrum_last.zeros == 0 < prox.zeros


@pytest.mark.parametrize("penalties", [(0, 0), (0, 0.5), (1.8, 0), (9, 1)])
def test_the_orders_agree_when_only_one_cut_matters(penalties):
    found = low_rank.candidates(*penalties)
    assert len({(one.rank, one.zeros, round(one.cost, 7)) for one in found}) == 1

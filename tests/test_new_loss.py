"""A loss that is defined in this file alone works everywhere, so nothing else lists the losses."""

from unittest.mock import Mock

import numpy as np
import pytest

import stnr
from stnr.explorer._compute import compare, cross_validation, opening, row, targets
from stnr.explorer._compute.prepared import Setup
from stnr.explorer._compute.result import Request
from stnr.explorer._compute.sources import own_source
from stnr.explorer._runtime.jobs import Job
from stnr.solver._families import FAMILIES, Family
from stnr.solver._objective import Objective


class Huber(Family):
    name, label, model = "huber", "Huber", "robust regression"
    formula = "(e − y)² up to a distance of 1, and linear beyond"

    def loss(self, scores, y):
        distance = np.abs(scores - y)
        return np.where(distance <= 1, distance**2, 2 * distance - 1)

    def derivatives(self, scores, y):
        return 2 * np.clip(y - scores, -1, 1), 2.0 * (np.abs(y - scores) <= 1)

    def dual(self, residual, y):
        return np.where(np.abs(residual) <= 2 + 1e-15, residual * (y - residual / 4), -np.inf)


@pytest.fixture(autouse=True)
def _huber(monkeypatch):
    monkeypatch.setitem(FAMILIES, "huber", Huber())


@pytest.fixture(scope="module")
def outliers():
    """Features, targets of which a tenth are far too high, and the true coefficients."""
    rng = np.random.default_rng(0)
    G, theta = rng.normal(size=(80, 6)), np.outer([1, -1, 0.5, 0, 0, 0], [1, 2, -1])
    Y = G @ theta + 0.3 * rng.normal(size=(80, 3)) + 50 * (rng.random((80, 3)) < 0.1)
    return G, Y, theta


@pytest.mark.parametrize("solver", ["auto", "ag", "admm2"])
def test_solve_reaches_cvxpys_optimum(outliers, solver):
    cp = pytest.importorskip("cvxpy")
    G, Y, truth = outliers
    theta, b = cp.Variable((6, 3)), cp.Variable((1, 3))
    value = cp.sum(cp.huber(G @ theta + np.ones((80, 1)) @ b - Y)) / Y.size
    value += 0.02 * cp.normNuc(theta) + 0.01 * cp.sum(cp.abs(theta))
    optimum = cp.Problem(cp.Minimize(value)).solve("CLARABEL")

    found = stnr.solve(G, Y, 0.02, 0.01, loss="huber", fit_intercept=True, solver=solver)
    assert found.converged
    assert found.loss == "huber"
    assert found.objective == pytest.approx(optimum, rel=2e-6)
    assert np.abs(found.theta - truth).max() < 0.3


def test_the_best_constant_is_not_the_mean(outliers):
    G, Y, _ = outliers
    best = Objective.of(loss="huber").best_constant(Y)
    assert np.abs(np.clip(Y - best, -1, 1).sum(axis=0)).max() < 1e-9
    assert (best < Y.mean(axis=0) - 1).all()
    empty = stnr.solve(G, Y, 1e3, 1e3, loss="huber", fit_intercept=True)
    np.testing.assert_allclose(empty.intercept, best)


@pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
def test_the_estimators_tune_it_by_its_own_measure(outliers):
    G, Y, truth = outliers
    tuned = stnr.SparseTraceNormRegressorCV(loss="huber", search="adaptive", shared=True, cv=3)
    assert tuned.fit(G, Y).scoring_ == "mean_loss"
    assert np.abs(tuned.coef_.T - truth).max() < 0.3


def test_fit_measures_and_saves_it(outliers, tmp_path):
    G, Y, truth = outliers
    report = stnr.fit(G, Y, loss="huber", alpha=0.05, folds=2)
    report.model.save(tmp_path / "model.stnr")
    model = stnr.load_model(tmp_path / "model.stnr")
    assert model.loss == "huber"
    assert "huber" in str(report).lower()
    assert np.abs(model.predict(G) - G @ truth).mean() < 0.3


def explored(G, Y, job):
    setup = Setup(own_source(stnr.Dataset(G, Y), "data"), 0.75, 0, "linear", "none", "huber", 0.0)
    request = Request(setup, 0.2, 0.15, 0.0, "auto", "prevalence", False, 1.0, 1.0)
    return opening.opening_result(request, False, job)


def test_the_explorer_solves_and_scores_it(outliers):
    (G, Y, _), job = outliers, Mock(Job)
    result = explored(G, Y, job)
    fit, train, test = result.solution, result.prepared.train, result.prepared.test
    own = stnr.solve(G[train], Y[train], fit.alpha, fit.beta, loss="huber", fit_intercept=True)
    assert fit.objective == pytest.approx(own.objective, rel=2e-6)
    assert result.scores.misfit == pytest.approx(Huber().loss(fit.predict(G), Y)[train].mean())
    expected = fit.predict(G[test])
    np.testing.assert_allclose(row.held_out_row(result, 0, job).predicted, expected[0])
    np.testing.assert_allclose(targets.target_detail(result, 1, job).chosen[1], expected[:, 1])


@pytest.mark.slow
def test_the_explorer_tunes_it(outliers):
    (G, Y, truth), job = outliers, Mock(Job)
    prepared = explored(G, Y, job).prepared
    assert cross_validation.cv_grid(prepared, 0.0, job).scoring == "mean_loss"
    found = compare.contenders(prepared, "prevalence", job)
    assert np.abs(found["both"].solution.theta - truth).max() < 0.5

import numpy as np
import pytest
from sklearn.base import clone

import stnr
from stnr.learning import PenaltySearch
from stnr.learning._selection.refine import FLOOR, Tangent, refine
from stnr.learning._selection.refined_search import RefinedSearch
from stnr.learning._structure.recovery import recovery

pytestmark = pytest.mark.filterwarnings("ignore::stnr.learning.GridWarning")
Regressor, Classifier = stnr.SparseTraceNormRegressorCV, stnr.SparseTraceNormClassifierCV
REFINED = {"search": "adaptive", "refine": True, "rule": "one_se"}
SMALL = stnr.make_planted(120, 30, 8, rank=2, density=0.15, task="regression")


def hidden(Y, share):
    return np.where(np.random.default_rng(0).random(Y.shape) < share, np.nan, Y)


def test_the_tangent_charges_in_full_only_what_is_small():
    tangent = Tangent.at(np.diag([1, 1e-4, 0]))
    assert np.diag(tangent.l1_weights) == pytest.approx([FLOOR, 1, 1], abs=0.03)
    assert np.allclose(tangent.credit, np.diag([1 - FLOOR, 0, 0]), atol=0.01)


def test_refining_takes_two_steps_that_cvxpy_agrees_with():
    cp = pytest.importorskip("cvxpy")
    G, Y = SMALL.X[:40, :8], SMALL.Y[:40, :4]
    problem = stnr.Problem(G, Y)
    convex = problem.solve(0.1, 0.03, tol=1e-10)
    theta = convex.theta
    for _ in range(2):
        (weights, credit), T = Tangent.at(theta), cp.Variable(theta.shape)
        penalty = 0.1 * (cp.normNuc(T) - cp.sum(cp.multiply(credit, T)))
        penalty += 0.03 * cp.sum(cp.multiply(weights, cp.abs(T)))
        cp.Problem(cp.Minimize(cp.sum_squares(G @ T - Y) / Y.size + penalty)).solve(cp.CLARABEL)
        theta = T.value
    refined = refine(problem, convex, tol=1e-10)
    assert refined.gap <= 1e-10
    assert np.allclose(refined.theta, theta, atol=1e-3)
    assert not np.allclose(convex.theta, theta, atol=1e-2)


@pytest.mark.parametrize(
    ("shape", "rank", "task", "loss", "missing"),
    [
        ((200, 150, 24), 3, "regression", None, 0),
        ((200, 50, 12), 2, "regression", None, 0.3),
        ((400, 50, 12), 2, "labels", "squared", 0),
        ((400, 40, 10), 2, "labels", "logistic", 0.2),
    ],
)
@pytest.mark.slow
def test_refining_finds_the_planted_structure(shape, rank, task, loss, missing):
    data = stnr.make_planted(*shape, rank=rank, task=task, seed=7)
    estimator = Classifier(loss=loss, **REFINED) if loss else Regressor(**REFINED)
    truth = data.true_theta
    if loss == "logistic":  # a normal variable of deviation 0.5 is close to a logistic one of 0.29
        truth = stnr.make_planted(*shape, rank=rank, task="regression", seed=7).true_theta / 0.29
    Y = hidden(data.Y, missing)
    tuned = clone(estimator).set_params(refine=False, rule="best").fit(data.X, Y)
    before, after = (recovery(truth, fit.coef_.T) for fit in (tuned, estimator.fit(data.X, Y)))
    assert (estimator.rank_, estimator.best_params_) == (rank, tuned.best_params_)
    assert estimator.gap_ <= 1e-6
    assert after["right"] >= 0.85
    assert after["found"] >= 0.95
    assert after["error"] < 0.65 * before["error"]


@pytest.mark.slow
def test_threads_and_the_targets_units_change_nothing():
    fitted = Regressor(**REFINED).fit(SMALL.X, SMALL.Y)
    assert np.allclose(Regressor(**REFINED, n_jobs=2).fit(SMALL.X, SMALL.Y).coef_, fitted.coef_)
    assert np.allclose(Regressor(**REFINED).fit(SMALL.X, 1024 * SMALL.Y).coef_ / 1024, fitted.coef_)


def test_held_out_rows_take_no_part_in_their_own_scores():
    def scores(Y):
        search = PenaltySearch(SMALL.X, Y, alphas=[0.02], betas=[0.01], cv=3).run()
        refined = RefinedSearch(search)
        point = search.best()._replace(alpha=0.06, beta=0.02)
        return refined.out_of_fold(point), search.folds[0][1]

    before, rows = scores(SMALL.Y)
    changed = SMALL.Y.copy()
    changed[rows] *= -1
    after, _ = scores(changed)
    assert np.allclose(after[rows], before[rows])
    assert not np.allclose(after, before)


def test_a_penalty_that_is_switched_off_stays_off():
    fitted = Regressor(alphas=[0], **REFINED).fit(SMALL.X, SMALL.Y)
    assert fitted.alpha_ == 0 < fitted.beta_


@pytest.mark.parametrize("scale", [0, 1])
def test_nothing_is_found_in_noise_or_in_constant_targets(scale):
    noise = scale * np.random.default_rng(1).standard_normal(SMALL.Y.shape)
    assert not Regressor(**REFINED).fit(SMALL.X, noise).coef_.any()


def test_refine_is_a_switch():
    with pytest.raises(ValueError, match="refine must be True or False"):
        Regressor(refine="yes").fit(SMALL.X, SMALL.Y)


def test_fit_saves_the_model_whose_penalties_it_measured(monkeypatch):
    chosen, select = [], RefinedSearch.select

    def watched(*arguments, **options):
        chosen.append(select(*arguments, **options))
        return chosen[-1]

    monkeypatch.setattr(RefinedSearch, "select", watched)
    monkeypatch.setattr("stnr.learning._pipeline.turns.MOST_ROWS", 0)  # one turn, and the refit
    model = stnr.fit(SMALL, refine=True).model
    assert [point[:3] for point in chosen] == [(model.alpha, model.beta, model.ridge)]
    assert model.rank == 2
    assert recovery(SMALL.true_theta, model.theta)["right"] >= 0.85

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import minimize_scalar

from stnr import study

RNG = np.random.default_rng(0)
G = RNG.standard_normal((50, 6))
THETA = np.outer([1, 2, 0, 0, 0, 0], [1.0, 0, -1, 3])


def test_rule_equals_the_papers_formula():
    (n, _), k, t = G.shape, 4, 0.3
    expected = 2 * np.linalg.norm(G, 2) * 0.5 * np.sqrt(n) / (n * k) * (1 + np.sqrt(k / n) + t)
    confidence = 1 - np.exp(-n * t**2 / 2)
    assert study.penalty_sum(G, k, 0.5, confidence=confidence) == pytest.approx(expected)


def test_sharp_rule_differs_only_for_tall_designs():
    assert study.penalty_sum(G, 4, 1, sharp=True) < study.penalty_sum(G, 4, 1)
    assert study.penalty_sum(G.T, 4, 1, sharp=True) == study.penalty_sum(G.T, 4, 1)


@pytest.mark.parametrize("matrix", [G, G.T, G[:, :1], 0 * G])
def test_rule_is_the_same_for_sparse_input(matrix):
    expected = study.penalty_sum(matrix, 4, 1)
    assert study.penalty_sum(sparse.csc_array(matrix), 4, 1) == pytest.approx(expected)


def test_split_minimises_the_bound():
    best = minimize_scalar(
        lambda a: study.oracle_bound(a, 3 - a, 0.7, 0.2), bounds=(0, 3), method="bounded"
    )
    assert study.split_penalty(3, 0.7, 0.2) == pytest.approx((best.x, 3 - best.x), abs=1e-4)
    assert best.fun == pytest.approx(16 * 3**2 / (0.7**2 + 0.2**2))


@pytest.mark.parametrize("approximation", [0, 0.01, 50])
def test_default_epsilon_is_the_best(approximation):
    def bound(epsilon):
        return study.oracle_bound(0.3, 0.1, 2, 1, approximation=approximation, epsilon=epsilon)

    best = minimize_scalar(bound, bounds=(1e-6, 50), method="bounded")
    assert bound(None) == pytest.approx(best.fun)


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_guarantee_equals_the_refined_bound(convert):
    F = G @ THETA + 0.1
    g = study.guarantee(convert(G), THETA, 0.5, F=F)
    sigma_min, total = np.linalg.svd(G)[1][-1], study.penalty_sum(G, 4, 0.5)
    squares = sigma_min**2 / 200 * (1 / 2 + 1 / 6)  # rank 1, six non-zeros
    constant = 2 * (g.epsilon + 2) ** 2 / g.epsilon
    assert g.alpha + g.beta == pytest.approx(total)
    assert g.alpha / g.beta == pytest.approx(3)
    assert g.bound == pytest.approx((1 + g.epsilon) * 0.01 + constant * total**2 / squares)


def test_no_noise_and_no_signal():
    assert study.guarantee(G, THETA, 0).bound == 0
    assert study.guarantee(G, THETA, 0, F=G @ THETA + 2).bound == pytest.approx(4)
    assert 0 < study.guarantee(G, 0 * THETA, 1).bound < study.guarantee(G, THETA, 1).bound
    assert not study.s0(0 * THETA, THETA).any()


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        (G[:5], "6 columns outnumber its 5 rows"),
        (G[:6] - G[:6].mean(axis=0), "rank 5"),
        (np.c_[G[:, :5], G[:, 0] - G[:, 1]], "rank 5"),
        (sparse.csr_array((50, 6)), "rank 0"),
    ],
)
def test_a_null_space_gets_no_number(design, reason):
    with pytest.raises(study.AssumptionError, match=f"{reason}.*assumption fails"):
        study.guarantee(design, THETA, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study.s0(THETA, THETA.T), "delta has shape"),
        (lambda: study.s1([1, 2], [1, 2]), "theta must be a matrix"),
        (lambda: study.penalty_sum(G * np.nan, 4, 1), "G contains NaN"),
        (lambda: study.penalty_sum(G, 0, 1), "n_targets"),
        (lambda: study.penalty_sum(G, 4, -1), "noise"),
        (lambda: study.penalty_sum(G, 4, 1, confidence=1), "confidence"),
        (lambda: study.kappa_bounds(G, 4, rank=1.5, nonzeros=2), "rank"),
        (lambda: study.split_penalty(1, 0, 1), "assumption fails"),
        (lambda: study.oracle_bound(1, 1, 1, 1, epsilon=0), "epsilon"),
        (lambda: study.guarantee(G, THETA.T, 1), "theta has 4 rows"),
        (lambda: study.prediction_error(G, THETA, G[:, :1]), "cannot match"),
        (lambda: study.simulate_error(draws=0), "draws"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

"""Each inequality of section 4 and supplement A to D, on seeded random cases."""

import numpy as np
import pytest
from numpy.linalg import matrix_rank, norm
from numpy.testing import assert_allclose

import stnr
from stnr import study

seeds = pytest.mark.parametrize("seed", range(20))


def sparse_low_rank(rng, h, k):
    r = rng.integers(1, min(h, k) // 2 + 1)
    U, V = (rng.standard_normal((m, r)) * (rng.random((m, r)) < 0.5) for m in (h, k))
    U[0, 0] = V[0, 0] = 1
    return U @ V.T


def pair(seed):
    """Θ and Δ, tall or wide, with Δ from far smaller than Θ to far larger."""
    rng = np.random.default_rng(seed)
    h, k = rng.integers(2, 12, 2)
    return sparse_low_rank(rng, h, k), rng.standard_normal((h, k)) * 10 ** rng.uniform(-2, 2)


def model(seed, *, wide=False):
    """Correlated G, Θ, targets F that GΘ misses for odd seeds, and noise W of deviation 0.3."""
    rng = np.random.default_rng(seed)
    h, k = rng.integers(6, 10), rng.integers(2, 9)
    n = h - 2 if wide else rng.integers(40, 200)
    G = rng.standard_normal((n, h)) @ (np.eye(h) + 0.1 * rng.standard_normal((h, h)))
    theta = sparse_low_rank(rng, h, k)
    F = G @ theta + seed % 2 * 0.3 * np.sin(G @ rng.standard_normal((h, k)))
    return G, theta, F, rng.normal(0, 0.3, (n, k))


def trace(matrix):
    return norm(matrix, "nuc")


def l1(matrix):
    return np.abs(matrix).sum()


@seeds
def test_operators_equal_the_block_definition(seed):
    theta, delta = pair(seed)
    U, _, Vt = np.linalg.svd(theta)
    r, blocks = matrix_rank(theta), U.T @ delta @ Vt.T
    corner = np.zeros_like(blocks)
    corner[r:, r:] = blocks[r:, r:]
    assert_allclose(study.s1(theta, delta), U @ corner @ Vt, atol=1e-10)
    assert_allclose(study.s0(theta, delta), U @ (blocks - corner) @ Vt, atol=1e-10)


@seeds
def test_lemma_1_rank_orthogonality_and_additivity(seed):
    theta, delta = pair(seed)
    along, across = study.s0(theta, delta), study.s1(theta, delta)
    assert matrix_rank(along, tol=1e-10) <= 2 * matrix_rank(theta)
    assert_allclose(theta @ across.T, 0, atol=1e-10)
    assert_allclose(theta.T @ across, 0, atol=1e-10)
    assert trace(theta + across) == pytest.approx(trace(theta) + trace(across))


@seeds
def test_corollary_1_on_the_trace_norm(seed):
    theta, delta = pair(seed)
    assert trace(delta) + trace(theta) - trace(theta + delta) <= 2 * trace(study.s0(theta, delta))


def test_corollary_1_is_attained():
    theta, delta = pair(0)
    delta = study.s1(theta, delta) - theta / 2
    left = trace(delta) + trace(theta) - trace(theta + delta)
    assert left == pytest.approx(2 * trace(study.s0(theta, delta)))


@seeds
def test_lemma_2_on_the_l1_norm(seed):
    theta, delta = pair(seed)
    assert l1(delta) + l1(theta) - l1(theta + delta) <= 2 * l1(delta[theta != 0]) + 1e-9


@pytest.mark.parametrize("shape", [(30, 30, 30), (8, 8, 40), (60, 3, 5), (5, 20, 2)])
@pytest.mark.parametrize("sharp", [False, True])
def test_lemma_3_concentration(shape, sharp):
    n, h, k = shape
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.standard_normal((max(n, h), min(n, h))))[0]
    G = 3 * (Q if n >= h else Q.T)  # Equal singular values are the worst case.
    needed = 2 * norm(G.T @ rng.normal(0, 0.7, (400, n, k)), 2, axis=(1, 2)) / (n * k)
    for confidence in (0.1, 0.5, 0.95):
        total = study.penalty_sum(G, k, 0.7, confidence=confidence, sharp=sharp)
        assert np.mean(needed <= total) >= confidence
    if sharp:
        assert total < 2.5 * np.median(needed)


@seeds
@pytest.mark.parametrize("wide", [False, True])
def test_lemma_4_1_at_the_least_penalty_for_which_the_event_holds(seed, wide):
    G, theta, F, W = model(seed, wide=wide)
    total, share = 2 * norm(G.T @ W, 2) / W.size, (seed % 5) / 4
    alpha, beta = total * share, total * (1 - share)
    fit = stnr.solve(G, F + W, alpha, beta, tol=1e-8)
    for other in (theta, np.zeros_like(theta), theta * (np.abs(theta) > 0.5)):
        delta = fit.theta - other
        price = 2 * alpha * trace(study.s0(other, delta)) + 2 * beta * l1(delta[other != 0])
        slack = fit.gap * fit.objective
        error = study.prediction_error(G, fit.theta, F)
        assert error <= study.prediction_error(G, other, F) + price + slack


@seeds
def test_kappa_bounds_lie_below_the_ratios_they_bound(seed):
    G, theta, F, _ = model(seed)
    rng, (h, k) = np.random.default_rng(seed), theta.shape
    kappa1, kappa2 = study.kappa_bounds(
        G, k, rank=matrix_rank(theta), nonzeros=np.count_nonzero(theta)
    )
    weakest = np.outer(np.linalg.svd(G)[2][-1], rng.standard_normal(k))
    for delta in (weakest, np.sign(theta), theta, *rng.standard_normal((10, h, k))):
        seen = norm(G @ delta) / np.sqrt(F.size)
        assert seen >= kappa1 * trace(study.s0(theta, delta))
        assert seen >= kappa2 * l1(delta[theta != 0])


def test_kappa_bounds_are_attained_by_an_orthogonal_design():
    G, theta = 2 * np.eye(7, 4), np.diag([1.0, 0, 0, 0])
    kappa1, kappa2 = study.kappa_bounds(G, 4, rank=1, nonzeros=1)
    swap = np.zeros((4, 4))
    swap[0, 1] = swap[1, 0] = 1
    assert norm(G @ swap) / np.sqrt(28) == pytest.approx(kappa1 * trace(study.s0(theta, swap)))
    assert norm(G @ theta) / np.sqrt(28) == pytest.approx(kappa2 * l1(theta))


@seeds
@pytest.mark.parametrize("sharp", [False, True])
def test_theorem_4_1(seed, sharp):
    G, theta, F, W = model(seed)
    promise = study.guarantee(G, theta, 0.3, F=F, confidence=0.999, sharp=sharp)
    assert 2 * norm(G.T @ W, 2) / W.size <= promise.alpha + promise.beta
    fit = stnr.solve(G, F + W, promise.alpha, promise.beta)
    assert study.prediction_error(G, fit.theta, F) <= promise.bound


@seeds
def test_the_constant_follows_from_the_proofs_last_step(seed):
    """The bound is the E that turns E ≤ B + 2τP + 2(E + B)/τ into an equality."""
    alpha, beta, kappa1, kappa2, B, epsilon = np.random.default_rng(seed).lognormal(size=6)
    tau, P = 2 + 4 / epsilon, (alpha / kappa1) ** 2 + (beta / kappa2) ** 2
    E = study.oracle_bound(alpha, beta, kappa1, kappa2, approximation=B, epsilon=epsilon)
    assert pytest.approx(E) == B + 2 * tau * P + 2 * (E + B) / tau

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stnr
from stnr.solver._penalty.spectral_clip import SpectralClip


def penalty(theta, alpha, beta):
    return alpha * np.linalg.norm(theta, "nuc") + beta * np.abs(theta).sum()


@pytest.mark.parametrize("seed", range(15))
def test_prox_inequality(seed):
    """P is the prox of g at Φ if and only if ⟨Φ − P, X − P⟩ ≤ g(X) − g(P) for every X."""
    rng = np.random.default_rng(seed)
    Phi, weights = rng.normal(size=rng.integers(1, 12, 2)), rng.uniform(0, [2, 0.6])
    P = stnr.prox(Phi, *weights)
    nearby = [P + scale * rng.normal(size=P.shape) for scale in np.geomspace(1e-3, 3, 30)]
    for X in [0 * P, 0.9 * P, 1.1 * P, Phi, *nearby]:
        assert np.vdot(Phi - P, X - P) <= penalty(X, *weights) - penalty(P, *weights) + 1e-6


def test_prox_matches_cvxpy_and_is_not_two_thresholdings(make_case):
    case, alpha, beta = make_case(7, 7, 5), 1.2, 0.4
    Phi = np.random.default_rng(0).normal(size=(7, 5))
    case.G, case.Y, half = np.eye(7), Phi, Phi.size / 2
    optimum = half * case.optimum(alpha / half, beta / half)

    def value(theta):
        return ((theta - Phi) ** 2).sum() / 2 + penalty(theta, alpha, beta)

    for accelerate in (True, False):
        P = stnr.prox(Phi, alpha, beta, accelerate=accelerate)
        assert value(P) == pytest.approx(optimum, rel=1e-8)
        assert (P == 0).any()
    assert value(stnr.prox(stnr.prox(Phi, alpha, 0), 0, beta)) > optimum + 1e-3
    assert value(stnr.prox(stnr.prox(Phi, 0, beta), alpha, 0)) > optimum + 1e-3


@pytest.mark.parametrize("shape", [(8, 5), (5, 8)])
def test_closed_forms(shape):
    Phi = np.random.default_rng(0).normal(size=shape)
    U, sigma, Vt = np.linalg.svd(Phi, full_matrices=False)
    assert_allclose(stnr.prox(Phi, 2, 0), (U * np.maximum(sigma - 2, 0)) @ Vt, atol=1e-12)
    assert_allclose(stnr.prox(Phi, 0, 0.5), np.sign(Phi) * np.maximum(abs(Phi) - 0.5, 0))
    assert_array_equal(stnr.prox(Phi, 0, 0), Phi)
    assert not stnr.prox(Phi, 0.6 * sigma[0], 0.5 * abs(Phi).max()).any()
    assert not stnr.prox(0 * Phi, 1, 1).any()


def test_small_singular_values_survive_beside_a_huge_one():
    U, _, Vt = np.linalg.svd(np.random.default_rng(0).normal(size=(6, 3)), full_matrices=False)
    P = stnr.prox((U * [1e9, 3, 0.5]) @ Vt, 1, 0)
    assert_allclose(np.linalg.svd(P, compute_uv=False), [1e9 - 1, 2, 0], atol=1e-5, rtol=0)


def test_callback_limits_and_errors():
    Phi, seen = np.random.default_rng(0).normal(size=(20, 9)), []
    stnr.prox(Phi, 2, 0.5, accelerate=False, callback=lambda *row: seen.append(row) or row[0] == 6)
    sweeps, values, _ = zip(*seen, strict=True)
    assert sweeps == (1, 2, 3, 4, 5, 6)
    assert (np.diff(values) < 0).all()
    with pytest.warns(stnr.ConvergenceWarning, match="after 2 iterations"):
        stnr.prox(Phi, 2, 0.5, max_iter=2)
    with pytest.raises(ValueError, match="alpha"):
        stnr.prox(Phi, -1, 0)
    with pytest.raises(ValueError, match="Phi contains NaN"):
        stnr.prox(Phi * np.nan, 1, 0)


@pytest.mark.parametrize("shape", [(90, 60), (60, 90)])
def test_a_followed_clip_errs_by_the_square_of_the_move(shape):
    rng = np.random.default_rng(0)
    Z, move = rng.normal(size=(2, *shape))
    alpha = np.linalg.norm(Z, 2) * 0.85
    for size, error in [(1e-2, 1e-4), (1e-4, 1e-8), (3.0, 1e-10)]:  # the last starts afresh
        U, sigma, Vt = np.linalg.svd(moved := Z + size * move, full_matrices=False)
        (clip := SpectralClip(Z, alpha)).follow(moved)
        assert clip.cut == np.count_nonzero(sigma > alpha)
        assert np.abs(clip(moved) - (U * np.minimum(sigma, alpha)) @ Vt).max() < error

"""The rule for α + β and the oracle bound that it earns (section 4 of the paper)."""

from dataclasses import dataclass
from math import inf, log1p, sqrt
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from stnr.study._operators import as_matrix, numerical_rank


class AssumptionError(ValueError):
    """G has a null space, so κ₁ = κ₂ = 0 and the theorem gives no bound."""


@dataclass(frozen=True)
class Guarantee:
    """The penalties that the theory prescribes, and what it promises for them.

    Attributes
    ----------
    alpha, beta : float
        The rule's sum, split so that the bound is smallest.
    bound : float
        With probability at least `confidence`, the minimiser Θ̂ at these penalties, without
        intercept or ridge, has ``‖GΘ̂ − F‖²_F / (nk) ≤ bound``.
    confidence : float
    kappa1, kappa2 : float
        The lower bounds on κ₁(2r) and κ₂(c) that were used.
    epsilon : float
        The ε that makes the bound smallest.
    approximation : float
        The error ``‖GΘ − F‖²_F / (nk)`` of the Θ that the estimate is compared with.
    """

    alpha: float
    beta: float
    bound: float
    confidence: float
    kappa1: float
    kappa2: float
    epsilon: float
    approximation: float


def guarantee(
    G: Any,
    theta: Any,
    noise: float,
    *,
    F: Any = None,
    confidence: float = 0.95,
    sharp: bool = False,
) -> Guarantee:
    """Apply the paper's theorem to the model Y = F + W, from the rule to the bound.

    Parameters
    ----------
    G : array-like or sparse matrix of shape (n, h)
    theta : array-like of shape (h, k)
        The true coefficients, or any sparse low-rank matrix to compare the estimate with.
    noise : float
        The standard deviation of the independent Gaussian entries of W.
    F : array-like of shape (n, k), optional
        The targets without noise. By default GΘ.
    confidence, sharp
        As in `penalty_sum`.

    Returns
    -------
    Guarantee

    Raises
    ------
    AssumptionError
        If G has a null space. `penalty_sum` still applies.
    """
    G, theta = as_matrix(G, "G", sparse=True), as_matrix(theta, "theta")
    if len(theta) != G.shape[1]:
        raise ValueError(f"G has {G.shape[1]} columns, but theta has {len(theta)} rows")
    k = theta.shape[1]
    # Θ = 0 also belongs to the class of rank ≤ 1 with one entry, where κ is finite.
    rank = int(np.linalg.matrix_rank(theta)) or 1
    nonzeros = int(np.count_nonzero(theta)) or 1
    kappas = kappa_bounds(G, k, rank=rank, nonzeros=nonzeros)
    total = penalty_sum(G, k, noise, confidence=confidence, sharp=sharp)
    alpha, beta = split_penalty(total, *kappas)
    miss = 0.0 if F is None else prediction_error(G, theta, F)
    epsilon = _best_epsilon(miss, _complexity(alpha, beta, *kappas))
    bound = oracle_bound(alpha, beta, *kappas, approximation=miss)
    return Guarantee(alpha, beta, bound, confidence, *kappas, epsilon, miss)


def prediction_error(G: Any, theta: Any, F: Any) -> float:
    """Return ``‖GΘ − F‖²_F / (nk)``, the error that the theorem bounds.

    Parameters
    ----------
    G : array-like or sparse matrix of shape (n, h)
    theta : array-like of shape (h, k)
    F : array-like of shape (n, k)
        The targets without noise.
    """
    G, theta, F = as_matrix(G, "G", sparse=True), as_matrix(theta, "theta"), as_matrix(F, "F")
    if theta.shape != (G.shape[1], F.shape[1]) or len(F) != G.shape[0]:
        raise ValueError(f"G {G.shape} times theta {theta.shape} cannot match F {F.shape}")
    return float(np.mean((G @ theta - F) ** 2))


def penalty_sum(
    G: Any, n_targets: int, noise: float, *, confidence: float = 0.95, sharp: bool = False
) -> float:
    """Return the α + β that outweighs the noise with the given probability.

    The rule is ``2 σ_max(G) noise (√n + √k + t√n) / (nk)``, where t solves
    ``confidence = 1 − exp(−nt²/2)``. It holds for any G.

    Parameters
    ----------
    G : array-like or sparse matrix of shape (n, h)
    n_targets : int
        k.
    noise : float
        The standard deviation of the Gaussian noise.
    confidence : float
        The least probability of the event ``‖GᵀW‖₂ / (nk) ≤ (α + β) / 2``, in [0, 1).
    sharp : bool
        Replace the first √n by √min(n, h), since G sees only the noise in its column space.
        The promise is the same. Unlike the paper's rule, this one falls to zero as n grows.
    """
    G = as_matrix(G, "G", sparse=True)
    require_count(n_targets, "n_targets")
    _require_number(noise, "noise")
    if not (isinstance(confidence, Real) and 0 <= confidence < 1):
        raise ValueError(f"confidence must be at least 0 and below 1, not {confidence!r}")
    n, h = G.shape
    width = sqrt(min(n, h) if sharp else n) + sqrt(n_targets) + sqrt(-2 * log1p(-confidence))
    return float(2 * _largest_singular_value(G) * noise * width / (n * n_targets))


def kappa_bounds(G: Any, n_targets: int, *, rank: int, nonzeros: int) -> tuple[float, float]:
    """Return lower bounds on the constants κ₁(2r) and κ₂(c) of the paper's assumption.

    They are ``σ_min(G) / √(nk·s)``, with s = min(2r, h, k) for κ₁ and s = c for κ₂.

    Parameters
    ----------
    G : array-like or sparse matrix of shape (n, h)
    n_targets : int
        k.
    rank, nonzeros : int
        The limits r and c on the Θ that the estimate is compared with.

    Raises
    ------
    AssumptionError
        If G has a null space, as it does whenever h > n.
    """
    G = as_matrix(G, "G", sparse=True)
    for name, value in {"n_targets": n_targets, "rank": rank, "nonzeros": nonzeros}.items():
        require_count(value, name)
    (n, h), k = G.shape, n_targets
    scale = _smallest_singular_value(G) / sqrt(n * k)
    return scale / sqrt(min(2 * rank, h, k)), scale / sqrt(min(nonzeros, h * k))


def split_penalty(total: float, kappa1: float, kappa2: float) -> tuple[float, float]:
    """Split α + β = `total` in proportion to κ₁² and κ₂², which minimises the bound.

    Returns
    -------
    alpha, beta : float
    """
    _require_number(total, "total")
    _require_kappas(kappa1, kappa2)
    return total / (1 + (kappa2 / kappa1) ** 2), total / (1 + (kappa1 / kappa2) ** 2)


def oracle_bound(
    alpha: float,
    beta: float,
    kappa1: float,
    kappa2: float,
    *,
    approximation: float = 0.0,
    epsilon: float | None = None,
) -> float:
    """Return ``(1 + ε) approximation + ℰ(ε) (α²/κ₁² + β²/κ₂²)``, with ``ℰ(ε) = 2(ε + 2)²/ε``.

    It bounds `prediction_error` only if α + β is at least `penalty_sum`.

    Parameters
    ----------
    alpha, beta : float
    kappa1, kappa2 : float
        κ₁(2r) and κ₂(c), or lower bounds such as `kappa_bounds`.
    approximation : float
        The `prediction_error` of some Θ with rank at most r and at most c non-zeros.
    epsilon : float, optional
        Any ε > 0 is valid. By default the one that gives the smallest bound.
    """
    for name, value in {"alpha": alpha, "beta": beta, "approximation": approximation}.items():
        _require_number(value, name)
    _require_kappas(kappa1, kappa2)
    complexity = _complexity(alpha, beta, kappa1, kappa2)
    if epsilon is None:
        if not complexity:
            return approximation
        epsilon = _best_epsilon(approximation, complexity)
    _require_number(epsilon, "epsilon", positive=True)
    return (1 + epsilon) * approximation + 2 * (epsilon + 2) ** 2 / epsilon * complexity


def require_count(value: Any, name: str) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a positive integer, not {value!r}")


def _complexity(alpha: float, beta: float, kappa1: float, kappa2: float) -> float:
    return (alpha / kappa1) ** 2 + (beta / kappa2) ** 2


def _best_epsilon(approximation: float, complexity: float) -> float:
    """Where the bound's derivative in ε vanishes."""
    return sqrt(8 * complexity / (approximation + 2 * complexity)) if approximation else 2.0


def _largest_singular_value(G: Any) -> float:
    if not sparse.issparse(G):
        return float(np.linalg.norm(G, 2))
    if min(G.shape) == 1 or not G.count_nonzero():
        return float(sparse.linalg.norm(G))
    start = np.random.default_rng(0).standard_normal(min(G.shape))
    return float(svds(G, k=1, v0=start, return_singular_vectors=False)[0])


def _smallest_singular_value(G: Any) -> float:
    n, h = G.shape
    reason = f"its {h} columns outnumber its {n} rows"
    if h <= n:
        sigma = np.linalg.svd(G.toarray() if sparse.issparse(G) else G, compute_uv=False)
        rank = numerical_rank(sigma, G.shape)
        if rank == h:
            return float(sigma[-1])
        reason = f"its {h} columns have rank {rank}"
    raise AssumptionError(
        f"G has a null space ({reason}), so κ₁ = κ₂ = 0: "
        "the paper's assumption fails and its theorem gives no bound"
    )


def _require_kappas(kappa1: float, kappa2: float) -> None:
    if kappa1 == 0 or kappa2 == 0:
        raise AssumptionError("κ is zero: the paper's assumption fails and there is no bound")
    _require_number(kappa1, "kappa1", positive=True)
    _require_number(kappa2, "kappa2", positive=True)


def _require_number(value: Any, name: str, *, positive: bool = False) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) < inf) or (positive and not value):
        least = "above 0" if positive else "at least 0"
        raise ValueError(f"{name} must be a finite number {least}, not {value!r}")

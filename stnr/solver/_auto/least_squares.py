"""Least squares and ridge in closed form, with a bound on what rounding has cost.

Both first scale every feature to length one. Otherwise, beside one huge feature, the others would
pass for rounding noise.
"""

from math import inf, sqrt

import numpy as np

from .._checks import Array
from .._linalg import column_dots, norm, row_squares, svd
from .._losses.centring import DEPENDENT, MEAN_SHARE
from .._losses.hessian import MatrixHessian
from .._losses.interface import ROUNDING
from .._losses.squared import SquaredLoss

_EPSILON = float(np.finfo(float).eps)


def by_svd(loss: SquaredLoss, G: Array, Y: Array) -> tuple[Array, float]:
    """Return the shortest Θ that minimises ‖GΘ − Y‖, and how much it may add to the optimum."""
    assert loss.centring is not None
    (n, h), N = G.shape, Y.size
    lengths = np.sqrt(column_dots(G, G) + n * (MEAN_SHARE * loss.centring.removed) ** 2)
    lengths[lengths == 0] = 1
    varies = np.asarray(G.any(axis=0))
    G, outside = G / lengths, 0.0
    if n > 2 * (h + Y.shape[1]):
        R = np.asarray(np.linalg.qr(np.hstack([G, Y]), mode="r"))
        G, Y, outside = R[:h, :h], R[:h, h:], norm(R[h:, h:]) ** 2
    U, sigma, Vt = svd(G)
    kept, parts = sigma > max(DEPENDENT, _EPSILON * max(n, h)) * sigma[0], U.T @ Y
    theta = Vt[kept].T @ (parts[kept] / sigma[kept, None]) / lengths[:, None]
    residual = G @ (lengths[:, None] * theta) - Y
    noise = loss.precision * (norm(Y) + sigma[0] * norm(lengths[:, None] * theta))
    if kept.sum() < h:
        # Of the many minimisers take the shortest, unless the scales make that step inexact.
        Q = np.linalg.qr(lengths[:, None] * Vt[kept].T)[0]
        shortest = Q @ (Q.T @ theta)
        if (moved := norm(G @ (lengths[:, None] * (shortest - theta)))) <= 1e4 * noise:
            theta, noise = shortest, noise + moved
    tilt = loss.precision * sigma[0] / sigma[kept][-1]  # of the span of G's columns
    doubtful = norm(parts[~kept & (sigma > DEPENDENT * sigma[0])])
    excess = (noise + tilt * sqrt(norm(residual) ** 2 + outside) + doubtful) ** 2
    return np.where(varies[:, None], theta, 0.0), excess / N


def by_gram(loss: SquaredLoss, hessian: MatrixHessian) -> tuple[Array, float]:
    """Return the same from the Gram matrix, which knows the features to half as many digits."""
    assert loss.centring is not None
    h, k = loss.shape
    floor = np.maximum(hessian.diagonal, 2 / k * (1e-7 * MEAN_SHARE * loss.centring.removed) ** 2)
    values, V = hessian.small.balanced_eigen(2 * loss.ridge, floor)
    kept = values > max(h * _EPSILON * values[-1], 10 * loss.precision)
    parts = V.T @ loss.C
    theta = V[:, kept] @ (parts[kept] / values[kept, None])
    size = loss.at_zero + float(hessian.diagonal @ row_squares(theta))
    noise = loss.precision * sqrt(h * size * max(values[-1], 1))
    if norm(parts[~kept]) > 10 * noise:  # a direction too flat to be seen still has a slope
        return theta, inf
    return theta, noise**2 / values[kept].min(initial=inf)


def relative_excess(excess: float, objective: float, at_zero: float) -> float:
    """Return the gap. An exact fit has no size to compare with, so rounding's stands in."""
    return excess / max(objective - excess, ROUNDING * at_zero)

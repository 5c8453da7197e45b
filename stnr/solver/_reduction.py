"""From G, Y and the weights to the loss: centring, weighting and the products that it needs."""

from typing import Any, NamedTuple

import numpy as np

from . import _checks as checks
from ._checks import Array
from ._design import Design, centred, column_means, make_design
from ._hessian import MatrixHessian, make_hessian
from ._loss import SquaredLoss
from ._moments import checked_targets, is_out_of_core, moments


class Reduction(NamedTuple):
    loss: SquaredLoss
    n: int
    G_mean: Array  # both zero without an intercept
    Y_mean: Array
    rows: tuple[Design, Array] | None  # the centred and weighted G and Y, if they are in memory


def reduce_data(G: Any, Y: Any, fit_intercept: bool, sample_weight: Any) -> Reduction:
    route = _by_chunks if is_out_of_core(G) else _in_memory
    return route(G, Y, fit_intercept, sample_weight)


def _in_memory(G: Any, Y: Any, fit_intercept: bool, sample_weight: Any) -> Reduction:
    G, Y = checks.features(G), checks.columns(Y, "Y")
    checks.require_same_rows(G, Y)
    (n, h), k = G.shape, Y.shape[1]
    w = checks.weights(sample_weight, n)
    G_mean = column_means(G, w) if fit_intercept else np.zeros(h)
    Y_mean = column_means(Y, w) if fit_intercept else np.zeros(k)
    design, Y = make_design(G, G_mean if fit_intercept else None, w), centred(Y, Y_mean, w)
    N = k * (n if w is None else w.sum())
    C = 2 / N * design.transposed_times(Y)
    loss = SquaredLoss(make_hessian(design, 2 / N), C, float(np.vdot(Y, Y) / N))
    return Reduction(loss, n, G_mean, Y_mean, (design, Y))


def _by_chunks(G: Any, Y: Any, fit_intercept: bool, sample_weight: Any) -> Reduction:
    Y = checked_targets(G, Y)
    weight, mean, products = moments(G, Y, sample_weight)
    if not fit_intercept:
        products, mean = products + weight * np.outer(mean, mean), np.zeros_like(mean)
    (n, h), N = G.shape, Y.shape[1] * weight
    H, C = 2 / N * products[:h, :h], 2 / N * products[:h, h:]
    loss = SquaredLoss(MatrixHessian(h, H.copy), C, float(products[h:, h:].trace() / N))
    return Reduction(loss, n, mean[:h], mean[h:], None)

"""From G, Y and the weights to a loss: checking, centring, weighting and the first products."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import _checks as checks
from .._checks import Array
from .._families import CERTAIN, Family
from .._objective import Objective
from .design import DenseDesign, column_means, make_design, shifted
from .entries import Entries
from .entrywise import EntrywiseLoss
from .hessian import MatrixHessian, make_hessian
from .interface import Loss
from .moments import checked_targets, is_out_of_core, moments
from .offsets import Offsets
from .squared import CentredData, SquaredLoss


def make_loss(G: Any, Y: Any, objective: Objective) -> Loss:
    family, fit_intercept = objective.family, objective.fit_intercept
    if objective.covariates or objective.offset is not None or objective.target_weights is not None:
        raise NotImplementedError("covariates, an offset and target weights cannot be solved yet")
    if is_out_of_core(G, Y, family):
        return _by_chunks(G, Y, fit_intercept, objective.weights)
    G, (Y, known) = checks.features(G), checks.targets(Y)
    checks.require_same_rows(G, Y)
    w = checks.weights(objective.weights, len(Y))
    if known is None and family.is_quadratic:
        return _quadratic(G, Y, fit_intercept, w)
    known = np.ones(Y.shape, bool) if known is None else known
    return _entrywise(G, Y, known, family, fit_intercept, w)


def _quadratic(G: Any, Y: Array, fit_intercept: bool, w: Array | None) -> SquaredLoss:
    (G, G_mean), (Y, Y_mean) = shifted(G, w, fit_intercept), shifted(Y, w, fit_intercept)
    if fit_intercept and sparse.issparse(G):
        G_mean = G_mean + column_means(G, w)
    design, N = make_design(G, w, fit_intercept), Y.size
    if w is not None:
        Y *= np.sqrt(w)[:, None]
    return SquaredLoss.of(
        make_hessian(design, 2 / N, Y.shape[1]),
        2 / N * design.transposed_times(Y),
        float(np.vdot(Y, Y) / N),
        len(Y),
        offsets=Offsets(G_mean, Y_mean),
        data=CentredData(design, Y, N),
    )


def _by_chunks(G: Any, Y: Any, fit_intercept: bool, sample_weight: Any) -> SquaredLoss:
    Y = checked_targets(G, Y)
    weight, mean, products = moments(G, Y, sample_weight)
    if not fit_intercept:
        products, mean = products + weight * np.outer(mean, mean), np.zeros_like(mean)
    (n, h), N = G.shape, Y.shape[1] * weight
    H, C = 2 / N * products[:h, :h], 2 / N * products[:h, h:]
    at_zero = float(products[h:, h:].trace() / N)
    return SquaredLoss.of(
        MatrixHessian(h, H.copy), C, at_zero, n, offsets=Offsets(mean[:h], mean[h:])
    )


def _entrywise(
    G: Any, Y: Array, known: Array, family: Family, fit_intercept: bool, w: Array | None
) -> EntrywiseLoss:
    n, k = Y.shape
    targets, rows = np.divmod(
        np.flatnonzero((known if w is None else known & (w > 0)[:, None]).T), n
    )
    if not len(rows):
        raise ValueError("Y has no known value" + ("" if w is None else " in a row with weight"))
    family.check(y := Y[rows, targets])
    G, G_mean = shifted(G, w, fit_intercept)
    entries = Entries(make_design(G, None, False), rows, np.bincount(targets, minlength=k))
    weights: Any = 1 / len(rows) if w is None else w[rows] / w[rows].sum()
    Y_offset = np.zeros(k)
    if fit_intercept:
        # A target with one value is fitted by its intercept alone, and leaves the problem.
        high, low = entries.maxima(y), -entries.maxima(-y)
        varies = entries.spread(high > low)
        if family.is_quadratic:
            y = y - entries.spread(Y_offset := (high + low) / 2)
        else:
            alone = np.nan_to_num(family.link(high), posinf=CERTAIN, neginf=-CERTAIN)
            Y_offset = np.where((high == low) & (entries.counts > 0), alone, 0.0)
        if not varies.all():
            entries = Entries(entries.G, rows[varies], np.where(high > low, entries.counts, 0))
            y, weights = y[varies], weights[varies] if np.ndim(weights) else weights
    same = w is None and isinstance(entries.G, DenseDesign)
    design = entries.G if same else make_design(G, w, fit_intercept)
    offsets = Offsets(G_mean, Y_offset)
    return EntrywiseLoss.of(family, entries, y, weights, offsets, design, fit_intercept)

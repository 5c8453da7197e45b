"""α = β = 0: a closed form where there is one, and Newton's method elsewhere."""

from collections.abc import Iterator
from math import inf, sqrt

import numpy as np

from .._algorithms.iterate import Iterate
from .._algorithms.start import cold_start
from .._certificate import Certified, certify, scored
from .._checks import Array
from .._linalg import column_dots, row_squares
from .._losses.design import DenseDesign
from .._losses.entrywise import EntrywiseLoss
from .._losses.factor import MAX_SIDE
from .._losses.hessian import DiagonalHessian, MatrixHessian, ProductHessian
from .._losses.interface import Evaluation, Loss
from .._losses.newton import Operator, newton_step
from .._losses.squared import SquaredLoss
from .._options import ROUGH, TOL, Settings
from .._penalty.norms import Penalty
from .._warnings import ROUNDING_PREVENTS, Unprovable
from .eigenbasis import Eigenbasis
from .least_squares import by_gram, by_svd, relative_excess
from .precision import ridge_suits_single

_NONE = Penalty(0.0, 0.0)
_MAX_NEWTON_STEPS = 100


def unpenalised(loss: Loss, start: Iterate, settings: Settings) -> Iterator[Certified]:
    if quadratic := loss.quadratic():
        if loss.ridge:
            yield from _large_ridge(quadratic, start, settings)
        start = cold_start(loss)
        for point in _closed_forms(quadratic, settings.tol):
            yield point
            start = point.iterate
        if quadratic.from_rows is None:
            raise Unprovable(ROUNDING_PREVENTS)
        loss, start = quadratic.from_rows, start._replace(at=None)
    assert isinstance(loss, EntrywiseLoss)
    # Without ridge the answer may be one of many, and only a start at zero finds the shortest.
    yield from _newton(loss, start if loss.ridge or quadratic else cold_start(loss), settings)


def _iterate(theta: Array, method: str = "direct", at: Evaluation | None = None) -> Iterate:
    return Iterate(theta, np.zeros(theta.shape), min(theta.shape), method, at)


def _large_ridge(loss: SquaredLoss, start: Iterate, settings: Settings) -> Iterator[Certified]:
    """Try conjugate gradients, for a part of what a large decomposition would cost."""
    hessian, n_iter = loss.hessian, 0
    budget = min(hessian.side**3 // (hessian.cost * loss.shape[1] or 1), settings.max_iter)
    if not 1000 < hessian.side <= MAX_SIDE or budget < 100:
        return
    # They stand in for an exact answer, unless a rough one was asked for.
    tol = settings.tol if settings.tol > TOL else min(settings.tol, 1e-12)
    at, scales = start.evaluated(loss), hessian.diagonal[:, None] + 2 * loss.ridge
    for _ in range(10):
        point = certify(loss, _NONE, _iterate(at.theta, "newton", at), n_iter)
        if point.gap <= tol:
            yield point
        if point.gap <= tol or n_iter >= budget:
            return
        share = sqrt(tol / min(point.gap, 100.0)) / 2
        at, used = newton_step(loss, at, lambda M: M / scales, share, budget - n_iter)
        n_iter += used


def _closed_forms(loss: SquaredLoss, tol: float) -> Iterator[Certified]:
    """Yield the direct solutions that the size allows, the cheapest first."""

    def proven(theta: Array, excess: float) -> Certified:
        assert loss.centring is not None
        point = scored(loss.from_rows or loss, _NONE, _iterate(theta), 0)
        excess += loss.centring.rounding(row_squares(theta))
        gap = relative_excess(excess, point.objective - point.rounding, loss.at_zero)
        return point._replace(iterate=_iterate(theta), proven=gap)

    hessian, data = loss.hessian, loss.data
    if data and not loss.ridge and (G := data.G.dense()) is not None:
        yield proven(*by_svd(loss, G, data.Y))
        raise Unprovable(ROUNDING_PREVENTS)
    is_gram = isinstance(hessian, MatrixHessian)
    if hessian.side <= MAX_SIDE and loss.ridge:
        for exact in (True,) if tol < ROUGH else (False, True):
            point = certify(loss, _NONE, _iterate(_ridge(loss, exact)), 0)
            if point.gap <= (tol if exact else tol**2):
                yield point
    if hessian.side <= MAX_SIDE and not is_gram:
        # This leaves out what rounding hides, which a vanishing ridge would blow up.
        yield certify(loss, _NONE, _iterate(Eigenbasis(loss).minimiser()), 0)
    if isinstance(hessian, MatrixHessian):
        yield proven(*by_gram(loss, hessian))


def _ridge(loss: SquaredLoss, exact: bool) -> Array:
    """Solve the smaller of the two linear systems: one over the features, or one over the rows."""
    hessian, shift = loss.hessian, 2 * loss.ridge
    assert not isinstance(hessian, DiagonalHessian)
    if isinstance(hessian, ProductHessian) and hessian.wide:
        assert loss.data is not None
        Y = hessian.scale * loss.data.Y
        return hessian.design.transposed_times(hessian.small.solve(shift, Y, exact))
    return hessian.small.solve(shift, loss.C, exact)


def _newton(loss: EntrywiseLoss, start: Iterate, settings: Settings) -> Iterator[Certified]:
    """Yield Newton's iterates. Each product with the Hessian counts as an iteration."""
    at, n_iter, k = start.evaluated(loss), 0, loss.shape[1]
    separable, single = np.zeros(k, bool), ridge_suits_single(loss)
    lengths = np.where(loss.diagonal > 0, loss.diagonal + loss.ridge, inf)[:, None]
    for count in range(_MAX_NEWTON_STEPS):
        # No residual is a dual point unless its gradient vanishes, here up to rounding.
        noise = 10 * loss.precision * loss.stiffness * loss.size(at)
        slopes = np.sqrt(column_dots(at.M, at.M / lengths) / len(lengths))
        point = certify(loss, _NONE, _iterate(at.theta, "newton", at), n_iter)
        settled = (slopes <= noise) | separable
        if settled.all() and not separable.any():
            excess = min(noise * loss.size(at) + point.rounding, point.objective)
            gap = relative_excess(excess, point.objective, loss.at_zero)
            point = point._replace(proven=min(gap, point.gap))
        yield point
        if settled.all():
            break
        share = np.maximum(max(0.1 * 0.3**count, 1e-4), noise / 3 / np.maximum(slopes, noise))
        share[settled] = 1
        most = min(settings.max_iter - n_iter, 20 + 4 * min(loss.n, len(lengths)))
        new, used = newton_step(loss, at, _preconditioner(loss, at, single), share, most, single)
        if not (loss.ridge or loss.family.is_quadratic):
            scores = loss.scores(new)
            separable |= _separates(loss, scores - loss.scores(at))
            separable |= _separates(loss, scores if loss.offset is None else scores - loss.offset)
        at, n_iter = new, n_iter + max(used, 1)
    if separable.any():
        what, kind = ("classes", "labels") if loss.family.is_for_labels else ("zeros", "targets")
        raise Unprovable(
            f"The features separate the {what} of {separable.sum()} of the {k} {kind} (first "
            f"column {separable.argmax()} of Y), so without a penalty no finite answer is best. "
            "Make alpha, beta or ridge positive."
        )
    raise Unprovable(ROUNDING_PREVENTS)


def _preconditioner(loss: EntrywiseLoss, at: Evaluation, single: bool) -> Operator:
    """Model the Hessian's large directions where features are dense and alike, or its diagonal."""
    squares, dtype = loss.diagonal[loss.diagonal > 0], np.float32 if single else np.float64
    is_even = squares.max() < 1e8 * squares.min()
    if is_even and not loss.ridge:
        return np.copy  # any other would cost the shortest Θ
    if is_even and isinstance(loss.entries.G, DenseDesign):
        return loss.preconditioner(at._replace(M=at.M.astype(dtype, copy=False)), 0.0)
    curvature = loss.entries.sums(loss.origin.fit.curvature) * loss.spectrum.mean_squares[:, None]
    scales = np.where(curvature > 0, curvature + 2 * loss.ridge, inf).astype(dtype)
    return lambda M: M / scales


def _separates(loss: EntrywiseLoss, scores: Array) -> Array:
    """Tell for each target whether the loss would fall for ever along these scores."""
    sides = loss.family.open_sides(loss.y)
    margins = np.where(sides, sides * scores, -np.abs(scores))
    largest, worst = loss.entries.maxima(margins), loss.entries.maxima(-margins)
    return (largest > 0.1) & (worst <= 1e-6 * largest)

"""Which route a solve takes: a closed form, a named algorithm, or `auto` on a smaller problem."""

from collections.abc import Iterator
from functools import partial
from math import sqrt

import numpy as np

from .._algorithms.admm1 import admm1
from .._algorithms.admm2 import admm2
from .._algorithms.ag import ag
from .._algorithms.iterate import Algorithm, Iterate
from .._algorithms.start import cold_start
from .._certificate import Certified, certify
from .._checks import Array
from .._linalg import column_dots, spectral_norm
from .._losses.interface import Loss
from .._losses.squared import SquaredLoss
from .._options import ROUGH, TOL, Settings
from .._penalty.norms import Penalty
from .eigenbasis import Eigenbasis
from .method import auto, solved
from .prices import eigenbasis_pays
from .unpenalised import unpenalised
from .working_set import MIN_ROWS, embed, on_working_sets

NAMED: dict[str, Algorithm] = {"ag": ag, "admm1": admm1, "admm2": admm2}


def route(
    loss: Loss, penalty: Penalty, limits: tuple[float, float], start: Iterate, settings: Settings
) -> Iterator[Certified]:
    """Yield certified iterates of the whole problem for as long as the driver asks."""
    if _is_zero(loss.C, limits, penalty):
        return iter([Certified(cold_start(loss), 0, loss.at_zero, 0.0, 0.0, proven=0.0)])
    if not (penalty.alpha or penalty.beta):
        return unpenalised(loss, start, settings)
    points, quadratic = _iterates(loss, penalty, start, settings), loss.quadratic()
    return _checked_on_rows(points, quadratic, penalty, settings.tol) if quadratic else points


def _is_zero(C: Array, limits: tuple[float, float], penalty: Penalty) -> bool:
    """Tell whether an easy split of C into the two dual balls proves that Θ = 0."""
    alpha, beta, (alpha_max, beta_max) = penalty.alpha, penalty.beta, limits
    if not alpha_max or alpha / alpha_max + beta / beta_max >= 1:
        return True
    weights = penalty.weights
    least, most = (1.0, 1.0) if weights is None else (weights.min(), weights.max())
    if alpha / least + beta < beta_max or alpha + beta * most * sqrt(C.size) < alpha_max:
        return False
    rows = np.flatnonzero(penalty.row_levels(C) > beta)
    A = (C := C[rows]) - penalty.rows(rows).clip_parts(C)
    return column_dots(A, A).max() <= alpha**2 and spectral_norm(A) <= alpha


def _checked_on_rows(
    points: Iterator[Certified], loss: SquaredLoss, penalty: Penalty, tol: float
) -> Iterator[Certified]:
    """Where the Gram matrix's rounding begins to matter, certify again from the residuals."""
    for point in points:
        allowed = tol * point.objective
        close = point.objective - point.bound <= allowed + 1000 * point.rounding
        if close and point.rounding > 0.01 * allowed and loss.from_rows:
            again = certify(loss.from_rows, penalty, point.iterate._replace(at=None), point.n_iter)
            point = again._replace(iterate=point.iterate).with_bound(point.bound)
        yield point


def _iterates(
    loss: Loss, penalty: Penalty, start: Iterate, settings: Settings
) -> Iterator[Certified]:
    h, named, quadratic = loss.shape[0], NAMED.get(settings.solver), loss.quadratic()
    # A named solver runs as published, and is spared only the constant outputs.
    needed = loss.C.any(axis=0) if named else penalty.live_columns(loss.C)
    if not needed.all() and loss.linear is None:
        return _on_columns(loss, penalty, start, settings, np.flatnonzero(needed))
    if named:
        steps = named(loss, penalty, start, settings.options)
        tol = min(settings.tol, TOL)  # a looser one may be the paper's, on the objective's change
        return (certify(loss, penalty, it, n_iter, tol) for n_iter, it in enumerate(steps, 1))
    # Fewer features save less where a step also has to visit every known target.
    if h > (1.5 if quadratic else 4) * MIN_ROWS and penalty.beta:
        return on_working_sets(loss, penalty, start, settings)
    # A rough solve from a warm start is over in the time that it takes to change the basis.
    stays = penalty.beta or loss.linear is not None or (settings.tol >= ROUGH and start.theta.any())
    if quadratic and not stays and eigenbasis_pays(quadratic):
        return _in_eigenbasis(quadratic, penalty, start, settings)
    return auto(loss, penalty, start, settings)


def _on_columns(
    loss: Loss, penalty: Penalty, start: Iterate, settings: Settings, columns: Array
) -> Iterator[Certified]:
    """Leave out the outputs, such as rare labels, that β alone keeps at zero."""
    small = loss.columns(columns)
    lift = partial(embed, shape=loss.shape, where=(slice(None), columns))
    start = start.mapped(partial(np.take, indices=columns, axis=1))
    if not start.theta.any():
        start = start._replace(at=small.origin)
    for point in _iterates(small, penalty.columns(columns), start, settings):
        anchor = point.iterate.anchor
        it = point.iterate.mapped(lift)._replace(anchor=None if anchor is None else lift(anchor))
        yield point._replace(iterate=it)


def _in_eigenbasis(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, settings: Settings
) -> Iterator[Certified]:
    basis = Eigenbasis(loss)
    for point in auto(basis.loss, Penalty(penalty.alpha, 0.0), start.mapped(basis.into), settings):
        if solved(point, settings) or point.n_iter > 500:
            break
    it, anchor = point.iterate.mapped(basis.back), point.iterate.anchor
    it = it._replace(anchor=None if anchor is None else basis.back(anchor))
    # The basis drops what rounding hides, so only the whole problem's certificate counts.
    yield certify(loss, penalty, it, point.n_iter, settings.tol)
    yield from auto(loss, penalty, it, settings, done=point.n_iter)

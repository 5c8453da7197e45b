"""Which route a solve takes: a closed form, a named algorithm, or `auto` on a smaller problem."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from ._admm import admm1, admm2
from ._ag import ag
from ._auto import auto, solved
from ._certificate import Certified, certify
from ._checks import Array
from ._eigenbasis import Eigenbasis
from ._iterate import Algorithm, Iterate
from ._loss import SquaredLoss
from ._options import Settings
from ._penalty import Penalty, row_maxima, spectral_norm
from ._working_set import MIN_ROWS, embed, on_working_sets

_NAMED: dict[str, Algorithm] = {"ag": ag, "admm1": admm1, "admm2": admm2}
# Past this many rows, an eigendecomposition costs more than the smaller problem saves.
_MAX_EIGENBASIS = 2000


def is_zero(C: Array, limits: tuple[float, float], penalty: Penalty) -> bool:
    """Tell whether an easy split of C into the two dual balls proves that Θ = 0."""
    (alpha, beta), (alpha_max, beta_max) = penalty, limits
    if not beta_max or alpha / alpha_max + beta / beta_max >= 1:
        return True
    if alpha + beta < beta_max:
        return False
    C = C[row_maxima(C) > beta]
    return spectral_norm(C - penalty.clip_entries(C)) <= alpha


def zero_solution(loss: SquaredLoss) -> Iterator[Certified]:
    zero = np.zeros(loss.C.shape)
    yield Certified(Iterate(zero, zero), 0, loss.at_zero, inf)


def iterates(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, settings: Settings
) -> Iterator[Certified]:
    """Yield certified iterates of the whole problem for as long as the driver asks."""
    h, side, named = len(loss.C), loss.hessian.side, _NAMED.get(settings.solver)
    # A named solver runs as published, and is spared only the constant outputs.
    pulled = np.abs(loss.C).max(axis=0) > (0 if named else penalty.beta)
    if not pulled.all():
        return _on_columns(loss, penalty, start, settings, np.flatnonzero(pulled))
    if named:
        steps = named(loss, penalty, start, settings.options)
        return (certify(loss, penalty, it, n_iter) for n_iter, it in enumerate(steps, 1))
    if h > 1.5 * MIN_ROWS and penalty.beta:
        return on_working_sets(loss, penalty, start, settings)
    if h > 2 * side and side <= _MAX_EIGENBASIS and not penalty.beta:
        return _in_eigenbasis(loss, penalty, start, settings)
    return auto(loss, penalty, start, settings)


def _on_columns(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, settings: Settings, columns: Array
) -> Iterator[Certified]:
    """Leave out the outputs, such as rare labels, that β alone keeps at zero."""
    small = replace(loss, C=loss.C.take(columns, axis=1))
    lift = partial(embed, shape=loss.C.shape, where=(slice(None), columns))
    start = start.mapped(partial(np.take, indices=columns, axis=1))
    for point in iterates(small, penalty, start, settings):
        yield point._replace(iterate=point.iterate.mapped(lift))


def _in_eigenbasis(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, settings: Settings
) -> Iterator[Certified]:
    basis = Eigenbasis(loss)
    for point in auto(basis.loss, penalty, start.mapped(basis.into), settings):
        if solved(point, loss, settings) or point.n_iter > 500:
            break
    it, anchor = point.iterate.mapped(basis.back), point.iterate.anchor
    it = it._replace(anchor=None if anchor is None else basis.back(anchor))
    # The basis drops what rounding hides, so only the whole problem's certificate counts.
    yield certify(loss, penalty, it, point.n_iter)
    yield from auto(loss, penalty, it, settings, done=point.n_iter)

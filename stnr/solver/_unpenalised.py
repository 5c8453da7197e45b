"""α = β = 0: least squares or ridge, which need a linear solve and no iterations."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ._ag import ag
from ._certificate import Certified, certify
from ._checks import Array
from ._design import Design
from ._eigenbasis import Eigenbasis
from ._factor import MAX_SIDE
from ._hessian import MatrixHessian
from ._iterate import Iterate
from ._loss import SquaredLoss
from ._options import SolverOptions
from ._penalty import Penalty, norm

_NONE = Penalty(0.0, 0.0)


def unpenalised(loss: SquaredLoss, rows: tuple[Design, Array] | None) -> Iterator[Certified]:
    """Solve directly where the size allows it. `rows` holds G and Y, if they are in memory."""
    zero, full_rank = np.zeros(loss.C.shape), min(loss.C.shape)
    if rows is not None and not loss.ridge and (G := rows[0].dense()) is not None:
        # G's own SVD, since forming GᵀG would lose half of the digits.
        theta, Y = np.linalg.lstsq(G, rows[1])[0], rows[1]
        objective = loss.at_zero * (norm(G @ theta - Y) / norm(Y)) ** 2
        yield Certified(Iterate(theta, zero, rank=full_rank), 0, objective, inf)
    start = Iterate(zero, zero, rank=full_rank)
    if loss.hessian.side <= MAX_SIDE:
        start = start._replace(theta=_normal_equations(loss))
        point = certify(loss, _NONE, start, 0)
        yield point if loss.ridge else point._replace(bound=inf)
    for n_iter, it in enumerate(ag(loss, _NONE, start, SolverOptions()), 1):
        point = certify(loss, _NONE, it, n_iter)
        # Without a penalty the only dual points are those whose pull is zero, up to rounding.
        stationary = norm(it.pull(loss)) <= 1e-12 * norm(loss.C)
        yield point._replace(bound=inf) if stationary else point


def _normal_equations(loss: SquaredLoss) -> Array:
    if loss.ridge or not isinstance(loss.hessian, MatrixHessian):
        return Eigenbasis(loss).minimiser()
    # Equal column lengths keep a feature on a small scale from passing for rounding noise.
    H = loss.hessian.small.matrix
    lengths = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), 1.0))[:, None]
    balanced = MatrixHessian(len(H), lambda: H / lengths / lengths.T)
    return Eigenbasis(replace(loss, hessian=balanced, C=loss.C / lengths)).minimiser() / lengths

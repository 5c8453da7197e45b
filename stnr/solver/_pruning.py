"""Exact zeros where the iterates only approach them.

Thresholding gives the zeros that β causes alone. A column, a row or all of Θ can also vanish
through both penalties together, and then it fades without ever reaching zero.
"""

import numpy as np

from ._certificate import OBJECTIVE_SLACK, Certified
from ._linalg import norm, row_maxima
from ._losses.interface import Loss
from ._penalty.norms import Penalty


def pruned(
    point: Certified, zero: Certified, loss: Loss, penalty: Penalty, tol: float
) -> Certified:
    """Zero what is no larger than the solver's remainder, if the result is within `tol`.

    `zero` is the point Θ = 0.
    """
    it = point.iterate
    if point.objective >= loss.at_zero and point.proven is None:
        start = zero.iterate
        nothing = it._replace(theta=start.theta, rank=0, at=start.at)
        empty = zero._replace(iterate=nothing, n_iter=point.n_iter, bound=point.bound)
        if empty.gap <= tol:
            return empty
    if point.sigma is None or not (penalty.beta and point.gap <= tol):
        return point
    if not (remainder := norm(point.sigma[it.rank :])):
        return point
    rows = np.flatnonzero(row_maxima(it.theta))
    part = it.theta[rows]
    squares = part * part
    faint_columns = squares.sum(axis=0) <= (4 * remainder) ** 2
    faint_rows = squares.sum(axis=1, keepdims=True) <= remainder**2
    for faint in (faint_columns | faint_rows, faint_columns):
        if (part * faint).any():
            theta, kept = np.zeros(loss.shape), np.where(faint, 0.0, part)
            theta[rows] = kept
            at = loss.evaluate(theta, it.at)
            size, sigma = penalty.rows(rows).value(kept, OBJECTIVE_SLACK * tol)
            smaller = point._replace(
                iterate=it._replace(theta=theta, at=at),
                objective=loss.value(at) + size,
                sigma=sigma,
            )
            if smaller.gap <= tol:
                return smaller
    return point

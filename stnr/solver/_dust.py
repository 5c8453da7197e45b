"""Exact zeros where the iterates only approach them.

Thresholding gives the zeros that β causes alone. A column, a row or all of Θ can also vanish
through both penalties together, and then it fades without ever reaching zero.
"""

import numpy as np

from ._certificate import Certified, relative_gap
from ._loss import SquaredLoss
from ._penalty import Penalty, norm, row_maxima


def without_dust(point: Certified, loss: SquaredLoss, penalty: Penalty, tol: float) -> Certified:
    """Zero what is no larger than the solver's remainder, if the result is within `tol`."""

    def passes(objective: float) -> bool:
        return relative_gap(objective, point.bound, loss.at_zero) <= tol

    it = point.iterate
    if point.objective >= loss.at_zero and passes(loss.at_zero):
        zero = it._replace(theta=np.zeros(it.theta.shape), rank=0)
        return point._replace(iterate=zero, objective=loss.at_zero, sigma=None)
    if point.sigma is None or not (penalty.beta and passes(point.objective)):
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
            theta, kept = np.zeros(it.theta.shape), np.where(faint, 0.0, part)
            theta[rows] = kept
            size, sigma = penalty.value(kept)
            if passes(objective := loss.value(theta, loss.pull(theta)) + size):
                return Certified(
                    it._replace(theta=theta), point.n_iter, objective, point.bound, sigma
                )
    return point

"""Exact zeros where the iterates only approach them.

Thresholding gives the zeros that β causes alone. A column, a row or all of Θ can also vanish
through both penalties together, and then it fades without ever reaching zero.
"""

import numpy as np

from ._certificate import Certified, relative_gap
from ._loss import SquaredLoss
from ._penalty import Penalty, norm, row_maxima, singular_values


def without_dust(point: Certified, loss: SquaredLoss, penalty: Penalty, tol: float) -> Certified:
    """Zero what is no larger than the solver's remainder, if the result is within `tol`."""

    def passes(objective: float) -> bool:
        return relative_gap(objective, point.bound, loss.at_zero) <= tol

    it = point.iterate
    if point.objective >= loss.at_zero and passes(loss.at_zero):
        zero = it._replace(theta=np.zeros(it.theta.shape), rank=0)
        return point._replace(iterate=zero, objective=loss.at_zero)
    if not (all(penalty) and it.rank < min(it.theta.shape) and passes(point.objective)):
        return point
    rows = np.flatnonzero(row_maxima(it.theta))
    part = it.theta[rows]
    remainder = norm(singular_values(part)[it.rank :])
    faint_columns = np.linalg.norm(part, axis=0) <= 4 * remainder
    faint_rows = np.linalg.norm(part, axis=1)[:, None] <= remainder
    for faint in (faint_columns | faint_rows, faint_columns):
        if (part * faint).any():
            theta, kept = np.zeros(it.theta.shape), np.where(faint, 0.0, part)
            theta[rows] = kept
            objective = loss.value(theta, loss.pull(theta)) + penalty.value(kept)
            if passes(objective):
                return point._replace(iterate=it._replace(theta=theta), objective=objective)
    return point

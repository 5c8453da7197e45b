"""Newton's method without the two norms, where each target is a problem of its own."""

from collections.abc import Callable

import numpy as np

from .._checks import Array
from .._linalg import column_dots
from .interface import Evaluation, Loss

Operator = Callable[[Array], Array]


def conjugate_gradient(
    times: Operator, B: Array, precondition: Operator, share: float | Array, most: int
) -> tuple[Array, int]:
    """Solve for each column of B until its residual has fallen to this share. Count the steps.

    scipy's `cg` takes one column at a time, and a product with all of them costs little more.
    """
    X, residual = np.zeros_like(B, order="C"), B.copy()
    direction = precondition(residual)
    size = column_dots(residual, direction)
    enough, count = np.square(share) * size, 0
    while count < most and (active := size > enough).any():
        product, count = times(direction), count + 1
        curvature = column_dots(direction, product)
        active &= curvature > 1e-150 * size
        length = np.divide(size, curvature, out=np.zeros_like(size), where=active)
        X += length * direction
        residual -= length * product
        descent, previous = precondition(residual), size
        size = np.where(active, column_dots(residual, descent), 0.0)
        direction = descent + np.divide(size, previous, out=length, where=active) * direction
    return X, count


def newton_step(
    loss: Loss,
    at: Evaluation,
    precondition: Operator,
    share: float | Array,
    most: int,
    single: bool = False,
) -> tuple[Evaluation, int]:
    """Take one step, solved to this share of the gradient. Count the Hessian's products.

    With `single`, the direction is found in single precision.
    """

    def times(X: Array) -> Array:
        return loss.hessian_times(at, X) + (2 * loss.ridge) * X

    M = at.M.astype(np.float32) if single else at.M
    direction, count = conjugate_gradient(times, M, precondition, share, most)
    return loss.descend(at, direction), count


class NewtonProx:
    """ADMM's update of Θ, by a Newton step from the last answer. Its error fades in time."""

    def __init__(self, loss: Loss, rho: float, near: Evaluation) -> None:
        self._loss, self._rho, self._B = loss.plus(ridge=rho / 2), rho, np.zeros_like(near.M)
        self._at = near._replace(M=near.M - rho * near.theta)

    def recentre(self, theta: Array) -> None:
        """Do nothing, since every step starts from an exact gradient."""

    def __call__(self, B: Array) -> Array:
        loss, at = self._loss.plus(linear=B), self._at._replace(M=self._at.M + (B - self._B))
        self._at, _ = newton_step(loss, at, loss.preconditioner(at, 0.0), 0.05, most=30)
        self._B = B
        return self._at.theta

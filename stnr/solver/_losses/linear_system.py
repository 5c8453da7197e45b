"""ADMM's update of Θ for a quadratic loss, which is one linear system."""

from .._checks import Array
from .interface import Evaluation, Loss
from .newton import Operator


class LinearSystem:
    """The loss's prox, as the correction to a nearby centre. `solve` inverts f's Hessian plus ρI.

    Moving the centre now and then is iterative refinement: the answer converges to full precision
    even if the linear solver is rough.
    """

    def __init__(self, loss: Loss, rho: float, near: Evaluation, solve: Operator) -> None:
        self._loss, self._rho, self._solve = loss, rho, solve
        self._centre, self._offset = near.theta, near.M - rho * near.theta

    def recentre(self, theta: Array) -> None:
        self._centre, self._offset = theta, self._loss.evaluate(theta).M - self._rho * theta

    def __call__(self, B: Array) -> Array:
        theta = self._solve(B + self._offset)
        theta += self._centre
        return theta

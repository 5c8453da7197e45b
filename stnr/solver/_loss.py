"""The smooth part of the objective, behind the small interface that the algorithms use.

With the intercept eliminated, the squared loss plus the ridge term is the quadratic

    f(Θ) = f(0) − ⟨C, Θ⟩ + ½⟨Θ, HΘ⟩ + ridge ‖Θ‖²,    C = (2/N) GᵀY,    H = (2/N) GᵀG.

The algorithms work with its *pull* M = −∇f(Θ).
"""

from dataclasses import dataclass, replace

import numpy as np

from ._checks import Array
from ._hessian import Hessian
from ._penalty import dot


@dataclass(frozen=True)
class SquaredLoss:
    hessian: Hessian
    C: Array
    at_zero: float
    ridge: float = 0.0

    def pull(self, theta: Array) -> Array:
        M = self.hessian.times(theta)
        np.subtract(self.C, M, out=M)
        if self.ridge:
            M -= (2 * self.ridge) * theta
        return M

    def value(self, theta: Array, M: Array) -> float:
        """Return f(Θ), given the pull at Θ."""
        return max(self.at_zero - 0.5 * (dot(self.C, theta) + dot(M, theta)), 0.0)

    def curvature(self, direction: Array) -> float:
        """Return f's second derivative along `direction`, or along C where that is not positive."""
        for D in (direction, self.C):
            if (bend := dot(D, self.hessian.times(D))) > 0:
                return bend / dot(D, D) + 2 * self.ridge
        return 1 + 2 * self.ridge

    def rows(self, chosen: Array) -> "SquaredLoss":
        """Return the loss of a Θ that is zero outside the chosen rows."""
        return replace(self, hessian=self.hessian.restricted(chosen), C=self.C[chosen])


class LossProx:
    """The map B ↦ argmin f(Θ) + (ρ/2)‖Θ‖² − ⟨B, Θ⟩, which is ADMM's least-squares step.

    It solves for the correction to a nearby centre. Moving the centre now and then is iterative
    refinement: the answer converges to full precision even if the linear solver is rough.
    """

    def __init__(
        self, loss: SquaredLoss, rho: float, centre: Array, exact: bool, M: Array | None = None
    ) -> None:
        self._loss, self._rho = loss, rho
        self._solve = loss.hessian.solver(rho + 2 * loss.ridge, exact)
        self.recentre(centre, M)

    def recentre(self, centre: Array, M: Array | None = None) -> None:
        M = self._loss.pull(centre) if M is None else M
        self._centre, self._offset = centre, M - self._rho * centre

    def __call__(self, B: Array) -> Array:
        theta = self._solve(B + self._offset)
        theta += self._centre
        return theta

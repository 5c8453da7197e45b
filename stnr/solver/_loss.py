"""The smooth part of the objective, behind the small interface that the algorithms use.

With the intercept eliminated, the squared loss plus the ridge term is the quadratic

    f(Θ) = f(0) − ⟨C, Θ⟩ + ½⟨Θ, HΘ⟩ + ridge ‖Θ‖²,    C = (2/N) GᵀY,    H = (2/N) GᵀG.

The algorithms work with its *pull* M = −∇f(Θ).
"""

from dataclasses import dataclass, replace

import numpy as np

from ._checks import Array
from ._hessian import Hessian
from ._lazy import lazy
from ._penalty import dot, norm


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

    def curvature_along(self, direction: Array) -> float | None:
        """Return f's second derivative along a direction in which the squared error has one."""
        bend = dot(direction, self.hessian.times(direction))
        return bend / dot(direction, direction) + 2 * self.ridge if bend > 0 else None

    @lazy
    def curvature(self) -> float:
        """The curvature along C, which is usually within a small factor of the largest."""
        return self.curvature_along(self.C) or 2 * self.ridge or 1.0

    @lazy
    def largest_curvature(self) -> float:
        """An estimate from below, by a few power iterations."""
        v = self.C[:, [np.einsum("ij,ij->j", self.C, self.C).argmax()]]
        for _ in range(6):
            v = self.hessian.times(v / (norm(v) or 1.0))
        return max(norm(v) + 2 * self.ridge, self.curvature)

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

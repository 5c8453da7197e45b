"""The smooth part of the objective, behind the small interface that the algorithms use.

With the intercept eliminated, the squared loss is the quadratic

    f(Θ) = f(0) − ⟨C, Θ⟩ + ½⟨Θ, HΘ⟩,    C = (2/N) GᵀY,    H = (2/N) GᵀG + 2·ridge·I.

The algorithms work with its *pull* M = −∇f(Θ) = C − HΘ.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .checks import Array
from .hessian import Hessian


@dataclass(frozen=True)
class SquaredLoss:
    hessian: Hessian
    C: Array
    at_zero: float
    ridge: float = 0.0

    def pull(self, theta: Array) -> Array:
        M = self.C - self.hessian.times(theta)
        if self.ridge:
            M -= (2 * self.ridge) * theta
        return M

    def value(self, theta: Array, M: Array) -> float:
        """Return f(Θ), given the pull at Θ."""
        return max(self.at_zero - 0.5 * float(np.vdot(self.C, theta) + np.vdot(M, theta)), 0.0)

    def shifted_solver(self, rho: float) -> Callable[[Array], Array]:
        """Return the map B ↦ (H + ρI)⁻¹B, which minimises f plus a quadratic."""
        return self.hessian.factor.shifted_solver(rho + 2 * self.ridge)

    @cached_property
    def typical_curvature(self) -> float:
        """The mean curvature along the pull at zero: a lower bound on H's largest eigenvalue."""
        size = np.vdot(self.C, self.C)
        return float(np.vdot(self.C, self.C - self.pull(self.C)) / size)

    def with_ridge(self, ridge: float) -> "SquaredLoss":
        return replace(self, ridge=ridge) if ridge != self.ridge else self

    def rows(self, chosen: Array) -> "SquaredLoss":
        """Return the loss of a Θ that is zero outside the chosen rows."""
        return replace(self, hessian=self.hessian.restricted(chosen), C=self.C[chosen])

"""What the algorithms and the certificate may ask of a loss.

A loss is the smooth part of the objective, with the best intercept and the covariates' best
coefficients already put in:

    f(Θ) = data term + ridge ‖Θ‖² − ⟨linear, Θ⟩

The linear term is usually absent. ADMM's inner problems and reweighted solves have one.
Throughout, M = −∇f(Θ) is the negative gradient, and C is M at Θ = 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

import numpy as np

from .._checks import Array
from .._lazy import lazy
from .._linalg import column_dots, norm, row_squares, spectral_norm

if TYPE_CHECKING:
    from .squared import SquaredLoss

# The relative error allowed for in one short sum of floats, and so the smallest gap there is.
ROUNDING = 1e-15


class Evaluation(NamedTuple):
    """A Θ with its negative gradient, and whatever else the loss found on the way."""

    theta: Array
    M: Array
    fit: Any = None


def zeros_like(matrix: Array) -> Array:
    """Return read-only zeros that take no memory."""
    return np.broadcast_to(0.0, matrix.shape)


class Rounding(NamedTuple):
    """How far rounding may have moved f, one entry of M, and M in the spectral norm."""

    value: float
    entry: float
    matrix: float


class Dual(Protocol):
    """A residual R, which bounds the optimum once its M fits into the penalty's dual balls."""

    @property
    def M(self) -> Array:
        """R's negative gradient, without the linear term."""

    def value(self, limit: float) -> float:
        """Return the dual objective at tR, for a good t of at most `limit`."""

    def shrunk(self, factors: Array) -> "Dual":
        """Scale each target's residual by its own factor."""

    def rows(self, chosen: Array, slack: float) -> "Dual":
        """Hide the other rows of M. A correction may move those by `slack`, or by a tenth."""

    def corrected(self, A: Array, sigma: Array, V: Array, alpha: float) -> "Dual | None":
        """Move R so that A, moving along with M, gets α in place of its singular values σ.

        V holds their right vectors. Returns None if that cannot be done, or would cost too much.
        """


class LossProx(Protocol):
    """The map B ↦ argmin f(Θ) + (ρ/2)‖Θ‖² − ⟨B, Θ⟩, which is ADMM's update of Θ."""

    def __call__(self, B: Array) -> Array: ...

    def recentre(self, theta: Array) -> None:
        """Learn that the coming answers will be near Θ."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Loss(ABC):
    """A loss. It never changes, so threads can share it."""

    origin: Evaluation  # at Θ = 0
    at_zero: float  # f(0)
    n: int
    ridge: float = 0.0
    linear: Array | None = None
    plain: Any = None  # the loss that `plus` added to, which keeps what the data alone decide

    @abstractmethod
    def evaluate(self, theta: Array, near: Evaluation | None = None) -> Evaluation:
        """Find M at Θ. An evaluation nearby may save work."""

    @abstractmethod
    def extrapolate(self, new: Evaluation, old: Evaluation, momentum: float) -> Evaluation:
        """Evaluate at AG's search point, new + momentum · (new − old)."""

    @abstractmethod
    def value(self, at: Evaluation) -> float:
        """Return f(Θ)."""

    @abstractmethod
    def most_at(self, theta: Array) -> float:
        """Return about the most that f(Θ) can be, without a product with G."""

    @abstractmethod
    def free_coefficients(self, theta: Array, at: Evaluation | None) -> Array:
        """Return the best intercept for Θ above the covariates' coefficients, in users' units."""

    @abstractmethod
    def dual(self, at: Evaluation) -> Dual:
        """Return the residual at Θ as a point of the dual problem."""

    @abstractmethod
    def rounding(self, at: Evaluation, value: float) -> Rounding:
        """Estimate, generously, the errors of this evaluation and its `value`."""

    @abstractmethod
    def hessian_times(self, at: Evaluation, X: Array) -> Array:
        """Apply the data term's Hessian at Θ to a direction."""

    @abstractmethod
    def hessians(self, at: Evaluation, rows: Array, columns: Array) -> Array:
        """Return the data term's Hessian on some rows for each of these columns, or one for all."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """The multiply-adds in an evaluation."""

    @abstractmethod
    def prox(self, rho: float, near: Evaluation, exact: bool) -> LossProx:
        """Prepare ADMM's update. Unless `exact`, it may be rough until it is recentred."""

    @abstractmethod
    def preconditioner(self, at: Evaluation, rho: float) -> Callable[[Array], Array]:
        """Return a cheap approximation of the inverse of ρI plus f's Hessian at Θ."""

    @abstractmethod
    def rows(self, chosen: Array) -> Self:
        """Return the loss of a Θ that is zero outside the chosen rows."""

    @abstractmethod
    def columns(self, chosen: Array) -> Self:
        """Return the loss of a Θ that is zero outside the chosen columns."""

    def quadratic(self) -> "SquaredLoss | None":
        """Return the loss as a quadratic with one Hessian for all targets, if it is one."""
        return None

    def has_direct_prox(self, rho: float) -> bool:
        """Tell whether ADMM's update is a linear solve, and needs no iteration of its own."""
        return True

    def descend(self, at: Evaluation, direction: Array) -> Evaluation:
        """Move along Newton's direction. The whole step suits a quadratic."""
        return self.evaluate(at.theta + direction, at)

    def plus(self, *, ridge: float = 0.0, linear: Array | None = None) -> Self:
        """Return the loss f(Θ) + ridge ‖Θ‖² − ⟨linear, Θ⟩."""
        ridge, plain = self.ridge + ridge, self.plain or self
        if linear is None:
            return replace(self, ridge=ridge, plain=plain)
        origin = self.origin._replace(M=self.C + linear)
        linear = linear if self.linear is None else self.linear + linear
        return replace(self, origin=origin, ridge=ridge, linear=linear, plain=plain)

    @property
    def C(self) -> Array:
        return self.origin.M

    @property
    def shape(self) -> tuple[int, int]:
        """That of Θ."""
        return self.origin.M.shape

    @property
    def precision(self) -> float:
        """The relative error allowed for in a sum over the rows."""
        return ROUNDING * max(1.0, sqrt(self.n) / 30)

    @lazy
    def linear_norm(self) -> float:
        return 0.0 if self.linear is None else spectral_norm(self.linear)

    def curvature_along(self, direction: Array) -> float | None:
        """Return f's second derivative at 0, along a direction in which the data term has one."""
        second = float(np.vdot(direction, self.hessian_times(self.origin, direction)))
        return second / norm(direction) ** 2 + 2 * self.ridge if second > 0 else None

    @lazy
    def curvature(self) -> float:
        """The curvature along C, which is usually within a small factor of the largest."""
        plain = self.plain if self.plain and self.linear is None else self
        return plain._data_curvature + 2 * self.ridge or 1.0

    @lazy
    def _data_curvature(self) -> float:
        second = float(np.vdot(self.C, self.hessian_times(self.origin, self.C)))
        return second / norm(self.C) ** 2 if second > 0 else 0.0

    def _restricted(self, take: Callable[[Array], Array], **changes: Any) -> Self:
        """Return a copy for the part of Θ that `take` selects."""
        C, fit = take(self.C), changes.pop("fit", self.origin.fit)
        linear = None if self.linear is None else take(self.linear)
        origin = Evaluation(zeros_like(C), C, fit)
        return replace(self, origin=origin, linear=linear, plain=None, **changes)

    def _most_of_quadratic(self, theta: Array, diagonal: Array) -> float:
        """Bound f(Θ) as if it were a quadratic whose Hessian has this diagonal."""
        squares = row_squares(theta)
        fit = float(np.sqrt(diagonal.clip(0) * squares).sum()) ** 2
        return self.at_zero + norm(self.C) * norm(theta) + fit + self.ridge * float(squares.sum())

    def _column_terms(self, theta: Array) -> Array:
        """Return what the ridge and the linear term add for each column of Θ."""
        terms = self.ridge * column_dots(theta, theta) if self.ridge else np.zeros(theta.shape[1])
        return terms if self.linear is None else terms - column_dots(self.linear, theta)

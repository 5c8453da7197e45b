"""The paper's loss: the mean squared error on complete targets.

Once G and Y are centred on the intercept and the covariates, and the offset is taken off Y, it is a
quadratic, and the rows of G are no longer needed:

    f(Θ) = f(0) − ⟨C, Θ⟩ + ½⟨Θ, HΘ⟩ + ridge ‖Θ‖²,    C = (2/N) GᵀY,    H = (2/N) GᵀG.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple, Self

import numpy as np

from .._checks import Array
from .._families import SQUARED
from .._lazy import lazy
from .._linalg import column_dots, dot, norm, row_squares
from .centring import Centring
from .design import Design
from .entries import Entries
from .entrywise import EntrywiseLoss
from .free_part import FreePart
from .hessian import Hessian
from .interface import Evaluation, Loss, Rounding, zeros_like
from .linear_system import LinearSystem


class CentredData(NamedTuple):
    """The centred and weighted G and Y, and the N that divides their squared error."""

    G: Design
    Y: Array
    N: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SquaredLoss(Loss):
    hessian: Hessian
    centring: Centring | None = None  # None in a problem on fewer features
    data: CentredData | None = None  # for the whole problem, if it is in memory

    @classmethod
    def of(cls, hessian: Hessian, C: Array, at_zero: float, n: int, **fields: Any) -> Self:
        origin = Evaluation(zeros_like(C), C)
        return cls(hessian=hessian, origin=origin, at_zero=at_zero, n=n, **fields)

    def quadratic(self) -> Self:
        return self

    def evaluate(self, theta: Array, near: Evaluation | None = None) -> Evaluation:
        M = self.hessian.times(theta)
        np.subtract(self.C, M, out=M)
        if self.ridge:
            M -= (2 * self.ridge) * theta
        return Evaluation(theta, M)

    def extrapolate(self, new: Evaluation, old: Evaluation, momentum: float) -> Evaluation:
        # M is affine in Θ, so the search point's needs no product with G.
        theta, M = (a + momentum * (a - b) for a, b in ((new.theta, old.theta), (new.M, old.M)))
        return Evaluation(theta, M)

    def value(self, at: Evaluation) -> float:
        value = self.at_zero - 0.5 * (dot(self.C, at.theta) + dot(at.M, at.theta))
        return max(value, 0.0) if self.linear is None else value

    def value_alone(self, theta: Array) -> tuple[float, float]:
        """Return f(Θ) and its rounding, for less than the gradient would cost."""
        value = self.at_zero - dot(self.C, theta) + self.hessian.energy(theta) / 2
        if self.ridge:
            value += self.ridge * dot(theta, theta)
        rounding = self.rounding(self.origin._replace(theta=theta), value).value
        return max(value, 0.0) if self.linear is None else value, rounding

    def most_at(self, theta: Array) -> float:
        return self._most_of_quadratic(theta, self.hessian.diagonal)

    def free_coefficients(self, theta: Array, at: Evaluation | None) -> Array:
        assert self.centring is not None
        return self.centring.coefficients(theta)

    def dual(self, at: Evaluation) -> "_Residual":
        f, M = self.value(at), at.M
        if self.linear is not None:
            f, M = max(f + dot(self.linear, at.theta), 0.0), M - self.linear
        return _Residual(f, at.theta, M)

    def rounding(self, at: Evaluation, value: float) -> Rounding:
        # f is a difference of terms as large as f(0) and as each feature's own share of the fit.
        diagonal, squares = self.hessian.diagonal, row_squares(at.theta)
        size, moved = self.at_zero, 0.0
        if centring := self.centring:
            moved = centring.rounding(squares)
            if centring.basis.has_covariates:
                diagonal = diagonal + 2 / self.shape[1] * centring.cancelled
                size += centring.cancelled_in_targets()
        size += float(diagonal @ squares) / 2
        error = self.precision * sqrt(size)
        return Rounding(
            self.precision * size + moved,
            error * sqrt(diagonal.max()),
            error * sqrt(diagonal.sum()),
        )

    def hessian_times(self, at: Evaluation, X: Array) -> Array:
        return self.hessian.times(X)

    def hessians(self, at: Evaluation, rows: Array, columns: Array) -> Array:
        return self.hessian.block(rows)[None]

    @property
    def cost(self) -> float:
        return self.hessian.cost * self.shape[1]

    @lazy
    def largest_curvature(self) -> float:
        """An estimate from below, by a few power iterations."""
        v = self.C[:, [column_dots(self.C, self.C).argmax()]]
        for _ in range(6):
            v = self.hessian.times(v / (norm(v) or 1.0))
        return max(norm(v) + 2 * self.ridge, self.curvature)

    def prox(self, rho: float, near: Evaluation, exact: bool) -> LinearSystem:
        return LinearSystem(self, rho, near, self.hessian.solver(rho + 2 * self.ridge, exact))

    def preconditioner(self, at: Evaluation, rho: float) -> Callable[[Array], Array]:
        return self.hessian.solver(rho + 2 * self.ridge, exact=False)

    def rows(self, chosen: Array) -> Self:
        hessian = self.hessian.restricted(chosen)
        return self._restricted(lambda X: X[chosen], hessian=hessian, centring=None, data=None)

    def columns(self, chosen: Array) -> Self:
        centring = self.centring and self.centring.columns(chosen)
        return self._restricted(lambda X: X.take(chosen, axis=1), centring=centring, data=None)

    @lazy
    def from_rows(self) -> EntrywiseLoss | None:
        """The same loss from its residuals: slower, but it rounds far less."""
        if self.data is None or self.centring is None:
            return None
        G, Y, N = self.data
        entries = Entries.complete(G, Y.shape[1])
        loss = EntrywiseLoss.of(
            G,
            family=SQUARED,
            entries=entries,
            y=Y.T.ravel(),
            weights=1 / N,
            row_weights=np.ones(self.n),
            free_part=FreePart(entries, SQUARED),
            centring=self.centring,
        )
        return loss.plus(ridge=self.ridge, linear=self.linear)


class _Residual(NamedTuple):
    """The dual point RT for a k × k matrix T, known only through f, Θ and MT.

        dual objective = ⟨MT, Θ⟩ + f − ‖R − RT‖²/N ≥ ⟨MT, Θ⟩ + f − f ‖I − T‖²

    Ridge counts as further rows of G and R.
    """

    f: float
    theta: Array
    M: Array
    distance: float = 0.0  # at least ‖I − T‖

    def value(self, limit: float) -> float:
        f, inner = self.f, dot(self.M, self.theta)
        t = min(limit, max(1 + inner / (2 * f), 0.0)) if f else limit
        return t * inner + f - f * (1 - t + t * self.distance) ** 2

    def shrunk(self, factors: Array) -> "_Residual":
        return _Residual(self.f, self.theta, self.M * factors, 1 - float(factors.min()))

    def rows(self, chosen: Array, slack: float) -> "_Residual":
        return _Residual(self.f, self.theta[chosen], self.M[chosen])

    def corrected(self, A: Array, sigma: Array, V: Array, alpha: float) -> "_Residual | None":
        X = np.linalg.solve(_within(V, A, self.M), np.diag(sigma * (alpha - sigma)))
        # Then T = I + VXVᵀ moves no entry of M by more than a tenth of its row's largest.
        if not (distance := norm(X)) * sqrt(len(V)) <= 0.1:
            return None
        moved = np.linalg.multi_dot([self.M, V @ X, V.T])
        moved += self.M
        return _Residual(self.f, self.theta, moved, distance)


def _within(V: Array, A: Array, M: Array) -> Array:
    """Return (AV)ᵀMV, in the cheaper order."""
    return V.T @ (A.T @ M) @ V if 2 * V.shape[1] > len(V) else (A @ V).T @ (M @ V)

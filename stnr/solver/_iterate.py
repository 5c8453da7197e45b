"""What an algorithm starts from, and what it yields after each iteration."""

from collections.abc import Callable, Iterator
from math import nan
from typing import Any, NamedTuple

from ._checks import Array
from ._loss import SquaredLoss
from ._options import SolverOptions
from ._penalty import Penalty


class Iterate(NamedTuple):
    theta: Array  # the current answer, with exact zeros
    A: Array  # the trace norm's dual variable, which ends with ‖A‖₂ ≤ α
    rank: int = 0  # how many singular values the trace norm let through
    method: str = "direct"
    M: Array | None = None  # the pull at theta, if it is known anyway
    anchor: Array | None = None  # a point whose pull certifies better than theta's
    S: Any = None  # ADMM's dual variable for the ℓ1 norm, max|S| ≤ β
    progress: float = nan  # what the step should gain in the objective; it falls with the gap
    sweeps: float = nan
    primal_residual: float = nan
    dual_residual: float = nan
    rho: float = nan

    def pull(self, loss: SquaredLoss) -> Array:
        return loss.pull(self.theta) if self.M is None else self.M

    def mapped(self, move: Callable[[Array], Array]) -> "Iterate":
        """Carry Θ and A to a smaller or a larger problem, without what holds only in this one."""
        return self._replace(theta=move(self.theta), A=move(self.A), M=None, anchor=None, S=None)


Algorithm = Callable[[SquaredLoss, Penalty, Iterate, SolverOptions], Iterator[Iterate]]

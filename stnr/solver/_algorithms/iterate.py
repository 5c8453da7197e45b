"""What an algorithm starts from, and what it yields after each iteration."""

from collections.abc import Callable, Iterator
from math import nan
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._losses.interface import Evaluation, Loss
from .._options import SolverOptions
from .._penalty.norms import Penalty


class Iterate(NamedTuple):
    theta: Array  # the current answer, with exact zeros
    A: Array  # the trace norm's dual variable, which ends with ‖A‖₂ ≤ α
    rank: int = 0  # how many singular values the trace norm let through
    method: str = "direct"
    at: Evaluation | None = None  # the loss at theta, if it is known anyway
    anchor: Array | None = None  # a point whose residual certifies better than theta's
    S: Any = None  # ADMM's dual variable for the sparsity norm, which is within β
    progress: float = nan  # what the step should gain in the objective; it falls with the gap
    sweeps: float = nan
    primal_residual: float = nan
    dual_residual: float = nan
    rho: float = nan
    symbols: dict[str, Any] | None = None  # the step's parts, by their names in the paper

    def evaluated(self, loss: Loss) -> Evaluation:
        return loss.evaluate(self.theta) if self.at is None else self.at

    def rough_objective(self, loss: Loss, penalty: Penalty) -> float:
        return loss.value(self.evaluated(loss)) + penalty.value(self.theta, 1e-3)[0]

    def in_single(self) -> "Iterate":
        """Round what a method starts from to single precision, in which it then runs."""
        if self.theta.dtype == np.float32:
            return self
        theta, A = self.theta.astype(np.float32), self.A.astype(np.float32)
        at = self.at and self.at._replace(theta=theta, M=self.at.M.astype(np.float32))
        return self._replace(theta=theta, A=A, at=at, anchor=None, S=None)

    def in_double(self) -> "Iterate":
        """Return to double precision, and drop an evaluation that was made in less."""
        if self.theta.dtype == np.float64:
            return self
        theta, A = self.theta.astype(float), self.A.astype(float)
        anchor = None if self.anchor is None else self.anchor.astype(float)
        return self._replace(theta=theta, A=A, at=None, anchor=anchor, S=None)

    def mapped(self, move: Callable[[Array], Array]) -> "Iterate":
        """Carry Θ and A to a smaller or a larger problem, without what holds only in this one."""
        return self._replace(
            theta=move(self.theta), A=move(self.A), at=None, anchor=None, S=None, symbols=None
        )


Algorithm = Callable[[Loss, Penalty, Iterate, SolverOptions], Iterator[Iterate]]

"""What an algorithm starts from, and what it yields after each iteration."""

from collections.abc import Callable, Iterator
from math import nan
from typing import NamedTuple

from .checks import Array
from .loss import SquaredLoss
from .options import SolverOptions
from .penalty import Penalty


class Iterate(NamedTuple):
    theta: Array  # the current answer, with exact zeros
    A: Array  # the trace norm's dual variable, ‖A‖₂ ≤ α
    S: Array | None = None  # the ℓ1 norm's, max|S| ≤ β
    rank: int = 0  # how many singular values the trace norm let through
    residual: float = nan  # any measure that falls in step with the gap, and costs nothing
    M: Array | None = None  # the pull at theta, if it is known anyway
    anchor: Array | None = None  # a point whose pull certifies better than theta's
    sweeps: float = nan
    primal_residual: float = nan
    dual_residual: float = nan
    rho: float = nan
    method: str = "direct"

    def pull(self, loss: SquaredLoss) -> Array:
        return loss.pull(self.theta) if self.M is None else self.M


Algorithm = Callable[[SquaredLoss, Penalty, Iterate, SolverOptions], Iterator[Iterate]]

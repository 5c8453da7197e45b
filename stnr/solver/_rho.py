"""Choosing ADMM's ρ. It works best at about twice the ratio of the dual variables' size to Θ's.

Our values are powers of two, so that nearby problems can share a factorisation.
"""

from math import hypot, log2, sqrt

from ._iterate import Iterate
from ._loss import SquaredLoss
from ._penalty import Penalty, norm

_FIRST_WINDOW = 8
# A new ρ costs Anderson's history and perhaps a factorisation, so small changes are not made.
_WORTH_CHANGING = 2.5


def first_rho(loss: SquaredLoss, penalty: Penalty, start: Iterate) -> float:
    """Read the ratio off a warm start, or else guess it from how much of C the penalties hold."""
    if size := norm(start.theta):
        S = penalty.subgradient(start.theta, start.pull(loss) - start.A)
        if dual := norm(start.A + S):
            return _power_of_two(1.5 * dual / size)
    split = penalty.split_from(loss.C, start.A)
    held = max(norm(split.A + split.S) / max(norm(split.rest), 0.1 * norm(loss.C)), 1e-12)
    # The power would be 1 if H were a multiple of I. Real spectra decay, and Θ grows faster.
    return _power_of_two(2 * loss.curvature(split.rest) * min(held, held**1.4))


def _power_of_two(value: float) -> float:
    return 2.0 ** round(log2(value))


class RhoTuner:
    """Compare how far the dual and the primal variables travel, over ever longer windows."""

    def __init__(self, loss: SquaredLoss, start: Iterate) -> None:
        self._loss, self._mark, self._count, self._due = loss, start, 0, _FIRST_WINDOW

    def is_due(self) -> bool:
        """Count an iteration, and tell whether it ends a window."""
        self._count += 1
        return self._count >= self._due

    def retune(self, rho: float, it: Iterate) -> float:
        """Start the next window, and return its ρ."""
        mark, self._mark = self._mark, it
        self._due = self._count + max(_FIRST_WINDOW, self._count // 2)
        primal, dual = norm(it.theta - mark.theta), hypot(norm(it.A - mark.A), norm(it.S - mark.S))
        if max(primal, dual / rho) <= 1e-13 * norm(it.theta) or not dual:
            return rho
        if not primal:
            factor = 4.0
        elif mark.theta.any():
            factor = min(max(sqrt(dual / (rho * primal)), 0.25), 4.0)
        else:
            factor = min(max(1.5 * dual / (rho * primal), 1e-3), 1e3)
        if 1 / _WORTH_CHANGING < factor < _WORTH_CHANGING:
            return rho
        # As Θ nears zero the ratio grows without end, and so would a ρ that followed it.
        curvature = self._loss.curvature(self._loss.C)
        return _power_of_two(min(max(rho * factor, 1e-14 * curvature), 64 * curvature))

"""The one loop that runs every algorithm: stopping, history, callbacks and warnings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, isfinite
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ._algorithms.start import cold_start
from ._certificate import Certified
from ._checks import Array
from ._losses.interface import ROUNDING, Loss
from ._options import Settings
from ._penalty.norms import Penalty
from ._pruning import pruned
from ._solution import HISTORY_FIELDS, History
from ._warnings import OUT_OF_ITERATIONS, ROUNDING_PREVENTS, Unprovable

# The fewest iterations without any measurable change after which a solve gives up.
_PATIENCE = 300
# A last iterate this many times worse than an earlier one has diverged, and that one is returned.
_DIVERGED = 10


@dataclass(frozen=True)
class Progress:
    """What a callback sees after an iteration. It returns True to cancel the solve.

    Attributes
    ----------
    iteration : int
    objective, gap : float
        As in `Solution`.
    time : float
        Seconds since the solve began, without the time spent in callbacks.
    theta : ndarray of shape (h, k)
        The current coefficients, in a copy that the callback may keep. Covariates' rows are zero
        here, and are filled in only for the Solution.
    """

    iteration: int
    objective: float
    gap: float
    time: float
    theta: Array


Callback = Callable[[Progress], Any]


class Termination(NamedTuple):
    """The last point, and unless it converged or was cancelled, the reason for stopping."""

    point: Certified
    converged: bool
    history: History
    complaint: str | None


def drive(
    points: Iterator[Certified],
    loss: Loss,
    penalty: Penalty,
    settings: Settings,
    callback: Callback | None,
    shown: Callable[[Array], Array],
) -> Termination:
    """Follow the points until one is good enough, the callback cancels or no more can be done.

    `shown` makes the Θ that the callback sees.
    """
    zero = Certified(cold_start(loss), 0, loss.at_zero, 0.0, loss.precision * loss.at_zero)
    rows, last, best, complaint = [], None, zero, None
    started, stall = perf_counter(), _Stall()
    while True:
        try:
            point = _next_finite(points).with_bound(last.bound if last else 0.0)
        except Unprovable as reason:
            point, complaint = zero, str(reason)
            if last:
                break
        if settings.options.stop == "gap":
            point = pruned(point, zero, loss, penalty, settings.tol)
        it, now = point.iterate, perf_counter()
        converged, last = _has_converged(point, last, settings), point
        best = point if point.objective < best.objective else best
        row = (point.n_iter, point.objective, point.gap, now - started)
        rows.append((*row, it.sweeps, it.primal_residual, it.dual_residual, it.rho))
        cancelled = callback is not None and bool(callback(Progress(*row, shown(it.theta.copy()))))
        started += perf_counter() - now
        if converged or cancelled or (complaint := complaint or stall.complaint(point, settings)):
            break
    if complaint and last.objective > _DIVERGED * best.objective:
        last = best.with_bound(last.bound)._replace(n_iter=last.n_iter)
    history = History(zip(HISTORY_FIELDS, np.array(rows).T, strict=True))
    history["iteration"] = history["iteration"].astype(int)
    return Termination(last, converged, history, complaint)


def _next_finite(points: Iterator[Certified]) -> Certified:
    try:
        with np.errstate(all="ignore"):
            point = next(points)
        if isfinite(point.objective + point.rounding):
            return point
    except (ArithmeticError, np.linalg.LinAlgError):
        pass
    raise Unprovable("The next iterate was not finite. Put the features on one scale.")


def _has_converged(point: Certified, last: Certified | None, settings: Settings) -> bool:
    if settings.options.stop == "objective" and point.n_iter and point.iterate.theta.any():
        if last is None or not last.iterate.theta.any():
            return False
        return bool(abs(last.objective - point.objective) <= settings.tol)
    return bool(point.gap <= max(settings.tol, ROUNDING))


class _Stall:
    """Notice when neither the objective nor the bound has moved by more than rounding for long."""

    def __init__(self) -> None:
        self._since, self._objective, self._bound = 0, inf, 0.0

    def complaint(self, point: Certified, settings: Settings) -> str | None:
        """Return the reason to give up at this point, if there is one."""
        moved = max(abs(point.objective - self._objective), point.bound - self._bound)
        if moved > 4 * point.rounding:
            self._since, self._objective, self._bound = point.n_iter, point.objective, point.bound
        # A tolerance of zero asks for max_iter iterations, whatever they bring.
        if settings.tol and point.n_iter - self._since > max(_PATIENCE, self._since // 2):
            return ROUNDING_PREVENTS
        if point.n_iter < settings.max_iter:
            return None
        rounded = point.rounding > settings.tol * point.objective > 0
        return ROUNDING_PREVENTS if rounded else OUT_OF_ITERATIONS

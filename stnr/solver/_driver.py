"""The one loop that runs every algorithm: stopping, history, callbacks and warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ._certificate import ROUNDING, Certified, relative_gap
from ._checks import Array
from ._dust import without_dust
from ._loss import SquaredLoss
from ._options import Settings
from ._penalty import Penalty
from ._solution import HISTORY_FIELDS, ConvergenceWarning, History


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
        The current coefficients, in a copy that the callback may keep.
    """

    iteration: int
    objective: float
    gap: float
    time: float
    theta: Array


Callback = Callable[[Progress], Any]


class Outcome(NamedTuple):
    point: Certified
    gap: float
    converged: bool
    history: History


def drive(
    points: Iterable[Certified],
    loss: SquaredLoss,
    penalty: Penalty,
    settings: Settings,
    callback: Callback | None,
) -> Outcome:
    """Follow the points until one is good enough, the callback cancels or the budget is spent."""
    rows, bound, previous, cancelled = [], 0.0, inf, False
    started = perf_counter()
    for point in points:
        bound = max(bound, point.bound)
        if settings.options.stop == "gap":
            point = without_dust(point._replace(bound=bound), loss, penalty, settings.tol)
        it, now = point.iterate, perf_counter()
        gap = relative_gap(point.objective, bound, loss.at_zero)
        if settings.options.stop == "objective" and point.n_iter and it.theta.any():
            converged, previous = abs(previous - point.objective) <= settings.tol, point.objective
        else:
            converged = gap <= max(settings.tol, ROUNDING)
        row = (point.n_iter, point.objective, gap, now - started)
        rows.append((*row, it.sweeps, it.primal_residual, it.dual_residual, it.rho))
        if callback is not None:
            cancelled = bool(callback(Progress(*row, it.theta.copy())))
            started += perf_counter() - now
        if converged or cancelled or point.n_iter >= settings.max_iter:
            break
    if not (converged or cancelled):
        warn_unconverged(it.method.upper(), point.n_iter, gap, settings.tol)
    history = History(zip(HISTORY_FIELDS, np.array(rows).T, strict=True))
    history["iteration"] = history["iteration"].astype(int)
    return Outcome(point, gap, converged, history)


def warn_unconverged(method: str, n_iter: int, gap: float, tol: float) -> None:
    """Warn at the caller's line, however deep in this package we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    message = (
        f"{method} stopped after {n_iter} iterations with a relative duality gap of {gap:.2e} "
        f"(tol={tol:g}). Raise max_iter, loosen tol, or put the features on one scale."
    )
    warnings.warn(message, ConvergenceWarning, stacklevel=level)

"""The one loop that runs every algorithm: stopping, history, callbacks and warnings."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from .certificate import lower_bound
from .checks import Array
from .iterate import Iterate
from .loss import SquaredLoss
from .penalty import Penalty
from .solution import HISTORY_FIELDS, ConvergenceWarning, History


@dataclass(frozen=True)
class Progress:
    iteration: int
    objective: float
    gap: float
    time: float
    theta: Array


Callback = Callable[[Progress], Any]


class Driver:
    def __init__(
        self,
        loss: SquaredLoss,
        penalty: Penalty,
        tol: float,
        max_iter: int,
        callback: Callback | None,
        stop: str,
    ) -> None:
        self.loss, self.penalty, self.tol, self.max_iter = loss, penalty, tol, max_iter
        self.callback, self.stop = callback, stop
        self.bound, self.objective, self.gap = 0.0, np.inf, np.inf
        self.n_iter, self.converged = 0, False
        self.rows: list[tuple[float, ...]] = []
        self.started = perf_counter()

    def check(self, it: Iterate) -> None:
        loss, penalty = self.loss, self.penalty
        M = loss.pull(it.theta) if it.M is None else it.M
        previous, self.objective = self.objective, loss.value(it.theta, M) + penalty.value(it.theta)
        at = (it.theta, M) if it.anchor is None else (it.anchor, loss.pull(it.anchor))
        self.bound = max(self.bound, lower_bound(loss, penalty, *at, it.A))
        slack = max(self.objective - self.bound, 0) + 1e-15 * loss.at_zero
        self.gap = slack / self.bound if self.bound else (np.inf if slack else 0.0)
        self.converged = (
            self.gap if self.stop == "gap" else abs(previous - self.objective)
        ) <= self.tol
        self.rows.append(
            (self.n_iter, self.objective, self.gap, perf_counter() - self.started, *it[5:])
        )

    def run(self, start: Iterate, steps: Iterator[Iterate]) -> Iterate:
        self.check(start)
        if self.converged and not start.theta.any():
            return start
        self.rows.clear()
        for it in steps:
            self.n_iter += 1
            self.check(it)
            if self.callback and self.callback(
                Progress(self.n_iter, self.objective, self.gap, self.rows[-1][3], it.theta.copy())
            ):
                break
            if self.converged:
                break
            if self.n_iter >= self.max_iter:
                warnings.warn(
                    f"Stopped after {self.n_iter} iterations with a gap of {self.gap:.1e}",
                    ConvergenceWarning,
                    stacklevel=4,
                )
                break
        return it

    def history(self) -> History:
        history = History(zip(HISTORY_FIELDS, np.array(self.rows).T, strict=True))
        history["iteration"] = history["iteration"].astype(int)
        return history

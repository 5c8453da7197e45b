"""Everything that depends on G and Y alone, built once and reused."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from . import _checks as checks
from ._driver import Callback, Outcome, drive
from ._iterate import Iterate
from ._lazy import lazy
from ._loss import SquaredLoss
from ._options import MAX_ITER, TOL, Settings, SolverOptions
from ._path import PathCallback, SolutionPath, collect, walk
from ._penalty import Penalty, spectral_norm
from ._reduction import reduce_data
from ._solution import Solution, spectrum
from ._start import cold_start, starting_point
from ._strategy import is_zero, iterates, zero_solution
from ._unpenalised import unpenalised


class Problem:
    """One G and Y, ready to be solved at many penalties.

    Centring, weighting, the Gram matrix and its factorisation are each done once, when first
    needed. The arguments are those of `solve`. A Problem keeps its own copy of what it needs, and
    several threads may use it at once.

    Attributes
    ----------
    shape : (int, int, int)
        n, h and k.
    limits : (float, float)
        α_max and β_max, as from `penalty_limits`.
    """

    def __init__(
        self, G: Any, Y: Any, *, fit_intercept: bool = False, sample_weight: Any = None
    ) -> None:
        self._data = reduce_data(G, Y, fit_intercept, sample_weight)
        h, k = self._data.loss.C.shape
        self.shape = self._data.n, h, k

    @lazy
    def limits(self) -> tuple[float, float]:
        C = self._data.loss.C
        return spectral_norm(C), float(max(C.max(), -C.min()))

    def __repr__(self) -> str:
        (n, h, k), (alpha, beta) = self.shape, self.limits
        return f"<Problem {n} × {h} → {k}, alpha_max={alpha:.4g}, beta_max={beta:.4g}>"

    def solve(
        self,
        alpha: float,
        beta: float,
        *,
        ridge: float = 0.0,
        solver: str = "auto",
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        init: Any = None,
        callback: Callback | None = None,
        options: SolverOptions | None = None,
    ) -> Solution:
        """Solve at one α and β. See `stnr.solve`."""
        penalty, loss = Penalty.checked(alpha, beta), self._loss(ridge)
        settings = Settings.checked(solver, tol, max_iter, options)
        checks.require_callable(callback)
        return self._solve(loss, penalty, starting_point(loss, penalty, init), settings, callback)

    def iter_path(
        self,
        alphas: Any,
        betas: Any,
        *,
        ridge: float = 0.0,
        solver: str = "auto",
        tol: float = TOL,
        max_iter: int = MAX_ITER,
    ) -> Iterator[tuple[int, int, Solution]]:
        """Yield ``(i, j, solution)`` for `alphas[i]` and `betas[j]`, strongest penalties first.

        Each point is solved when it is asked for. See `stnr.solve_path`.
        """
        loss, settings = self._loss(ridge), Settings.checked(solver, tol, max_iter, None)

        def solve(penalty: Penalty, start: Iterate | None) -> Solution:
            return self._solve(loss, penalty, start or cold_start(loss), settings, None)

        return walk(checks.grid(alphas, "alphas"), checks.grid(betas, "betas"), solve)

    def path(
        self,
        alphas: Any,
        betas: Any,
        *,
        ridge: float = 0.0,
        solver: str = "auto",
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        callback: PathCallback | None = None,
    ) -> SolutionPath:
        """Solve at every α and β of a grid. See `stnr.solve_path`."""
        checks.require_callable(callback)
        alphas, betas = checks.grid(alphas, "alphas"), checks.grid(betas, "betas")
        points = self.iter_path(
            alphas, betas, ridge=ridge, solver=solver, tol=tol, max_iter=max_iter
        )
        return collect(alphas, betas, points, callback)

    def _loss(self, ridge: float) -> SquaredLoss:
        return replace(self._data.loss, ridge=checks.non_negative(ridge, "ridge"))

    def _solve(
        self,
        loss: SquaredLoss,
        penalty: Penalty,
        start: Iterate,
        settings: Settings,
        callback: Callback | None,
    ) -> Solution:
        if is_zero(loss.C, self.limits, penalty):
            points = zero_solution(loss)
        elif not any(penalty):
            points = unpenalised(loss, self._data.rows)
        else:
            points = iterates(loss, penalty, start, settings)
        outcome = drive(points, loss, penalty, settings, callback)
        return self._solution(outcome, penalty, loss.ridge)

    def _solution(self, outcome: Outcome, penalty: Penalty, ridge: float) -> Solution:
        it = outcome.point.iterate
        sigma = spectrum(it.theta, it.rank, outcome.point.sigma)
        return Solution(
            theta=it.theta,
            intercept=self._data.Y_mean - self._data.G_mean @ it.theta,
            objective=outcome.point.objective,
            gap=outcome.gap,
            converged=outcome.converged,
            n_iter=outcome.point.n_iter,
            rank=int(np.count_nonzero(sigma)),
            singular_values=sigma,
            history=outcome.history,
            alpha=penalty.alpha,
            beta=penalty.beta,
            ridge=ridge,
            solver=it.method,
            _dual=it.A,
        )

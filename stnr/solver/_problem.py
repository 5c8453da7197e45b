"""Everything that depends on G and Y alone, built once and reused."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from . import _checks as checks
from ._algorithms.iterate import Iterate
from ._algorithms.start import cold_start, starting_point
from ._auto.route import route
from ._checks import Array
from ._driver import Callback, Termination, drive
from ._lazy import lazy
from ._losses.interface import Loss
from ._losses.reduction import make_loss
from ._objective import Objective
from ._options import MAX_ITER, TOL, Settings, SolverOptions
from ._path import PathCallback, SolutionPath, collect, walk
from ._penalty.norms import Penalty
from ._solution import Solution, spectrum, without_rows
from ._twins import merge_twins
from ._warnings import ConvergenceWarning, unconverged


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

    # A subclass may warn with a subclass.
    _warning: type[Warning] = ConvergenceWarning

    def __init__(
        self,
        G: Any,
        Y: Any,
        *,
        fit_intercept: bool = False,
        sample_weight: Any = None,
        loss: str = "squared",
        l1_weights: Any = None,
        offset: Any = None,
        covariates: Any = None,
        sparsity: str = "entries",
    ) -> None:
        objective = Objective.of(
            fit_intercept=fit_intercept,
            sample_weight=sample_weight,
            loss=loss,
            l1_weights=l1_weights,
            offset=offset,
            covariates=covariates,
            sparsity=sparsity,
        )
        self._prepare(G, Y, objective)
        checks.require_whole_mask(covariates, self.shape[1])

    @classmethod
    def _of(cls, G: Any, Y: Any, objective: Objective) -> Self:
        """Take all the other arguments as one value."""
        problem = cls.__new__(cls)
        problem._prepare(G, Y, objective)
        return problem

    def _prepare(self, G: Any, Y: Any, objective: Objective) -> None:
        """Losses, penalties and iterates have one row for each set of twins, unlike Solutions."""
        twins, G, smaller = merge_twins(G, objective)
        self._twins, self._data_loss = twins, make_loss(G, Y, smaller)
        h, k = self._data_loss.shape
        self.shape = self._data_loss.n, h + twins.surplus, k
        self._family, self._sparsity = objective.family, objective.sparsity
        self._covariates, self._has_offset = objective.covariates, objective.offset is not None
        self._l1_weights = self._checked_weights(objective.l1_weights)
        self._weights = self._l1_weights if twins.lengths is None else twins.lengths

    def _checked_weights(self, l1_weights: Any) -> Array | None:
        weights = checks.l1_weights(l1_weights, self.shape[1:], self._covariates)
        if weights is not None and weights.shape[1] > 1 and self._sparsity.ties_targets:
            raise ValueError(
                f"With sparsity={self._sparsity.name!r}, l1_weights must have shape "
                f"{weights.shape[:1]}, one for each feature, but has shape {weights.shape}"
            )
        return weights

    @lazy
    def limits(self) -> tuple[float, float]:
        return self._penalty(0.0, 0.0).limits(self._data_loss.C)

    @lazy
    def _scales(self) -> tuple[float, float]:
        """The α and β of which default penalties and grids are shares."""
        if self._l1_weights is None:
            return self.limits
        return self.limits[0], self._penalty(0.0, 0.0).beta_scale(self._data_loss.C)

    def __repr__(self) -> str:
        (n, h, k), (alpha, beta) = self.shape, self.limits
        return f"<Problem {n} x {h} -> {k}, alpha_max={alpha:.4g}, beta_max={beta:.4g}>"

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
        penalty, loss = self._penalty(alpha, beta), self._loss(ridge)
        settings = Settings.checked(solver, tol, max_iter, options)
        checks.require_callable(callback)
        return self._solve(loss, penalty, self._start(loss, penalty, init), settings, callback)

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

        def solve(alpha: float, beta: float, start: Iterate | None) -> Solution:
            penalty = self._penalty(alpha, beta)
            start = start.mapped(self._twins.merged) if start else cold_start(loss)
            return self._solve(loss, penalty, start, settings, None)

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

    def _solve_reweighted(
        self,
        alpha: float,
        beta: float,
        *,
        l1_weights: Any = None,
        credit: Any = None,
        ridge: float = 0.0,
        tol: float = TOL,
        max_iter: int = MAX_ITER,
        init: Any = None,
        callback: Callback | None = None,
    ) -> Solution:
        """Minimise the loss + βΩ(Θ) + α(‖Θ‖_* − ⟨credit, Θ⟩), where ‖credit‖₂ < 1.

        The weights multiply Ω's own. Their rows for covariates, and the credit's, are ignored.
        Twins must have equal rows of both, as they do when those are made from a solution.
        """
        penalty, loss = self._penalty(alpha, beta), self._loss(ridge)
        if (weights := self._checked_weights(l1_weights)) is not None:
            own = 1.0 if self._weights is None else self._weights
            penalty = replace(penalty, weights=own * self._twins.first(weights))
        if credit is not None and penalty.alpha:
            credit = without_rows(checks.matrix(credit, "credit"), self._covariates)
            loss = loss.plus(linear=penalty.alpha * self._twins.merged(credit))
            if not loss.linear_norm < penalty.alpha:
                raise ValueError("credit must have a spectral norm below 1")
        settings = Settings.checked("auto", tol, max_iter, None)
        start, limits = self._start(loss, penalty, init), penalty.limits(loss.C)
        return self._solve(loss, penalty, start, settings, callback, limits)

    def _start(self, loss: Loss, penalty: Penalty, init: Any) -> Iterate:
        """Turn the user's `init`, which is nothing, a Solution or a Θ, into an iterate."""
        if init is None:
            return cold_start(loss)
        is_solution, merged, dual = isinstance(init, Solution), self._twins.merged, None
        theta = checks.columns(init.theta if is_solution else init, "init")
        if theta.shape != (shape := self.shape[1:]):
            raise ValueError(f"init must have Θ's shape {shape}, but has shape {theta.shape}")
        if is_solution and penalty.alpha and init.alpha and init._dual is not None:
            dual = penalty.alpha / init.alpha * merged(init._dual)
        theta = merged(without_rows(theta, self._covariates))
        return starting_point(loss, penalty, theta, dual)

    def _loss(self, ridge: float) -> Loss:
        return self._data_loss.plus(ridge=checks.non_negative(ridge, "ridge"))

    def _penalty(self, alpha: float, beta: float) -> Penalty:
        alpha, beta = checks.non_negative(alpha, "alpha"), checks.non_negative(beta, "beta")
        return Penalty(alpha, beta, self._weights, self._sparsity)

    def _solve(
        self,
        loss: Loss,
        penalty: Penalty,
        start: Iterate,
        settings: Settings,
        callback: Callback | None,
        limits: tuple[float, float] | None = None,
    ) -> Solution:
        points = route(loss, penalty, limits or self.limits, start, settings)
        run = drive(points, loss, penalty, settings, callback, self._twins.whole)
        if run.complaint:
            point, method = run.point, run.point.iterate.method.upper()
            unconverged(method, point.n_iter, point.gap, settings.tol, run.complaint, self._warning)
        return self._solution(run, loss, penalty)

    def _solution(self, run: Termination, loss: Loss, penalty: Penalty) -> Solution:
        it = run.point.iterate
        sigma = spectrum(it.theta, it.rank, run.point.sigma, min(self.shape[1:]))
        theta, free = self._twins.whole(it.theta), loss.free_coefficients(it.theta, it.at)
        if self._covariates:
            theta = theta.copy()
            theta[list(self._covariates)] = free[1:]
        return Solution(
            theta=theta,
            intercept=free[0],
            objective=run.point.objective,
            gap=run.point.gap,
            converged=run.converged,
            n_iter=run.point.n_iter,
            rank=int(np.count_nonzero(sigma)),
            singular_values=sigma,
            history=run.history,
            alpha=penalty.alpha,
            beta=penalty.beta,
            ridge=loss.ridge,
            solver=it.method,
            loss=self._family.name,
            _dual=self._twins.whole(it.A),
            _covariates=self._covariates,
            _sparsity=self._sparsity.name,
            _has_offset=self._has_offset,
        )

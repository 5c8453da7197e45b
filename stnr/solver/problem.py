"""Everything that depends on G and Y alone, built once."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import checks
from .admm import admm1, admm2
from .ag import ag
from .design import centred, column_means, make_design
from .driver import Callback, Driver
from .hessian import make_hessian
from .iterate import Iterate
from .loss import SquaredLoss
from .options import SolverOptions
from .path import SolutionPath
from .penalty import Penalty, singular_values, spectral_norm
from .solution import Solution

ALGORITHMS = {"ag": ag, "admm1": admm1, "admm2": admm2}


class Problem:
    def __init__(
        self, G: Any, Y: Any, *, fit_intercept: bool = False, sample_weight: Any = None
    ) -> None:
        G, Y = checks.features(G), checks.columns(Y, "Y")
        checks.require_same_rows(G, Y)
        (n, h), k = G.shape, Y.shape[1]
        w = checks.weights(sample_weight, n)
        self.shape = n, h, k
        self._means = (
            (column_means(G, w), column_means(Y, w))
            if fit_intercept
            else (np.zeros(h), np.zeros(k))
        )
        self._design, self._Y = make_design(G, self._means[0], w), centred(Y, self._means[1], w)
        scale = 2 / (k * (n if w is None else w.sum()))
        C = scale * self._design.transposed_times(self._Y)
        self._loss = SquaredLoss(
            make_hessian(self._design, scale), C, scale / 2 * float(np.vdot(self._Y, self._Y))
        )
        self.limits = spectral_norm(C), float(np.abs(C).max())

    def solve(
        self,
        alpha: float,
        beta: float,
        *,
        ridge: float = 0.0,
        solver: str = "auto",
        tol: float = 1e-6,
        max_iter: int = 20_000,
        init: Any = None,
        callback: Callback | None = None,
        options: SolverOptions | None = None,
    ) -> Solution:
        penalty = Penalty(checks.non_negative(alpha, "alpha"), checks.non_negative(beta, "beta"))
        loss, options = (
            self._loss.with_ridge(checks.non_negative(ridge, "ridge")),
            options or SolverOptions(),
        )
        if solver == "auto":
            solver = "admm2" if self.shape[1] <= 500 else "ag"
        zero = np.zeros_like(loss.C)
        theta = zero if init is None else np.asarray(getattr(init, "theta", init))
        dual = getattr(init, "_dual", None)
        start = Iterate(theta, penalty.clip_spectrum(loss.C)[0] if dual is None else alpha * dual)
        driver = Driver(loss, penalty, tol, max_iter, callback, options.stop)
        if not (alpha or beta):
            it = Iterate(
                loss.shifted_solver(1e-10 * loss.typical_curvature)(loss.C), zero, min(zero.shape)
            )
            driver.check(it)
            driver.gap, driver.converged = 0.0, True
        else:
            it = driver.run(start, ALGORITHMS[solver](loss, penalty, start, options))
        theta = it.theta if driver.objective < loss.at_zero else zero
        sigma = singular_values(theta)
        rank = min(it.rank, int((sigma > 1e-12 * sigma[0]).sum()))
        sigma[rank:] = 0
        return Solution(
            theta,
            self._means[1] - self._means[0] @ theta,
            min(driver.objective, loss.at_zero),
            driver.gap,
            driver.converged,
            driver.n_iter,
            rank,
            sigma,
            driver.history(),
            alpha,
            beta,
            ridge,
            solver,
            it.A / alpha if alpha else None,
        )

    def iter_path(
        self, alphas: Any, betas: Any, **settings: Any
    ) -> Iterator[tuple[int, int, Solution]]:
        alphas, betas = checks.grid(alphas, "alphas"), checks.grid(betas, "betas")
        first = None
        for j in np.argsort(-betas):
            last = first
            for place, i in enumerate(np.argsort(-alphas)):
                last = self.solve(alphas[i], betas[j], init=last, **settings)
                first = first if place else last
                yield int(i), int(j), last

    def path(self, alphas: Any, betas: Any, **settings: Any) -> SolutionPath:
        return SolutionPath(
            checks.grid(alphas, "alphas"),
            checks.grid(betas, "betas"),
            self.iter_path(alphas, betas, **settings),
        )

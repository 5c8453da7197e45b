"""The solver's functions for one-off use. `Problem` keeps the set-up between calls."""

from typing import Any

from ._driver import Callback
from ._options import MAX_ITER, TOL, SolverOptions
from ._path import PathCallback, SolutionPath
from ._problem import Problem
from ._solution import Solution


def solve(
    G: Any,
    Y: Any,
    alpha: float,
    beta: float,
    *,
    ridge: float = 0.0,
    solver: str = "auto",
    fit_intercept: bool = False,
    sample_weight: Any = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    init: Any = None,
    callback: Callback | None = None,
    options: SolverOptions | None = None,
    loss: str = "squared",
    l1_weights: Any = None,
    offset: Any = None,
    covariates: Any = None,
    sparsity: str = "entries",
) -> Solution:
    """Find the sparse, low-rank Θ that minimises, with N = nk,

        (1/N) ‖GΘ + 1bᵀ − Y‖²_F + α ‖Θ‖_* + β ‖Θ‖₁ + ridge ‖Θ‖²_F.

    Where targets are missing, the first term is the mean over the N known ones.

    Parameters
    ----------
    G : array-like, scipy sparse matrix, memory map or Dask array of shape (n, h)
        The basis functions, evaluated on n rows.
    Y : array-like of shape (n, k) or (n,)
        The targets. A vector counts as one column, and NaN marks a missing value.
    alpha, beta : float
        Non-negative weights of the trace norm and the ℓ1 norm. Useful values are fractions of
        `penalty_limits`, at which Θ = 0.
    ridge : float
        The weight of the squared Frobenius norm.
    solver : {"auto", "ag", "admm1", "admm2"}
        "auto" is the fastest. The others are the paper's, and record every iteration.
    fit_intercept : bool
        Fit the unpenalised b. Otherwise b = 0.
    sample_weight : array-like of shape (n,), optional
        Non-negative weights of the rows' losses. Only their proportions matter, and a
        weight of 2 equals a repeated row.
    tol : float
        Stop once the objective is proven to be within this share of the optimum.
    max_iter : int
        The most iterations to run.
    init : Solution or array-like of shape (h, k), optional
        Where to start. A Solution also brings its dual variables.
    callback : callable, optional
        Called with a `Progress` at each recorded iteration. Returning True cancels the solve,
        which then returns its current iterate without a warning.
    options : SolverOptions, optional
        Switches for a solver chosen by name, such as ``SolverOptions.paper()``.
    loss : {"squared", "logistic", "poisson"}
        "logistic" replaces each squared error by log(1 + exp e) − ye, for the score e and a label y
        of 0 or 1. "poisson" replaces it by exp e − ye + y log y − y, half the deviance of a count y
        with the mean exp e. With an intercept, a label that has one class, or a count that is
        always zero, gets no coefficients and scores of ±36. A target with no known value gets
        zeros.
    l1_weights : array-like of shape (h,) or (h, k), optional
        Positive factors on β, for each feature or each entry of Θ, like glmnet's penalty factors.
        They are used as given, and not rescaled.
    offset : array-like of shape (n,) or (n, k), optional
        A known part of the scores, such as the logarithm of each count's exposure. Pass it to
        `Solution.predict` too. It may be −∞, for no exposure, where the count is 0.
    covariates : list of int, optional
        Columns of G that no penalty touches, such as indicators of a batch. `theta` keeps their
        rows, but its rank and singular values leave them out. They may be collinear.
    sparsity : {"entries", "features"}
        "features" replaces ‖Θ‖₁ by the sum of the lengths of Θ's rows, so that β removes a feature
        from all targets at once. `l1_weights` then has one factor for each feature.

    Returns
    -------
    Solution

    Warns
    -----
    ConvergenceWarning
        If `max_iter` is reached first, if rounding prevents a proof, or if the classes are
        separable and there is no penalty. The message gives the cause and the gap reached.

    Examples
    --------
    >>> import numpy as np, stnr
    >>> solution = stnr.solve(np.eye(2), np.diag([3.0, 1.0]), alpha=0.5, beta=0.25, tol=1e-12)
    >>> solution.theta.round(4).tolist(), solution.rank
    ([[1.5, 0.0], [0.0, 0.0]], 1)
    """
    problem = Problem(
        G,
        Y,
        fit_intercept=fit_intercept,
        sample_weight=sample_weight,
        loss=loss,
        l1_weights=l1_weights,
        offset=offset,
        covariates=covariates,
        sparsity=sparsity,
    )
    return problem.solve(
        alpha,
        beta,
        ridge=ridge,
        solver=solver,
        tol=tol,
        max_iter=max_iter,
        init=init,
        callback=callback,
        options=options,
    )


def solve_path(
    G: Any,
    Y: Any,
    alphas: Any,
    betas: Any,
    *,
    ridge: float = 0.0,
    solver: str = "auto",
    fit_intercept: bool = False,
    sample_weight: Any = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    callback: PathCallback | None = None,
    loss: str = "squared",
    l1_weights: Any = None,
    offset: Any = None,
    covariates: Any = None,
    sparsity: str = "entries",
) -> SolutionPath:
    """Solve at every pair of an α and a β, sharing the set-up and starting from the neighbours.

    Parameters
    ----------
    G, Y, ridge, solver, fit_intercept, sample_weight, tol, max_iter
        As in `solve`. `tol` and `max_iter` apply to each point.
    loss, l1_weights, offset, covariates, sparsity
        As in `solve`.
    alphas, betas : array-like of floats
        The grid, in any order. Zeros are allowed.
    callback : callable, optional
        Called with ``(i, j, solution)`` after each point. Returning True cancels the rest.

    Returns
    -------
    SolutionPath
    """
    problem = Problem(
        G,
        Y,
        fit_intercept=fit_intercept,
        sample_weight=sample_weight,
        loss=loss,
        l1_weights=l1_weights,
        offset=offset,
        covariates=covariates,
        sparsity=sparsity,
    )
    return problem.path(
        alphas, betas, ridge=ridge, solver=solver, tol=tol, max_iter=max_iter, callback=callback
    )


def penalty_limits(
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
) -> tuple[float, float]:
    """Return α_max and β_max: the smallest α, and the smallest β, that alone make Θ = 0.

    They are the spectral norm and the largest absolute entry of the loss's gradient at Θ = 0, which
    for the paper's loss is −(2/N) GᵀY. With both penalties positive Θ vanishes earlier, at the
    latest where α/α_max + β/β_max = 1. The arguments are those of `solve`, and each changes the
    answer.
    """
    problem = Problem(
        G,
        Y,
        fit_intercept=fit_intercept,
        sample_weight=sample_weight,
        loss=loss,
        l1_weights=l1_weights,
        offset=offset,
        covariates=covariates,
        sparsity=sparsity,
    )
    return problem.limits

"""The shared part: one ridge model of all the targets pooled.

    minimise  mean loss(G w 1ᵀ + Z C + offset, Y) + ridge ‖w‖²

Every target has the same weights w, and its own intercept and covariate effects C. Stacking the
targets for the solver would copy G once for each, so this takes Newton steps on G as it is.
"""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from sklearn.utils.sparsefuncs import mean_variance_axis

from stnr.learning._inputs import product
from stnr.solver import Problem
from stnr.solver._checks import is_dask
from stnr.solver._losses.moments import checked_targets, is_out_of_core
from stnr.solver._objective import Objective

# The ridges to try, as shares of one that halves w in every direction. Finer steps gain little.
_SHARES = 4.0 ** np.arange(1, -15, -1)
# More folds would choose the ridge a little better, and every fold of a search pays for them.
_FOLDS = 3
# The walk toward weaker ridges ends after this many in a row that gain less than this share.
_PATIENCE, _LEAST_GAIN = 2, 1e-4
# So many of the first ridges can barely move w, which is no sign that weaker ones will not.
_FEEBLE = 4
# Newton's method stops at a step that lowers the objective by this share: rough while choosing.
_ROUGH, _FINE = 1e-5, 1e-14
# A score whose curvature has fallen to this share is on its way to infinity.
_FLAT = 0.01
# Of rows that are not in memory, this many set the scale of the ridges.
_SAMPLE_ROWS = 1000
_MOST_NEWTON_STEPS, _MOST_CG_STEPS, _MOST_HALVINGS = 50, 300, 40


class _Fit(NamedTuple):
    shared: np.ndarray
    scores: np.ndarray  # of the entries that count, row by row


def shared_weights(G: Any, Y: np.ndarray, objective: Objective, groups: Any) -> np.ndarray:
    """The weights that the targets have in common, with 0 for a covariate.

    The ridge is cross-validated within these rows, so a fold's held-out rows take no part in it.
    """
    if is_out_of_core(G, Y, objective):
        return _streamed(G, checked_targets(G, Y), objective)
    weights = objective.entry_weights(Y)
    whole = _Pooled(G, Y, objective, weights / weights.sum())
    scores = (objective.fit_intercept * objective.best_constant(Y))[whole.columns]
    if objective.offset is not None:
        scores = scores + np.broadcast_to(objective.offset, Y.shape)[whole.rows, whole.columns]
    start = whole.solve(np.inf, _Fit(np.zeros(G.shape[1]), scores), _ROUGH)
    fold_of = _fold_of_each_row(G, Y, groups, weights.sum(axis=1) > 0)
    if fold_of.max() < 1 or not (limit := whole.ridge_limit(start.scores)):
        return start.shared
    folds = [whole.on_rows(fold_of != f) for f in range(fold_of.max() + 1)]
    ridge = _best_ridge(whole, folds, start, limit * _SHARES)
    return whole.solve(ridge, start, _FINE).shared


def _streamed(G: Any, Y: Any, objective: Objective) -> np.ndarray:
    """The same for rows that are read by chunks, whose loss is quadratic and targets complete.

    Pooling those is a ridge regression of each row's mean target, which the solver can stream.
    """
    y = (Y if objective.offset is None else Y - objective.offset).mean(axis=1)[:, None]
    weights = np.ones(len(y)) if objective.weights is None else objective.weights
    single = replace(objective, offset=None, l1_weights=None)
    is_feature = ~np.isin(np.arange(G.shape[1]), objective.covariates)
    sample = np.asarray(G[:: max(len(y) // _SAMPLE_ROWS, 1)], dtype=float)
    ridges = _SHARES * (total_variance(sample, None, is_feature) or 1.0)
    losses: Any = 0.0
    for f in range(_FOLDS):
        is_held = np.arange(len(y)) % _FOLDS == f
        problem = Problem._of(G, y, replace(single, weights=weights * ~is_held))
        fits = [problem.solve(0, 0, ridge=ridge) for ridge in ridges]
        scores = product(G[f::_FOLDS], np.hstack([fit.theta for fit in fits]))
        errors = scores + np.hstack([fit.intercept for fit in fits]) - y[f::_FOLDS]
        losses = losses + (weights[f::_FOLDS, None] * errors**2).sum(axis=0)
    ridge = ridges[np.argmin(losses.compute() if is_dask(losses) else losses)]
    return Problem._of(G, y, single).solve(0, 0, ridge=ridge).theta[:, 0] * is_feature


def total_variance(G: Any, weights: np.ndarray | None, columns: np.ndarray) -> float:
    """The sum of the variances of the marked columns."""
    if sparse.issparse(G):
        variances = mean_variance_axis(G, axis=0, weights=weights)[1]
    else:
        centred = G - np.average(G, axis=0, weights=weights)
        variances = np.average(centred**2, axis=0, weights=weights)
    return float(variances[columns].sum())


def _best_ridge(whole: "_Pooled", folds: list["_Pooled"], start: _Fit, ridges: Any) -> float:
    """The ridge with the least held-out loss. It is infinite if w = 0 is best."""
    fits = [fold.solve(np.inf, start, _ROUGH) for fold in folds]
    judged = [whole.held_out(fold, fit, start) for fold, fit in zip(folds, fits, strict=True)]
    best, least, misses = np.inf, np.inf, 0
    for ridge in (np.inf, *ridges):
        fits = [fold.solve(ridge, fit, _ROUGH) for fold, fit in zip(folds, fits, strict=True)]
        loss = sum(whole.loss(fit.scores, each) for fit, each in zip(fits, judged, strict=True))
        misses = 0 if loss < least * (1 - _LEAST_GAIN) else misses + 1
        if loss < least:
            best, least = ridge, loss
        if misses >= _PATIENCE and (ridge < ridges[_FEEBLE] or loss > least):
            break
    return best


def _fold_of_each_row(G: Any, Y: np.ndarray, groups: Any, used: np.ndarray) -> np.ndarray:
    """Deal groups, or else distinct rows, in turn. A row that counts for nothing gets −1.

    Copies of a row stay together and the order does not matter, so a weight of 2 is a repeated row.
    """
    keys = _fingerprints(G) + _fingerprints(np.nan_to_num(Y)) if groups is None else groups
    fold_of = np.full(len(used), -1)
    fold_of[used] = np.unique(keys[used], return_inverse=True)[1] % _FOLDS
    return fold_of


def _fingerprints(matrix: Any) -> np.ndarray:
    direction = np.random.default_rng(0).normal(size=matrix.shape[1])
    # BLAS may round equal rows differently, by where they lie.
    return matrix @ direction if sparse.issparse(matrix) else np.einsum("ij,j", matrix, direction)


class _Pooled:
    """The pooled objective. It lists the entries of Y that count, since most may be missing."""

    def __init__(self, G: Any, Y: np.ndarray, objective: Objective, weights: np.ndarray) -> None:
        self.G, self.family = G, objective.family
        self._layout = sparse.csr_array(weights)
        self.rows, self.columns = self._layout.nonzero()
        self.y, self.weights = Y[self.rows, self.columns], self._layout.data
        covariates = G[:, list(objective.covariates)]
        covariates = covariates.toarray() if sparse.issparse(covariates) else covariates
        self.Z = np.hstack([np.ones((len(Y), int(objective.fit_intercept))), covariates])
        # Each column at unit length, so that its units do not decide what counts as collinear.
        self.Z /= np.maximum(np.linalg.norm(self.Z, axis=0), 1e-300)
        self.is_feature = ~np.isin(np.arange(G.shape[1]), objective.covariates)

    def on_rows(self, is_kept: np.ndarray) -> "_Pooled":
        """The same entries, with no weight outside these rows."""
        part = copy(self)
        part.weights = self.weights * is_kept[self.rows]
        return part

    def loss(self, scores: np.ndarray, weights: np.ndarray) -> float:
        counts = weights > 0
        with np.errstate(over="ignore"):
            return float(weights[counts] @ self.family.loss(scores[counts], self.y[counts]))

    def held_out(self, fold: "_Pooled", fit: _Fit, start: _Fit) -> np.ndarray:
        """The weights of the entries by which a fold is judged.

        Where it saw only zeros of a target, or of a covariate's level, the scores run off toward
        infinity. The loss there would count the steps taken, and say nothing of the ridge.
        """
        has_run_off = self._derivatives(fit.scores)[1] < _FLAT * self._derivatives(start.scores)[1]
        is_seen = self._matrix(fold.weights).sum(axis=0)[self.columns] > 0
        return (self.weights - fold.weights) * is_seen * ~has_run_off

    def ridge_limit(self, scores: np.ndarray) -> float:
        variance = total_variance(self.G, self._layout.sum(axis=1), self.is_feature)
        return float(variance * self._derivatives(scores)[1].sum() / 2)

    def solve(self, ridge: float, fit: _Fit, tol: float) -> _Fit:
        def objective(fit: _Fit) -> float:
            size = fit.shared @ fit.shared
            return self.loss(fit.scores, self.weights) + (size and ridge * size)

        value = objective(fit)
        for _ in range(_MOST_NEWTON_STEPS):
            step = self._newton_step(ridge, fit, np.sqrt(tol))
            for length in 0.5 ** np.arange(_MOST_HALVINGS):
                trial = _Fit(*(at + length * by for at, by in zip(fit, step, strict=True)))
                if (gain := value - objective(trial)) >= 0:
                    break
            else:
                return fit
            fit, value = trial, value - gain
            if self.family.is_quadratic or gain <= tol * value:
                break
        return fit

    def _derivatives(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted residual and curvature of each entry."""
        residual, curvature = self.family.derivatives(scores, self.y)
        return self.weights * residual, self.weights * curvature

    def _matrix(self, values: np.ndarray) -> sparse.csr_array:
        """The entries' values in their places in Y."""
        layout = self._layout
        return sparse.csr_array((values, layout.indices, layout.indptr), layout.shape)

    def _newton_step(self, ridge: float, fit: _Fit, tol: float) -> _Fit:
        """Solve for w by conjugate gradients, with each target's own effects eliminated."""
        G, Z = self.G, self.Z
        residual, curvature = map(self._matrix, self._derivatives(fit.scores))
        of_rows, by_target, own_descent = curvature.sum(axis=1), curvature.T, residual.T @ Z
        hessians = np.zeros((*own_descent.shape, Z.shape[1]))
        for a, z in enumerate(Z.T):
            hessians[:, a] = by_target @ (Z * z[:, None])
        inverses = np.linalg.pinv(hessians, 1e-10, hermitian=True)

        def effects(moments: np.ndarray) -> np.ndarray:
            return np.einsum("jab,jb->ja", inverses, moments)

        def beyond_effects(sums: np.ndarray, moments: np.ndarray) -> np.ndarray:
            left = sums - (curvature @ effects(moments) * Z).sum(axis=1)
            return G.T @ left * self.is_feature

        def hessian_times(w: np.ndarray) -> np.ndarray:
            scores = G @ w
            moments = by_target @ (Z * scores[:, None])
            return beyond_effects(of_rows * scores, moments) + 2 * ridge * w

        step = np.zeros(len(fit.shared))
        if ridge < np.inf:
            descent = beyond_effects(residual.sum(axis=1), own_descent) - 2 * ridge * fit.shared
            hessian = LinearOperator((len(step),) * 2, hessian_times, dtype=float)
            # Where rounding leaves no curvature there is no step to take.
            with np.errstate(divide="ignore", invalid="ignore"):
                step = cg(hessian, descent, rtol=tol, maxiter=_MOST_CG_STEPS)[0]
            step = step if np.isfinite(step).all() else np.zeros(len(step))
        common = G @ step
        own = effects(own_descent - by_target @ (Z * common[:, None]))
        return _Fit(step, common[self.rows] + (Z[self.rows] * own[self.columns]).sum(axis=1))

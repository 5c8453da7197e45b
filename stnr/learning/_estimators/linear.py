"""What the four estimators share: checking X, keeping a solution, and XΘ + b."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_consistent_length
from sklearn.utils.validation import check_is_fitted, validate_data

from stnr.learning._inputs import (
    checked_groups,
    checked_l1_weights,
    checked_weights,
    column_names,
    is_dask,
)
from stnr.learning._selection.rows import Rows
from stnr.solver import Problem, Solution

# The default penalties, as shares of their limits.
ALPHA_SHARE, BETA_SHARE = 0.05, 0.01
# How many values of a memory map to read at once.
_BLOCK = 2**21


class LinearModel(BaseEstimator):
    """A model whose scores are ``X @ coef_.T + intercept_``."""

    def _check_features(self, X: Any, y: Any) -> Any:
        """Check the X of a fit, and keep the names of its columns and of y's."""
        # Given y=None, this raises the error that scikit-learn's users expect.
        absent = {"y": None} if y is None else {}
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, **absent)
        self._keep_target_names(y)
        return X

    def _keep_target_names(self, y: Any) -> None:
        if (names := column_names(y)) is not None:
            self.target_names_in_ = names
        elif hasattr(self, "target_names_in_"):
            del self.target_names_in_

    def _target_names(self, k: int) -> list[str]:
        """What to call the targets in a message."""
        return [str(name) for name in getattr(self, "target_names_in_", range(k))]

    def _make_rows(self, X: Any, Y: np.ndarray, weights: Any, groups: Any, **fields: Any) -> Rows:
        """Gather a checked X and Y with the other arguments of a fit."""
        check_consistent_length(X, Y)
        (n, h), k = X.shape, Y.shape[1]
        l1_weights = checked_l1_weights(self.l1_weights, h, k)
        weights, groups = checked_weights(weights, n), checked_groups(groups, n)
        data = Rows(X, Y, weights, groups, l1_weights=l1_weights, **fields)
        self.n_known_ = data.known.sum(axis=0)
        return data

    def _record(self, solution: Solution, problem: Problem) -> Solution:
        """Set the fitted attributes."""
        self.alpha_max_, self.beta_max_ = problem.limits
        self.alpha_, self.beta_, self.ridge_ = solution.alpha, solution.beta, solution.ridge
        self.rank_, self.singular_values_ = solution.rank, solution.singular_values
        self.objective_, self.gap_ = solution.objective, solution.gap
        self.n_iter_ = max(solution.n_iter, 1)  # scikit-learn counts a closed form as one step
        self._keep(solution.theta, solution.intercept)
        return solution

    def _solve_as_set(self, problem: Problem, scale: Any = 1.0) -> Solution:
        """Solve at the estimator's own penalties, for targets that were divided by `scale`."""
        last = np.atleast_2d(self.coef_).T if self.warm_start and hasattr(self, "coef_") else None
        init = last / scale if last is not None and last.shape == problem.shape[1:] else None
        solution = problem.solve(
            ALPHA_SHARE * problem.limits[0] if self.alpha is None else self.alpha,
            BETA_SHARE * problem.limits[1] if self.beta is None else self.beta,
            ridge=self.ridge,
            solver=self.solver,
            tol=self.tol,
            max_iter=self.max_iter,
            init=init,
        )
        return self._record(solution, problem)

    def _keep(self, theta: np.ndarray, intercept: np.ndarray) -> None:
        self.coef_, self.intercept_ = theta.T, intercept

    def _check_shape(self, X: Any, *, reset: bool) -> None:
        """Check an array that must not be read."""
        if X.ndim != 2:
            raise ValueError(f"X must be 2-D, but has shape {X.shape}.")
        # One row of zeros stands in, since a Dask array may not know its length.
        validate_data(self, np.zeros((1, X.shape[1])), reset=reset)

    def _scores(self, X: Any) -> Any:
        check_is_fitted(self)
        if is_dask(X):
            self._check_shape(X, reset=False)
            return X @ self.coef_.T + self.intercept_
        if isinstance(X, np.memmap) and X.ndim == 2 and X.size > _BLOCK:
            step = max(_BLOCK // X.shape[1], 1)
            blocks = (np.asarray(X[row : row + step]) for row in range(0, len(X), step))
            return np.concatenate([self._scores(block) for block in blocks])
        X = validate_data(self, X, reset=False, accept_sparse="csr", dtype=np.float64)
        return X @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

"""What the four estimators share: checking X, keeping a solution, and XΘ + b."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from stnr.learning._inputs import (
    BLOCK,
    checked_covariates,
    checked_flag,
    checked_l1_weights,
    checked_offset,
    column_names,
    row_blocks,
    validated,
)
from stnr.learning._selection.rows import Rows
from stnr.solver import Problem, Solution
from stnr.solver._checks import is_dask
from stnr.solver._families import Family, get_family
from stnr.solver._solution import without_rows

# The default penalties, as shares of their limits.
ALPHA_SHARE, BETA_SHARE = 0.05, 0.01


class LinearModel(BaseEstimator):
    """A model whose scores are ``X @ coef_.T + intercept_``, plus any offset."""

    # With scikit-learn's metadata routing on, an offset arrives here without being asked for.
    __metadata_request__fit = {"offset": True}  # noqa: RUF012
    __metadata_request__predict = {"offset": True}  # noqa: RUF012
    __metadata_request__score = {"offset": True}  # noqa: RUF012

    # Fitted state. The defaults serve an estimator that was pickled before it existed.
    _covariates: tuple[int, ...] = ()  # indexes of X's columns
    _shared: np.ndarray | None = None  # the weights that all targets share, as they were fitted
    _has_offset = False
    # The offset of the rows that a scorer is about to predict, since it cannot pass one itself.
    _scored_offset: np.ndarray | None = None

    @property
    def _family(self) -> Family:
        return get_family(self.loss)

    @property
    def _scale(self) -> Any:
        """What the targets were divided by."""
        return getattr(self, "target_scale_", 1.0)

    @property
    def _penalised_theta(self) -> np.ndarray:
        return penalised(np.atleast_2d(self.coef_).T, self._scale, self._shared, self._covariates)

    def _check_features(self, X: Any, y: Any) -> Any:
        """Check the X of a fit, and keep the names of its columns and of y's."""
        # Given y=None, this raises the error that scikit-learn's users expect.
        absent = {"y": None} if y is None else {}
        X = validated(self, X, **absent)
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

    def _what_to_fit(self, h: int, k: int) -> dict[str, Any]:
        """The parameters that shape the objective, as the solver takes them."""
        names = getattr(self, "feature_names_in_", None)
        return {
            "loss": self.loss,
            "fit_intercept": self.fit_intercept,
            "l1_weights": checked_l1_weights(self.l1_weights, h, k),
            "covariates": checked_covariates(self.covariates, h, names),
            "sparsity": self.sparsity,
        }

    def _make_rows(self, X: Any, Y: np.ndarray, **arguments: Any) -> Rows:
        """Gather a checked X and Y with the other arguments of a fit."""
        arguments |= self._what_to_fit(X.shape[1], Y.shape[1])
        data = Rows.of(X, Y, shared=checked_flag(self.shared, "shared"), **arguments)
        self._has_offset = data.offset is not None
        self.n_known_ = data.known.sum(axis=0)
        return data

    def _record(self, solution: Solution, problem: Problem) -> Solution:
        """Set the fitted attributes."""
        self.alpha_max_, self.beta_max_ = problem.limits
        self.alpha_, self.beta_, self.ridge_ = solution.alpha, solution.beta, solution.ridge
        self.rank_, self.singular_values_ = solution.rank, solution.singular_values
        self.objective_, self.gap_ = solution.objective, solution.gap
        self.n_iter_ = max(solution.n_iter, 1)  # scikit-learn counts a closed form as one step
        self._keep_solution(solution)
        return solution

    def _solve_as_set(self, problem: Problem) -> Solution:
        """Solve at the estimator's own penalties."""
        is_warm = self.warm_start and hasattr(self, "coef_")
        fits = is_warm and np.atleast_2d(self.coef_).T.shape == problem.shape[1:]
        solution = problem.solve(
            ALPHA_SHARE * problem._scales[0] if self.alpha is None else self.alpha,
            BETA_SHARE * problem._scales[1] if self.beta is None else self.beta,
            ridge=self.ridge,
            solver=self.solver,
            tol=self.tol,
            max_iter=self.max_iter,
            init=self._penalised_theta if fits else None,
        )
        return self._record(solution, problem)

    def _keep_solution(self, solution: Solution) -> None:
        """Keep a solution for the scaled targets, as coefficients for the targets as given."""
        self._covariates, self._shared = solution._covariates, getattr(solution, "shared", None)
        theta = whole_theta(solution.theta, self._scale, self._shared)
        self._keep(theta, solution.intercept * self._scale)

    def _keep(self, theta: np.ndarray, intercept: np.ndarray) -> None:
        self.coef_, self.intercept_ = theta.T, intercept

    def _check_shape(self, X: Any, *, reset: bool) -> None:
        """Check an array that must not be read."""
        if X.ndim != 2:
            raise ValueError(f"X must be 2-D, but has shape {X.shape}.")
        # One row of zeros stands in, since a Dask array may not know its length.
        validate_data(self, np.zeros((1, X.shape[1])), reset=reset)

    def _scores(self, X: Any, offset: Any = None) -> Any:
        check_is_fitted(self)
        offset = self._scored_offset if offset is None else offset
        return plus_offset(self._linear_scores(X), offset, self._has_offset)

    def _linear_scores(self, X: Any) -> Any:
        if is_dask(X):
            self._check_shape(X, reset=False)
            return X @ self.coef_.T + self.intercept_
        if isinstance(X, np.memmap) and X.ndim == 2 and X.size > BLOCK:
            return np.concatenate([self._linear_scores(block) for block in row_blocks(X)])
        X = validated(self, X, reset=False)
        return X @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def whole_theta(theta: np.ndarray, scale: Any, shared: np.ndarray | None) -> np.ndarray:
    """Θ in the targets' own units, with the shared part added to each target's departures."""
    return theta * scale if shared is None else theta * scale + shared[:, None] * scale


def penalised(
    theta: np.ndarray, scale: Any, shared: np.ndarray | None, covariates: tuple[int, ...]
) -> np.ndarray:
    """Undo `whole_theta`, keeping zeros exact, and blank the covariates: what the penalties saw."""
    departures = theta if shared is None else theta - shared[:, None] * scale
    return without_rows(departures / scale, covariates)


def plus_offset(scores: Any, offset: Any, is_expected: bool) -> Any:
    """Add an offset to scores of shape (n, k) or (n,)."""
    if offset is not None:
        is_vector = scores.ndim == 1
        offset = checked_offset(offset, (len(scores), 1) if is_vector else scores.shape)
        return scores + (offset[:, 0] if is_vector else offset)
    if is_expected:
        warnings.warn(
            "This model was fitted with an offset, but none was given, so counts are for one unit "
            "of exposure. Pass the rows' offset, or offset=0 if you mean that.",
            stacklevel=4,
        )
    return scores

"""The regressor and its cross-validating twin."""

from typing import Any, Self

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score

from stnr.learning._estimators.cross_validated import CrossValidated
from stnr.learning._estimators.linear import LinearModel
from stnr.learning._estimators.notices import warn_of_uneven_targets
from stnr.learning._estimators.sklearn_scorers import adapt_scoring
from stnr.learning._estimators.target_scale import evened
from stnr.learning._inputs import (
    checked_flag,
    checked_offset,
    checked_targets,
    checked_weights,
    family_for,
    is_lazy,
)
from stnr.learning._metrics.counts import CountMetrics
from stnr.learning._metrics.regression import RegressionMetrics
from stnr.learning._selection.rows import FOLD_TOL, Rows
from stnr.learning._selection.search import PenaltySearch
from stnr.solver import Solution
from stnr.solver._checks import is_dask
from stnr.solver._families import FAMILIES
from stnr.solver._losses.moments import is_out_of_core
from stnr.solver._objective import Objective
from stnr.solver._options import MAX_ITER


class _Regressor(MultiOutputMixin, RegressorMixin, LinearModel):
    _vector: bool  # whether y was 1-D

    def predict(self, X: Any, offset: Any = None) -> Any:
        """Predict the targets, or the expected counts, in the shape that y had.

        A model that was fitted with an `offset` needs that of these rows. A Dask array gives a
        Dask array.
        """
        return self._family.inverse_link(self._scores(X, offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """R², averaged over the targets; or for counts, the share of all deviance explained.

        Each target is judged on its known values.
        """
        predicted = self.predict(X, offset)
        if self._family.is_for_counts:
            given = {"offset": offset, "loss": self.loss, "sample_weight": sample_weight}
            return CountMetrics(y, predicted, **given).deviance_explained
        if is_dask(y) or not np.isnan(checked_targets(y)).any():
            return r2_score(y, predicted, sample_weight=sample_weight)
        return RegressionMetrics(y, predicted, sample_weight=sample_weight).r2

    def _rows(
        self, X: Any, y: Any, sample_weight: Any, groups: Any = None, offset: Any = None
    ) -> Rows:
        X, y = self._check_features(X, y), checked_targets(y)
        family_for(self.loss, labels=False)
        self._vector, Y = y.ndim == 1, y.reshape(len(y), -1)
        data = self._make_rows(X, Y, sample_weight=sample_weight, groups=groups, offset=offset)
        if checked_flag(self.scale_targets, "scale_targets"):
            data = evened(data)
        else:
            warn_of_uneven_targets(data, self._target_names(Y.shape[1]))
        self.target_scale_ = np.ones(Y.shape[1]) if data.target_scale is None else data.target_scale
        return data

    def _keep(self, theta: np.ndarray, intercept: np.ndarray) -> None:
        outputs = 0 if self._vector else slice(None)
        self.coef_, self.intercept_ = theta.T[outputs], intercept[outputs]

    def _adopt(self, solution: Solution, train: Rows) -> Self:
        """Become the estimator that a fit on `train` gave."""
        self.n_features_in_ = len(solution.theta)
        self._keep_solution(solution)
        return self

    def _as_given(self, data: Rows) -> np.ndarray:
        """The targets of these rows in the user's units and shape."""
        Y = data.Y if data.target_scale is None else data.Y * data.target_scale
        return Y[:, 0] if self._vector else Y

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        family = FAMILIES.get(self.loss) if isinstance(self.loss, str) else None
        tags.target_tags.positive_only = bool(family and family.is_for_counts)
        return tags


class SparseTraceNormRegressor(_Regressor):
    """Multi-output linear regression whose coefficients are both sparse and of low rank.

    For n rows and k outputs it minimises::

        ‖XΘ + b − Y‖² / (n k) + alpha ‖Θ‖_* + beta ‖Θ‖₁ + ridge ‖Θ‖²

    NaN in Y is a missing target, and the first term is then the mean over the known entries.
    The penalties treat all features alike, so scale them first.

    Parameters
    ----------
    alpha : float, optional
        Weight of the trace norm, which lowers the rank. By default 0.05 `alpha_max_`.
    beta : float, optional
        Weight of the ℓ1 norm, which zeroes entries. By default 0.01 `beta_max_`.
    ridge : float, default=0
        Weight of the squared Frobenius norm.
    fit_intercept : bool, default=True
        Whether to fit b, which is not penalised.
    solver : {"auto", "ag", "admm1", "admm2"}, default="auto"
    tol : float, default=1e-6
        The relative duality gap at which to stop.
    max_iter : int, default=20000
    warm_start : bool, default=False
        Start from the last fit's coefficients.
    l1_weights : array of shape (n_features,) or (k, n_features), optional
        Positive factors on `beta`, for each feature or for each entry of `coef_`.
    scale_targets : bool, default=False
        Fit each target divided by its standard deviation, so that its units do not matter.
        Coefficients and predictions are still in the original units, but the penalties, the
        objective and the singular values are those of the scaled targets. Without it, targets
        whose deviations differ more than fourfold cause a warning. Counts are not divided, but each
        is weighted by the inverse of its dispersion, so that abundant ones do not drown the rest.
    loss : {"squared", "poisson"}, default="squared"
        "poisson" is for counts. The scores are then the logarithms of the expected counts.
    covariates : list of int or of str, optional
        Columns of X that no penalty touches, such as indicators of sex or batch. `coef_` has their
        effects, but `rank_`, `singular_values_` and the patterns leave them out.
    sparsity : {"entries", "features"}, default="entries"
        With "features", `beta` weights the sum of the lengths of Θ's rows, and so removes a
        feature from all outputs at once.
    shared : bool, default=False
        First fit one set of weights to all outputs, by a ridge regression that is tuned on the same
        rows. The penalties then act on each output's departures from it. `coef_` is the sum of
        both, while `rank_`, `singular_values_` and the patterns are those of the departures.

    Attributes
    ----------
    coef_ : ndarray of shape (k, n_features), or (n_features,) for 1-D y
        Θ transposed.
    intercept_ : ndarray of shape (k,), or float for 1-D y
    alpha_, beta_, ridge_ : float
        The penalties used.
    alpha_max_, beta_max_ : float
        The values at which either penalty alone gives Θ = 0.
    rank_ : int
    singular_values_ : ndarray of shape (min(k, n_features),)
    objective_, gap_ : float
        The objective, and a proven bound on its relative distance from the optimum.
    target_scale_ : ndarray of shape (k,)
        What each target was divided by: all 1 without `scale_targets`, and for counts.
    n_known_ : ndarray of shape (k,)
        How many values of each target were known.
    n_iter_, n_features_in_ : int
    feature_names_in_, target_names_in_ : ndarray of str
        Only if X, or y, had string column names.

    Examples
    --------
    >>> import stnr
    >>> data = stnr.make_planted(task="regression")
    >>> stnr.SparseTraceNormRegressor().fit(data.X, data.Y).coef_.shape
    (24, 150)
    """

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        solver: str = "auto",
        tol: float = 1e-6,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        l1_weights: Any = None,
        scale_targets: bool = False,
        loss: str = "squared",
        covariates: Any = None,
        sparsity: str = "entries",
        shared: bool = False,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.l1_weights = l1_weights
        self.scale_targets = scale_targets
        self.loss = loss
        self.covariates = covariates
        self.sparsity = sparsity
        self.shared = shared

    def fit(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
            A Dask array or a large, tall memory map is read once, by chunks.
        y : array of shape (n, k) or (n,)
            NaN is a missing target.
        sample_weight : array of shape (n,), optional
            Only their ratios matter.
        offset : array of shape (n,) or (n, k), optional
            A known part of the scores, such as log exposure. Give `predict` its rows' own.
        """
        if y is None or not is_lazy(X):
            return self._fit(self._rows(X, y, sample_weight, offset=offset))
        self._solve_as_set(self._lazy_rows(X, y, sample_weight, offset).problem())
        return self

    def _fit(self, data: Rows) -> Self:
        self._solve_as_set(data.problem())
        return self

    def _lazy_rows(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> Rows:
        """The rows of an X that must not be loaded. Nor is y, if it is as large."""
        self._check_shape(X, reset=True)
        self._keep_target_names(y)
        y = y if is_lazy(y) else checked_targets(y)
        self._vector = y.ndim == 1
        Y = y[:, None] if self._vector else y
        n, k = Y.shape
        self.n_known_ = np.full(k, n) if is_dask(Y) else (~np.isnan(Y)).sum(axis=0)
        family_for(self.loss, labels=False)
        self._has_offset = offset is not None
        objective = Objective.of(
            sample_weight=sample_weight if is_dask(Y) else checked_weights(sample_weight, n),
            offset=None if offset is None else checked_offset(offset, Y.shape),
            **self._what_to_fit(X.shape[1], k),
        )
        data = Rows(X, Y, objective, shared=checked_flag(self.shared, "shared"))
        is_out_of_core(X, Y, objective)  # refuses a loss that chunks cannot sum, before any is read
        if checked_flag(self.scale_targets, "scale_targets"):
            data = evened(data)
        elif not (is_lazy(Y) or is_dask(offset)):
            warn_of_uneven_targets(data, self._target_names(k))
        self.target_scale_ = np.ones(k) if data.target_scale is None else data.target_scale
        return data


class SparseTraceNormRegressorCV(_Regressor, CrossValidated):
    """`SparseTraceNormRegressor` with its penalties chosen by cross-validation.

    The points of a grid are solved on the same folds, from warm starts, and the selected one is
    then fitted on all rows. A `GridWarning` says when the grid seems too narrow.

    Parameters
    ----------
    alphas, betas : int or list of float, default=9 and 7
        How many values to derive from the data's limit, the last of them 0; or the values.
    ridges : int or list of float, optional
        The same for the ridge penalty, which is otherwise 0.
    eps : float, default=1e-3
        The weakest derived α or β above 0, as a share of its limit.
    cv : int, splitter or list of (train, test), default=5
        A number gives shuffled folds that keep groups whole and share out each target's known
        values. None is 5.
    scoring : str or callable, optional
        "mse" (the default) or "rmse", both negated; "r2"; or a scikit-learn scorer or its name.
        With `scale_targets` the default is "scaled_mse", the error on the scaled targets. For
        counts it is "deviance_explained", and there is also "deviance", negated.
    rule : {"best", "one_se"}, default="best"
        "one_se" takes the model with the fewest parameters within a standard error of the best.
    fit_intercept : bool, default=True
    tol, cv_tol : float, default=1e-6 and 1e-3
        The relative duality gap of the final fit, and of the fits on the folds.
    max_iter : int, default=20000
    n_jobs : int, optional
        How many folds joblib runs at once.
    verbose : bool, default=False
        Show a progress bar.
    random_state : int, RandomState or None, default=0
        Seeds the folds when `cv` is a number.
    l1_weights, scale_targets, loss, covariates, sparsity, shared
        As in `SparseTraceNormRegressor`.
    search : {"grid", "adaptive"}, default="grid"
        Solve every point of the grid, or only those on the way to the best one.
    refine : bool, default=False
        Follow the fit with reweighted solves that stop shrinking what is clearly there, at a
        cross-validated strength. Each solve is certified, but the whole is not convex, and is
        not in the paper. `alpha_` and `beta_` are then the refined penalties, while `best_params_`,
        `best_score_` and `cv_results_` describe the convex fit that it starts from. Use it with
        ``rule="one_se"`` to find structure.

    Attributes
    ----------
    alphas_, betas_, ridges_ : ndarray
        The grid, strongest first.
    cv_results_ : dict
        As in `GridSearchCV`, with "sem_test_score", "mean_rank", "mean_nonzeros" and "max_gap".
    best_params_, best_score_, best_index_ : dict, float, int
        The selected point.
    scoring_ : str or callable
        The score that chose it.
    coef_, intercept_, alpha_, beta_, ridge_, rank_, ...
        As in `SparseTraceNormRegressor`.
    """

    # With scikit-learn's metadata routing on, groups arrive here without being asked for.
    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def __init__(
        self,
        *,
        alphas: Any = 9,
        betas: Any = 7,
        ridges: Any = None,
        eps: float = 1e-3,
        cv: Any = 5,
        scoring: Any = None,
        rule: str = "best",
        fit_intercept: bool = True,
        tol: float = 1e-6,
        cv_tol: float = FOLD_TOL,
        max_iter: int = MAX_ITER,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Any = 0,
        l1_weights: Any = None,
        scale_targets: bool = False,
        search: str = "grid",
        refine: bool = False,
        loss: str = "squared",
        covariates: Any = None,
        sparsity: str = "entries",
        shared: bool = False,
    ) -> None:
        self.alphas = alphas
        self.betas = betas
        self.ridges = ridges
        self.eps = eps
        self.cv = cv
        self.scoring = scoring
        self.rule = rule
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.cv_tol = cv_tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state
        self.l1_weights = l1_weights
        self.scale_targets = scale_targets
        self.search = search
        self.refine = refine
        self.loss = loss
        self.covariates = covariates
        self.sparsity = sparsity
        self.shared = shared

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """Choose the penalties and fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
            NaN is a missing target.
        sample_weight : array of shape (n,), optional
            They count in the fits and in the scores.
        groups : array of shape (n,), optional
            Rows of one group, such as one patient's, stay in one fold.
        offset : array of shape (n,) or (n, k), optional
            A known part of the scores, such as log exposure. Give `predict` its rows' own.
        """
        return self._fit(self._rows(X, y, sample_weight, groups, offset))

    def _fit(self, data: Rows, search: PenaltySearch | None = None) -> Self:
        self._choose(self._run(self._new_search(data)) if search is None else search)
        return self

    def _new_search(self, data: Rows) -> PenaltySearch:
        plain = SparseTraceNormRegressor(scale_targets=self.scale_targets, loss=self.loss)
        plain._vector, plain.target_scale_ = self._vector, self.target_scale_
        scoring = adapt_scoring(self.scoring, "regression", plain, data)
        return self._search_of(data, "regression", cv=self.cv, scoring=scoring)

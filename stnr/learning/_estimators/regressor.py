"""The regressor and its cross-validating twin."""

from typing import Any, Self

import numpy as np
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import validate_data

from stnr.learning._estimators.inputs import checked_weights, is_lazy
from stnr.learning._estimators.linear import LinearModel
from stnr.learning._features.bases import dense
from stnr.learning._selection.crossfit import FOLD_TOL, MAX_ITER, Rows
from stnr.learning._selection.estimator_search import tune
from stnr.solver import Problem, Solution


class _Regressor(MultiOutputMixin, RegressorMixin, LinearModel):
    _vector: bool  # whether y was 1-D

    def predict(self, X: Any) -> Any:
        """Predict the targets, in the shape that y had. A Dask array gives a Dask array."""
        return self._scores(X)

    def _rows(self, X: Any, y: Any, sample_weight: Any) -> Rows:
        X, y = validate_data(
            self, X, y, accept_sparse="csr", dtype=np.float64, multi_output=True, y_numeric=True
        )
        Y = dense(y).astype(float)
        self._vector = Y.ndim == 1
        return Rows(X, Y.reshape(len(Y), -1), checked_weights(sample_weight, len(Y)))

    def _keep(self, theta: np.ndarray, intercept: np.ndarray) -> None:
        outputs = 0 if self._vector else slice(None)
        self.coef_, self.intercept_ = theta.T[outputs], intercept[outputs]

    def _adopt(self, solution: Solution, train: Rows) -> Self:
        self.n_features_in_ = len(solution.theta)
        self._keep(solution.theta, solution.intercept)
        return self

    def _decode(self, Y: np.ndarray) -> np.ndarray:
        return Y[:, 0] if self._vector else Y


class SparseTraceNormRegressor(_Regressor):
    """Multi-output linear regression whose coefficients are both sparse and of low rank.

    For n rows and k outputs it minimises::

        ‖XΘ + b − Y‖² / (n k) + alpha ‖Θ‖_* + beta ‖Θ‖₁ + ridge ‖Θ‖²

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
    n_iter_, n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X had string column names.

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
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
            A Dask array or a tall memory map is read once, by chunks.
        y : array of shape (n, k) or (n,)
        sample_weight : array of shape (n,), optional
            Only their ratios matter.
        """
        if is_lazy(X) and y is not None:
            self._check_shape(X, reset=True)
            self._vector = np.ndim(y) == 1
            problem = Problem(X, y, fit_intercept=self.fit_intercept, sample_weight=sample_weight)
        else:
            problem = self._rows(X, y, sample_weight).problem(self.fit_intercept)
        self._solve_as_set(problem)
        return self


class SparseTraceNormRegressorCV(_Regressor):
    """`SparseTraceNormRegressor` with its penalties chosen by cross-validation.

    Every grid point is solved on the same folds along warm-started paths, and the selected one is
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
        A number gives shuffled folds.
    scoring : str or callable, optional
        "mse" (the default) or "rmse", both negated; "r2"; or a scikit-learn scorer or its name.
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

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Choose the penalties and fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
        sample_weight : array of shape (n,), optional
            They count in the fits and in the scores.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.
        """
        data = self._rows(X, y, sample_weight)
        plain = SparseTraceNormRegressor()
        plain._vector = self._vector
        tune(self, plain, data, "regression", cv=self.cv, groups=groups, scoring=self.scoring)
        return self

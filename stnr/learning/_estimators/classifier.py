"""The classifier and its cross-validating twin."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import validate_data

from stnr.learning._estimators.inputs import checked_weights
from stnr.learning._estimators.labels import Coding
from stnr.learning._estimators.linear import LinearModel
from stnr.learning._selection.crossfit import FOLD_TOL, MAX_ITER, Rows
from stnr.learning._selection.estimator_search import tune
from stnr.learning._selection.folds import Split, make_folds
from stnr.learning._selection.thresholds import choose_thresholds, require_rule
from stnr.solver import Solution


class _Classifier(ClassifierMixin, LinearModel):
    def decision_function(self, X: Any) -> Any:
        """Each score minus its threshold: of shape (n, k), or (n,) for binary y."""
        margins = self._scores(X) - self.thresholds_
        return margins[:, 0] if self._coding.kind == "binary" else margins

    def predict(self, X: Any) -> np.ndarray:
        """The labels whose scores pass their thresholds, or the class with the highest score."""
        margins = np.asarray(self._scores(X) - self.thresholds_)
        return self._decode(margins)

    def _rows(self, X: Any, y: Any, sample_weight: Any) -> Rows:
        require_rule(self.threshold)
        X, y = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64, multi_output=True)
        coding, Y = Coding.learn(y)
        self._set_coding(coding)
        return Rows(X, Y, checked_weights(sample_weight, len(Y)))

    def _set_coding(self, coding: Coding) -> Self:
        self._coding, self.classes_ = coding, coding.classes
        return self

    def _set_thresholds(self, solution: Solution, data: Rows, folds: list[Split]) -> None:
        if self._coding.kind == "multiclass":
            self.thresholds_ = np.zeros(len(self.classes_))
            return
        scores = fitted = solution.predict(data.G)
        if folds and self.threshold != "midpoint":
            settings = {"ridge": solution.ridge, "tol": self._fold_tol, "max_iter": self.max_iter}
            scores = data.out_of_fold(
                folds, self.fit_intercept, solution.alpha, solution.beta, **settings
            )
        self.thresholds_ = choose_thresholds(
            self.threshold, data.Y, scores, fitted=fitted, sample_weight=data.weights
        )

    @property
    def _fold_tol(self) -> float:
        return getattr(self, "cv_tol", max(self.tol, FOLD_TOL))

    def _adopt(self, solution: Solution, train: Rows) -> Self:
        self.n_features_in_ = len(solution.theta)
        self._keep(solution.theta, solution.intercept)
        self._set_thresholds(solution, train, [])
        return self

    def _decode(self, margins: np.ndarray) -> np.ndarray:
        return self._coding.decode(margins)

    def _folds(self, data: Rows, groups: Any = None) -> list[Split]:
        # A splitter gets y as the user gave it: StratifiedKFold refuses indicator columns.
        cv = self.cv
        if not isinstance(cv, Integral):
            cv = list(check_cv(cv).split(data.G, self._decode(data.Y), groups))
        return make_folds(cv, *data, stratify=True, random_state=self.random_state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags


class SparseTraceNormClassifier(_Classifier):
    """Multi-label, binary or multiclass classification by sparse, low-rank least squares.

    It fits `SparseTraceNormRegressor`'s objective to 0/1 indicators. A label is predicted where
    its score passes its threshold; among three or more classes, the highest score wins.

    Parameters
    ----------
    alpha, beta, ridge, fit_intercept, solver, tol, max_iter, warm_start
        As in `SparseTraceNormRegressor`.
    threshold : {"prevalence", "tuned", "midpoint"}, default="prevalence"
        Predict each label as often as it occurs; or maximise its F1; or cut at 0.5, which the
        shrunken scores of a rare label seldom reach. Multiclass y has no thresholds.
    cv : int, splitter, list of (train, test) or None, default=5
        The folds whose held-out scores set the thresholds. None uses the training scores,
        which is quicker, and worse when there are more features than rows.
    random_state : int, RandomState or None, default=0
        Seeds the folds when `cv` is a number.

    Attributes
    ----------
    classes_ : ndarray
        The classes; for multi-label y, the column numbers.
    coef_ : ndarray of shape (k, n_features)
        k is 1 for binary y.
    intercept_, thresholds_ : ndarray of shape (k,)
        `decision_function` is ``X @ coef_.T + intercept_ - thresholds_``.
    alpha_, beta_, ridge_, rank_, ...
        As in `SparseTraceNormRegressor`.

    Examples
    --------
    >>> import stnr
    >>> data = stnr.fetch("yeast")
    >>> stnr.SparseTraceNormClassifier().fit(data.X, data.Y).predict(data.X[:2]).shape
    (2, 14)
    """

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        ridge: float = 0.0,
        threshold: str = "prevalence",
        cv: Any = 5,
        fit_intercept: bool = True,
        solver: str = "auto",
        tol: float = 1e-6,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.ridge = ridge
        self.threshold = threshold
        self.cv = cv
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
            Labels as 0/1, ±1 or booleans; or one class for each row.
        sample_weight : array of shape (n,), optional
            Only their ratios matter.
        """
        data = self._rows(X, y, sample_weight)
        solution = self._solve_as_set(data.problem(self.fit_intercept))
        self._set_thresholds(solution, data, self._folds(data) if self._needs_folds(data) else [])
        return self

    def _needs_folds(self, data: Rows) -> bool:
        if self.cv is None or self.threshold == "midpoint" or self._coding.kind == "multiclass":
            return False
        rows = len(data.Y) if data.weights is None else int(np.count_nonzero(data.weights))
        return not isinstance(self.cv, Integral) or rows >= int(self.cv)


class SparseTraceNormClassifierCV(_Classifier):
    """`SparseTraceNormClassifier` with its penalties chosen by cross-validation.

    Parameters
    ----------
    alphas, betas, ridges, eps, rule, fit_intercept, tol, cv_tol, max_iter
        As in `SparseTraceNormRegressorCV`.
    cv : int, splitter or list of (train, test), default=5
        A number gives folds that keep every label's share.
    scoring : str or callable, optional
        "macro_auc", "micro_auc", "average_precision", "ranking_precision", "macro_f1" or
        "micro_f1"; "ranking_loss", "hamming_loss" or "mse", negated; or a scikit-learn scorer or
        its name. The default is "macro_auc", and "mse" (the Brier score) for multiclass y. On a
        fold, the thresholds come from its training scores.
    threshold : {"prevalence", "tuned", "midpoint"}, default="prevalence"
        As in `SparseTraceNormClassifier`, set on the selected point's out-of-fold scores.
    n_jobs, verbose, random_state
        As in `SparseTraceNormRegressorCV`.

    Attributes
    ----------
    alphas_, betas_, ridges_, cv_results_, best_params_, best_score_, best_index_, scoring_
        As in `SparseTraceNormRegressorCV`.
    classes_, coef_, intercept_, thresholds_, alpha_, beta_, ridge_, rank_, ...
        As in `SparseTraceNormClassifier`.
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
        threshold: str = "prevalence",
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
        self.threshold = threshold
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.cv_tol = cv_tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Choose the penalties and thresholds, and fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
            Labels as 0/1, ±1 or booleans; or one class for each row.
        sample_weight : array of shape (n,), optional
            They count in the fits and in the scores.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.
        """
        data = self._rows(X, y, sample_weight)
        folds = self._folds(data, groups)
        plain = SparseTraceNormClassifier(threshold=self.threshold)._set_coding(self._coding)
        # The AUC cannot see whether the classes' scores are comparable, which an argmax needs.
        brier = self.scoring is None and self._coding.kind == "multiclass"
        scoring = "mse" if brier else self.scoring
        solution = tune(
            self, plain, data, "labels", cv=folds, scoring=scoring, threshold=self.threshold
        )
        self._set_thresholds(solution, data, folds)
        return self

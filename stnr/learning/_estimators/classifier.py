"""The classifier and its cross-validating twin."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.model_selection import check_cv
from sklearn.utils.metaestimators import available_if

from stnr.learning._estimators.cross_validated import CrossValidated
from stnr.learning._estimators.labels import Coding, read_labels
from stnr.learning._estimators.linear import LinearModel
from stnr.learning._estimators.notices import warn_of_empty_labels
from stnr.learning._estimators.sklearn_scorers import adapt_scoring
from stnr.learning._inputs import checked_weights, family_for
from stnr.learning._metrics.base import known_mean
from stnr.learning._metrics.probabilities import probabilities
from stnr.learning._selection.elimination import thread_workers
from stnr.learning._selection.folds import Split, usable_rows
from stnr.learning._selection.rows import FOLD_TOL, Rows
from stnr.learning._selection.search import PenaltySearch
from stnr.learning._selection.thresholds import check_threshold_rule, choose_thresholds
from stnr.solver import Solution
from stnr.solver._options import MAX_ITER


def _gives_probabilities(classifier: "_Classifier") -> bool:
    if not classifier._family.is_for_labels:
        raise AttributeError('Probabilities need loss="logistic": least squares gives none.')
    return True


class _Classifier(ClassifierMixin, LinearModel):
    # With scikit-learn's metadata routing on, groups arrive here without being asked for.
    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    __metadata_request__decision_function = {"offset": True}  # noqa: RUF012
    __metadata_request__predict_proba = {"offset": True}  # noqa: RUF012

    def decision_function(self, X: Any, offset: Any = None) -> Any:
        """Each score minus its threshold: of shape (n, k), or (n,) for binary y."""
        margins = self._scores(X, offset) - self.thresholds_
        return margins[:, 0] if self._coding.kind == "binary" else margins

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """The labels whose scores pass their thresholds, or the class with the highest score."""
        margins = np.asarray(self._scores(X, offset) - self.thresholds_)
        return self._coding.decode(margins)

    @available_if(_gives_probabilities)
    def predict_proba(self, X: Any, offset: Any = None) -> np.ndarray:
        """Probabilities, with ``loss="logistic"`` only.

        For labels they have shape (n, k): each label's probability of being present. For classes
        there is a column for each of `classes_`, and each row sums to 1.
        """
        scores = np.asarray(self._scores(X, offset))
        if self._coding.kind == "binary":
            scores = np.hstack([-scores, scores])
        return probabilities(scores, self._coding.kind != "multilabel")

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The share of rows whose class, or every known label, is predicted correctly."""
        (labels, missing), predicted = read_labels(y), self.predict(X, offset)
        if not missing.any():
            return accuracy_score(y, predicted, sample_weight=sample_weight)
        labels, known = labels.reshape(len(labels), -1), ~missing.reshape(len(labels), -1)
        wrong = np.zeros(labels.shape, dtype=bool)
        wrong[known] = predicted.reshape(labels.shape)[known] != labels[known]
        right = np.where(known.any(axis=1), ~wrong.any(axis=1), np.nan)
        return known_mean(right, checked_weights(sample_weight, len(labels)))

    def _class_rows(self, X: Any, Y: np.ndarray, classes: Any, **arguments: Any) -> Rows:
        """For classes that are given as one 0/1 column each, even two or one that never occurs."""
        coding = Coding("multiclass", np.asarray(classes), Y.shape[1])
        X, Y = self._check_features(X, Y), np.asarray(Y, dtype=float)
        return self._coded_rows(X, coding, Y, **arguments)

    def _rows(self, X: Any, y: Any, sample_weight: Any, groups: Any, offset: Any = None) -> Rows:
        X, given = self._check_features(X, y), {"groups": groups, "offset": offset}
        return self._coded_rows(X, *Coding.learn(y), sample_weight=sample_weight, **given)

    def _coded_rows(self, X: Any, coding: Coding, Y: np.ndarray, **arguments: Any) -> Rows:
        check_threshold_rule(self.threshold)
        family_for(self.loss, labels=True)
        self._set_coding(coding)
        return self._make_rows(X, Y, exclusive=coding.kind == "multiclass", **arguments)

    def _set_coding(self, coding: Coding) -> Self:
        self._coding, self.classes_ = coding, coding.classes
        return self

    @property
    def _threshold_rule(self) -> str:
        """`threshold`, unless it is the default for two classes that have probabilities.

        scikit-learn expects `predict` to give the more probable of those.
        """
        is_default = (self.threshold, self._coding.kind) == ("prevalence", "binary")
        if is_default and self._family.is_for_labels:
            return "midpoint"
        return self.threshold

    def _set_thresholds(
        self, solution: Solution, data: Rows, out_of_fold: Callable[[], np.ndarray] | None
    ) -> None:
        """Choose the thresholds on held-out scores if there are any, or else on the fit's own."""
        if self._coding.kind == "multiclass":
            self.thresholds_ = np.zeros(len(self.classes_))
            return
        rule, fitted = self._threshold_rule, data.scores(solution)
        scores = out_of_fold() if out_of_fold and rule != "midpoint" else fitted
        self.thresholds_ = choose_thresholds(
            rule, data.Y, scores, fitted=fitted, sample_weight=data.weights, loss=self.loss
        )

    def _label_names(self) -> list[str]:
        if self._coding.kind == "multiclass":
            return [str(name) for name in self.classes_]
        return self._target_names(self._coding.width)

    def _adopt(self, solution: Solution, train: Rows) -> Self:
        """Become the estimator that a fit on `train` gave."""
        self.n_features_in_ = len(solution.theta)
        self._keep_solution(solution)
        self._set_thresholds(solution, train, None)
        return self

    def _as_given(self, data: Rows) -> np.ndarray:
        """The labels of these rows as the user wrote them. A missing class reads as the first."""
        y, known = self._coding.decode(data.Y), data.known
        return y if y.ndim == 1 or known.all() else np.where(known, y, np.nan)

    def _folds(self, data: Rows) -> list[Split]:
        cv = self.cv
        if cv is not None and not isinstance(cv, Integral):
            # A splitter gets y as the user gave it: StratifiedKFold refuses indicator columns.
            cv = list(check_cv(cv).split(data.G, self._as_given(data), data.groups))
        return data.folds(cv, stratify=True, random_state=self.random_state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags


class SparseTraceNormClassifier(_Classifier):
    """Multi-label, binary or multiclass classification by a sparse, low-rank linear model.

    It fits `SparseTraceNormRegressor`'s objective to 0/1 indicators, or the same penalties with
    the logistic loss. A label is predicted where its score passes its threshold; among three or
    more classes, the highest score wins. Unless you set `beta`, a warning names any labels that
    it leaves without a coefficient.

    Parameters
    ----------
    alpha, beta, ridge, fit_intercept, solver, tol, max_iter, warm_start, l1_weights
        As in `SparseTraceNormRegressor`.
    threshold : {"prevalence", "macro_f1", "micro_f1", "tuned", "midpoint"}, default="prevalence"
        A rule of `stnr.learning.choose_thresholds`. Multiclass y has no thresholds. For binary y
        with the logistic loss, "prevalence" gives way to the more probable class.
    cv : int, splitter, list of (train, test) or None, default=5
        The folds whose held-out scores set the thresholds. None uses the training scores,
        which is quicker, and worse when there are more features than rows.
    random_state : int, RandomState or None, default=0
        Seeds the folds when `cv` is a number.
    loss : {"squared", "logistic"}, default="squared"
        With "logistic" the scores are log-odds, and there is a `predict_proba`.
    covariates, sparsity, shared
        As in `SparseTraceNormRegressor`.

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
        loss: str = "squared",
        l1_weights: Any = None,
        covariates: Any = None,
        sparsity: str = "entries",
        shared: bool = False,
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
        self.loss = loss
        self.l1_weights = l1_weights
        self.covariates = covariates
        self.sparsity = sparsity
        self.shared = shared

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
            Labels as 0/1, ±1 or booleans; or one class for each row. NaN is a missing one.
        sample_weight : array of shape (n,), optional
            Only their ratios matter.
        groups : array of shape (n,), optional
            Rows of one group, such as one patient's, stay in one of the thresholds' folds.
        offset : array of shape (n,) or (n, k), optional
            A known part of the scores. Give `predict` its rows' own.
        """
        return self._fit(self._rows(X, y, sample_weight, groups, offset))

    def _fit(self, data: Rows) -> Self:
        solution = self._solve_as_set(data.problem())
        out_of_fold = partial(self._out_of_fold, solution, data) if self._can_fold(data) else None
        self._set_thresholds(solution, data, out_of_fold)
        if self.beta is None:
            warn_of_empty_labels(solution._penalised, data, self._label_names())
        return self

    def _can_fold(self, data: Rows) -> bool:
        if not isinstance(self.cv, Integral):
            return self.cv is not None
        used = usable_rows(data.Y, data.weights)
        if data.groups is not None:
            return len(np.unique(data.groups[used])) > 1
        return used.sum() >= int(self.cv)

    def _out_of_fold(self, solution: Solution, data: Rows) -> np.ndarray:
        penalties, tol = (solution.alpha, solution.beta), max(self.tol, FOLD_TOL)
        settings = {"ridge": solution.ridge, "tol": tol, "max_iter": self.max_iter}
        return data.out_of_fold(self._folds(data), *penalties, **settings)


class SparseTraceNormClassifierCV(_Classifier, CrossValidated):
    """`SparseTraceNormClassifier` with its penalties chosen by cross-validation.

    Parameters
    ----------
    alphas, betas, ridges, eps, rule, fit_intercept, tol, cv_tol, max_iter
        As in `SparseTraceNormRegressorCV`.
    cv : int, splitter or list of (train, test), default=5
        A number gives folds that keep every label's share, and groups whole. None is 5.
    scoring : str or callable, optional
        "macro_auc", "micro_auc", "average_precision", "ranking_precision", "macro_f1" or
        "micro_f1"; "ranking_loss", "hamming_loss", "mse" or, with the logistic loss, "log_loss"
        or "brier_score", all negated; or a scikit-learn scorer or its name. The default is
        "macro_auc". For multiclass y, and wherever the cut is the midpoint, it is "mse", or
        "log_loss" with the logistic loss. On a fold, thresholds come from its training scores.
    threshold : {"prevalence", "macro_f1", "micro_f1", "tuned", "midpoint"}, default="prevalence"
        As in `SparseTraceNormClassifier`, set on the selected point's out-of-fold scores.
    n_jobs, verbose, random_state, search, refine
        As in `SparseTraceNormRegressorCV`.
    loss, l1_weights, covariates, sparsity, shared
        As in `SparseTraceNormClassifier`.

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
        loss: str = "squared",
        l1_weights: Any = None,
        search: str = "grid",
        refine: bool = False,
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
        self.threshold = threshold
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.cv_tol = cv_tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state
        self.loss = loss
        self.l1_weights = l1_weights
        self.search = search
        self.refine = refine
        self.covariates = covariates
        self.sparsity = sparsity
        self.shared = shared

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Self:
        """Choose the penalties and thresholds, and fit the model.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (n, n_features)
        y : array of shape (n, k) or (n,)
            Labels as 0/1, ±1 or booleans; or one class for each row. NaN is a missing one.
        sample_weight : array of shape (n,), optional
            They count in the fits and in the scores.
        groups : array of shape (n,), optional
            Rows of one group, such as one patient's, stay in one fold.
        offset : array of shape (n,) or (n, k), optional
            A known part of the scores. Give `predict` its rows' own.
        """
        return self._fit(self._rows(X, y, sample_weight, groups, offset))

    def _fit(self, data: Rows, search: PenaltySearch | None = None) -> Self:
        search = self._run(self._new_search(data)) if search is None else search
        solution, held_out = self._choose(search)
        self._set_thresholds(solution, data, held_out)
        warn_of_empty_labels(solution._penalised, data, self._label_names())
        return self

    def _new_search(self, data: Rows) -> PenaltySearch:
        plain = SparseTraceNormClassifier(threshold=self.threshold, loss=self.loss)
        scoring = adapt_scoring(self.scoring, "labels", plain._set_coding(self._coding), data)
        folds, rule = self._folds(data), self._threshold_rule
        if scoring is None and rule == "midpoint":
            # The AUC sees only the order, and would accept scores too shrunken to reach the cut.
            scoring = data.family.measure
        return self._search_of(data, "labels", cv=folds, scoring=scoring, threshold=rule)

    def _refit(self, data: Rows) -> None:
        solution = self._fit_as_chosen(data.problem())
        self._set_thresholds(solution, data, partial(self._out_of_fold, data))

    def _out_of_fold(self, data: Rows) -> np.ndarray:
        def scores(split: Split) -> np.ndarray:
            problem = data.take(split[0]).problem()
            return data.take(split[1]).scores(self._solve_as_chosen(problem, self.cv_tol))

        folds = self._folds(data)
        with thread_workers(self.n_jobs) as workers:
            return data.gather(folds, workers.map(scores, folds))

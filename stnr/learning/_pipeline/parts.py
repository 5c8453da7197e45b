"""Split, prepare, score and make the Model.

`stnr.fit`, the explorer and the reproduction all take these steps here, so they cannot disagree.
Between preparing and scoring comes a fit: a `Solution` of `Training.problem`, or an estimator
from `tuning.tune`.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from stnr.data import Dataset
from stnr.learning._estimators.classifier import SparseTraceNormClassifier
from stnr.learning._estimators.labels import Coding
from stnr.learning._estimators.target_scale import UNEVEN, evened, target_scale, uneven_pair
from stnr.learning._features.dictionary import Dictionary, make_preprocessor
from stnr.learning._inputs import family_for
from stnr.learning._metrics.counts import CountMetrics
from stnr.learning._metrics.labels import LabelMetrics
from stnr.learning._metrics.probabilities import probabilities
from stnr.learning._metrics.regression import RegressionMetrics
from stnr.learning._models.model import Model
from stnr.learning._pipeline import order
from stnr.learning._pipeline.measurement import Measurement
from stnr.learning._selection.folds import DEFAULT_FOLDS, Split, split_rows
from stnr.learning._selection.rows import FOLD_TOL, Rows
from stnr.solver import Problem, Solution
from stnr.solver._families import get_family
from stnr.solver._objective import Objective

Fitted = Any  # a Solution of a Training's problem, or one of the estimators fitted to it


def measured_rows(data: Dataset) -> np.ndarray:
    """The rows that have at least one known target. The others can neither teach nor test."""
    rows = np.flatnonzero(~np.isnan(data.Y).all(axis=1))
    if not len(rows):
        raise ValueError(f"{data.name}: no target has a known value.")
    return rows


def split(
    data: Dataset,
    train_share: float,
    *,
    seed: int = 0,
    stratify: bool = True,
    ordered: bool = False,
) -> Split:
    """Training and test rows, which leave every group whole.

    They keep each label's share, unless they are `ordered`: the test rows are then the last.
    """
    rows = measured_rows(data)
    groups, stratify = _groups(data, rows), stratify and data.task == "labels"
    if ordered:
        train, test = order.last_rows(len(rows), train_share, groups)
    else:
        Y = data.Y[rows]
        train, test = split_rows(Y, train_share, stratify=stratify, seed=seed, groups=groups)
    return rows[train], rows[test]


def _groups(data: Dataset, rows: np.ndarray) -> np.ndarray | None:
    return None if data.groups is None else data.groups[rows]


def task_of(data: Dataset) -> str:
    """The data's task, or "classes" if each measured row has exactly one of several labels."""
    counts = data.Y[measured_rows(data)].sum(axis=1)
    exclusive = data.task == "labels" and data.Y.shape[1] > 1 and (counts == 1).all()
    return "classes" if exclusive else data.task


def prepare(
    data: Dataset,
    rows: np.ndarray,
    *,
    scaling: str = "auto",
    dictionary: Any = "linear",
    scale_targets: bool | None = None,
    seed: int = 0,
    ordered: bool = False,
    uneven: float = UNEVEN,
    loss: str = "squared",
) -> "Training":
    """Fill, scale and expand the features, and scale real targets, by these rows alone.

    By default real targets are scaled if one's deviation is over `uneven` times another's.
    With a `loss` for counts they keep their units, and scaling them means weighting their losses.
    """
    if data.task == "labels" and scale_targets:
        raise ValueError("Only real targets can be scaled, and these are labels.")
    are_counts = family_for(loss, labels=data.task == "labels").is_for_counts
    if scale_targets is None and data.task == "regression":
        scale_targets = are_counts or bool(uneven_pair(beyond_offset(data, rows), None, uneven))
    if not isinstance(dictionary, Dictionary):
        dictionary = Dictionary(dictionary, random_state=seed)
    steps = make_preprocessor(scaling, clone(dictionary)).set_output(transform="default")
    steps["scaler"]._covariates = data._covariates
    steps["scaler"].set_params(text=_text_columns(data)).fit(data.X[rows])
    return _training(data, rows, task_of(data), steps, bool(scale_targets), are_counts, ordered)


def _text_columns(data: Dataset) -> list[range] | None:
    return list(data.text_features.values()) or None


def offset_of(data: Dataset, rows: np.ndarray) -> np.ndarray | None:
    """The offset of these rows, as one column or one for each target."""
    return None if data._offset is None else data._offset[rows].reshape(len(rows), -1)


def beyond_offset(data: Dataset, rows: np.ndarray) -> np.ndarray:
    """What the offset leaves of real targets to be explained."""
    return data.Y[rows] if data._offset is None else data.Y[rows] - offset_of(data, rows)


def _training(
    data: Dataset, rows: Any, task: str, steps: Pipeline, scaled: bool, counts: bool, ordered: bool
) -> "Training":
    """Finish preparing, given a fitted scaler."""
    Y, groups = data.Y[rows], _groups(data, rows)
    has_units = scaled and not counts
    units = target_scale(beyond_offset(data, rows)) if has_units else np.ones(Y.shape[1])
    Y = Y / units
    y = Y[:, 0] if Y.shape[1] == 1 else Y
    dictionary = steps["dictionary"]
    dictionary._covariates = data._covariates
    if ordered and not dictionary._is_linear:
        dictionary._folds = order.forward_folds(len(Y), DEFAULT_FOLDS, groups)
    G = dictionary.fit_transform(steps["scaler"].transform(data.X[rows]), y, groups)
    dictionary._folds = None  # they suit these rows alone
    return Training(data, rows, task, steps, G, Y, units, scaled, groups, ordered, counts)


@dataclass(frozen=True, eq=False)
class Training:
    """Some rows of a Dataset, ready to fit. Get one from `prepare`.

    Attributes
    ----------
    data : Dataset
    rows : ndarray of int
    task : {"regression", "labels", "classes"}
    preprocessor : Pipeline
        From X to G, fitted.
    G, Y : matrix and ndarray
        Y has NaN where it is unknown, and is divided by `units`.
    units : ndarray of shape (k,)
        The targets' deviations if `scaled_targets`; but ones otherwise, and if they `are_counts`.
    groups : ndarray or None
    ordered : bool
        Whether the rows are in time order, so that a fold may train on earlier rows only.
    sparsity, shared
        The form of its `problem`. An estimator from `tuning` has its own.
    """

    data: Dataset
    rows: np.ndarray
    task: str
    preprocessor: Pipeline
    G: Any
    Y: np.ndarray
    units: np.ndarray
    scaled_targets: bool
    groups: np.ndarray | None
    ordered: bool = False
    are_counts: bool = False
    sparsity: str = "entries"
    shared: bool = False

    @property
    def offset(self) -> np.ndarray | None:
        """In the targets' own units."""
        return offset_of(self.data, self.rows)

    @property
    def covariates(self) -> tuple[int, ...]:
        """The columns of G that no penalty touches."""
        return self.preprocessor["dictionary"]._covariate_columns

    @property
    def _target_scale(self) -> np.ndarray | None:
        return self.units if self.scaled_targets and not self.are_counts else None

    @cached_property
    def basis_names(self) -> list[str]:
        return list(self.preprocessor.get_feature_names_out(self.data.feature_names))

    def on_rows(self, rows: np.ndarray, data: Dataset | None = None) -> "Training":
        """Other rows, prepared by the same choices, so that a penalty means the same.

        `data` is the same table with another vocabulary.
        """
        data, scaler = data or self.data, copy(self.preprocessor["scaler"])
        scaler._refit(data.X[rows], _text_columns(data), data._covariates)
        steps = Pipeline([("scaler", scaler), ("dictionary", clone(self.preprocessor[-1]))])
        choices = self.scaled_targets, self.are_counts, self.ordered
        return _training(data, rows, self.task, steps, *choices)

    def design(self, rows: np.ndarray) -> Any:
        """G for any rows of the data."""
        return self.preprocessor.transform(self.data.X[rows])

    def as_rows(self, loss: str = "squared") -> Rows:
        """What the folds and the search work on."""
        objective = Objective.of(
            loss=family_for(loss, labels=self.task != "regression"),
            fit_intercept=True,
            offset=None if self.offset is None else self.offset / self.units,
            covariates=self.covariates,
            sparsity=self.sparsity,
        )
        exclusive = self.task == "classes"
        rows = Rows(
            self.G, self.Y, objective, self.groups, exclusive, self._target_scale, self.shared
        )
        return evened(rows) if self.scaled_targets and self.are_counts else rows

    def problem(self, loss: str = "squared") -> Problem:
        return self.as_rows(loss).problem()

    def scores(self, fitted: Fitted, G: Any, rows: np.ndarray | None = None) -> np.ndarray:
        """Of shape (n, k), in the targets' own units. With their `rows`, the offset is added."""
        if isinstance(fitted, Solution):
            scores = fitted.predict(G) * self.units
        else:
            scores = G @ np.atleast_2d(fitted.coef_).T + fitted.intercept_
        return scores if rows is None else self.plus_offset(scores, rows)

    def plus_offset(self, scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return scores if self.data._offset is None else scores + offset_of(self.data, rows)

    def thresholds(
        self, solution: Solution, rule: str = "prevalence", *, folds: int | None = 5, seed: int = 0
    ) -> np.ndarray | None:
        """Each label's cut, from out-of-fold scores; or without `folds`, from the solution's own.

        Real targets and classes have none.
        """
        if self.task != "labels":
            return None
        rows, k = self.as_rows(solution.loss), self.Y.shape[1]

        def out_of_fold() -> np.ndarray:
            splits = rows.folds(folds and self.cv(folds), stratify=True, random_state=seed)
            penalties = solution.alpha, solution.beta
            return rows.out_of_fold(splits, *penalties, ridge=solution.ridge, tol=FOLD_TOL)

        classifier = SparseTraceNormClassifier(threshold=rule, loss=solution.loss)
        classifier._set_coding(Coding("binary" if k == 1 else "multilabel", np.arange(2), k))
        has_folds = folds and self.can_make(folds)
        classifier._set_thresholds(solution, rows, out_of_fold if has_folds else None)
        return classifier.thresholds_

    def cv(self, folds: int) -> int | list[Split]:
        """What to give an estimator or a search for so many folds."""
        if self.ordered and self.can_make(folds):
            return order.forward_folds(len(self.Y), folds, self.groups)
        return folds

    def can_make(self, folds: int) -> bool:
        """Whether there are rows enough to cross-validate. Few groups only mean fewer folds."""
        return folds <= len(self.Y) if self.groups is None else len(np.unique(self.groups)) > 1

    def measure(
        self, fitted: Fitted, rows: np.ndarray, thresholds: Any = None, *, G: Any = None
    ) -> Measurement:
        """Score a fit on rows of the data. Give their `G` if you have it."""
        scores = self.scores(fitted, self.design(rows) if G is None else G, rows)
        thresholds = getattr(fitted, "thresholds_", None) if thresholds is None else thresholds
        return self.measure_scores(scores, rows, thresholds, fitted.loss)

    def measure_scores(
        self, scores: np.ndarray, rows: np.ndarray, thresholds: Any, loss: str
    ) -> Measurement:
        """`measure`, for scores from anywhere."""
        Y, names, family = self.data.Y[rows], self.data.target_names, get_family(loss)
        if family.is_for_counts:
            expected, offset = family.inverse_link(scores), offset_of(self.data, rows)
            return Measurement(CountMetrics(Y, expected, offset=offset, loss=loss, names=names))
        if self.task == "regression":
            return Measurement(RegressionMetrics(Y, scores, names=names))
        exclusive = self.task == "classes"
        chances = probabilities(scores, exclusive) if family.is_for_labels else None
        cuts = None if exclusive else self._required(thresholds)
        labels = LabelMetrics(Y, scores, cuts, names=names, probabilities=chances)
        if not exclusive:
            return Measurement(labels)
        return Measurement(labels, float(np.nanmean(Y[np.arange(len(Y)), scores.argmax(axis=1)])))

    def model(self, fitted: Fitted, thresholds: Any = None) -> Model:
        """A fit as a `Model` that takes raw features, and predicts in the targets' own units."""
        data = self.data
        names = {key: getattr(data, key) for key in ("feature_names", "target_names", "categories")}
        if isinstance(fitted, Solution):
            cuts = self._required(thresholds) if self.task == "labels" else None
            model = Model.from_solution(fitted, self.preprocessor, thresholds=cuts, **names)
            model = replace(
                model,
                theta=model.theta * self.units,
                intercept=model.intercept * self.units,
                target_scale=self._target_scale,
            )
        else:
            model = Model.from_estimator(make_pipeline(self.preprocessor, fitted), **names)
        if self.task == "classes":
            model = replace(model, task="classes", thresholds=None, classes=data.classes)
        return replace(model, reading=data.reading)

    @staticmethod
    def _required(thresholds: Any) -> Any:
        if thresholds is None:
            raise ValueError("A solution for labels needs its thresholds.")
        return thresholds

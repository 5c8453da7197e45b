"""A fitted model with its preprocessing and names: what `stnr fit` saves."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from stnr.data import load_features
from stnr.learning._estimators.classifier import SparseTraceNormClassifier
from stnr.learning._estimators.labels import Coding
from stnr.learning._estimators.linear import LinearModel, penalised, plus_offset, whole_theta
from stnr.learning._estimators.regressor import SparseTraceNormRegressor
from stnr.learning._features.dictionary import Dictionary, make_preprocessor
from stnr.learning._features.scaling import FeatureScaler
from stnr.learning._inputs import checked_covariates, family_for
from stnr.learning._metrics.probabilities import probabilities
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._models import archive, schema
from stnr.solver import Solution
from stnr.solver._families import Family, get_family
from stnr.solver._penalty.sparsity import get_sparsity

TASKS = ("regression", "labels", "classes")
_KEPT_AS_FITTED = ("_covariates", "_shared", "_has_offset")  # by an estimator and a model alike


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model:
    """Everything needed to predict from raw features.

    Get one from `stnr.fit`, `load_model`, `Model.from_estimator` or `Model.from_solution`.

    Attributes
    ----------
    task : {"regression", "labels", "classes"}
        With "classes" each row has exactly one of the targets: the one that scores highest.
    preprocessor : Pipeline
        From X to G, as from `make_preprocessor`.
    theta : ndarray of shape (h, k)
        One row for each of `basis_names`. It includes covariates' effects and any shared part.
    intercept : ndarray of shape (k,)
    thresholds : ndarray of shape (k,), or None unless the task is "labels"
    alpha, beta, ridge : float
    rank : int
    feature_names, target_names : list of str
    categories : dict of str to list of str
        The levels of the nominal columns, as in `Dataset`.
    loss : {"squared", "logistic", "poisson"}
        With "logistic" the scores are log-odds, and `predict_proba` gives probabilities. With
        "poisson" they are logarithms, and `predict` gives expected counts.
    classes : ndarray or None
        What `predict` writes: each target's class, or for labels the values of an absent and a
        present one. None stands for the target names, or for 0 and 1.
    target_scale : ndarray of shape (k,), or None
        What real targets were divided by for the fit. `theta` is in their own units regardless.
    reading : dict
        How the columns were read, as in `Dataset`, so that new rows are read alike.
    """

    task: str
    preprocessor: Pipeline
    theta: np.ndarray
    intercept: np.ndarray
    thresholds: np.ndarray | None
    alpha: float
    beta: float
    ridge: float
    rank: int
    feature_names: list[str]
    target_names: list[str]
    categories: dict[str, list[str]]
    loss: str = "squared"
    classes: np.ndarray | None = None
    target_scale: np.ndarray | None = None
    reading: dict[str, Any] = field(default_factory=dict)
    _sparsity: str = "entries"
    _covariates: tuple[int, ...] = ()  # rows of theta
    _shared: np.ndarray | None = None  # what all targets share, before `target_scale` is applied
    _has_offset: bool = False

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise ValueError(f"Unknown task {self.task!r}; choose from {TASKS}.")
        family_for(self.loss, labels=self.task != "regression")
        get_sparsity(self._sparsity)
        checked_covariates(self._covariates, len(self.theta))
        k = len(self.target_names)
        shapes: dict[str, tuple[int, ...]] = {
            "feature_names": (self.preprocessor.n_features_in_,),
            "thresholds": (k,) if self.task == "labels" else (),
            "intercept": (k,),
        }
        optional = {"classes": (k if self.task == "classes" else 2,), "target_scale": (k,)}
        optional["_shared"] = (len(self.theta),)
        shapes |= {name: optional[name] for name in optional if getattr(self, name) is not None}
        for name, shape in shapes.items():
            if (found := np.shape(getattr(self, name))) != shape:
                raise ValueError(f"{name} has shape {found}; expected {shape}.")
        if self.theta.shape != (shape := (self.preprocessor[-1].n_features_out_, k)):
            raise ValueError(f"theta has shape {self.theta.shape}; expected {shape}.")
        if self.target_scale is not None and not (self.target_scale > 0).all():
            raise ValueError("target_scale must be positive.")

    @classmethod
    def from_solution(
        cls,
        solution: Solution,
        preprocessor: Pipeline | None = None,
        *,
        feature_names: Sequence[str] | None = None,
        target_names: Sequence[str] | None = None,
        categories: Mapping[str, Sequence[str]] | None = None,
        thresholds: Any = None,
    ) -> Self:
        """Wrap a solution, without solving again.

        Parameters
        ----------
        solution : Solution
        preprocessor : Pipeline, optional
            The fitted result of `make_preprocessor` that made the solution's G.
        feature_names, target_names, categories : optional
            Those of the `Dataset`; by default ``x1, x2, …`` and ``y1, y2, …``.
        thresholds : array of shape (k,), optional
            Give them for labels, and not for regression. With the logistic loss they are
            log-odds, and by default 0.
        """
        if thresholds is None and get_family(solution.loss).is_for_labels:
            thresholds = np.zeros(solution.theta.shape[1])
        shared = getattr(solution, "shared", None)
        return cls._build(
            [] if preprocessor is None else [step for _, step in preprocessor.steps],
            (feature_names, target_names, categories),
            task="regression" if thresholds is None else "labels",
            loss=solution.loss,
            theta=whole_theta(solution.theta, 1.0, shared),
            _shared=shared,
            _covariates=solution._covariates,
            _sparsity=solution._sparsity,
            _has_offset=solution._has_offset,
            intercept=solution.intercept,
            thresholds=None if thresholds is None else np.asarray(thresholds, dtype=float),
            **{name: getattr(solution, name) for name in schema.NUMBERS},
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature_names: Sequence[str] | None = None,
        target_names: Sequence[str] | None = None,
        categories: Mapping[str, Sequence[str]] | None = None,
    ) -> Self:
        """Wrap one of the four estimators, fitted, or a pipeline that ends in one.

        Before it may come a `FeatureScaler`, then a `Dictionary`. Names default to the columns and
        classes that it was fitted on. A binary classifier becomes one label, its second class.
        The model predicts what the estimator does, except that a single real target or 0/1 label
        comes as a column.
        """
        *steps, last = pipeline_steps(estimator)
        if not isinstance(last, LinearModel):
            raise ValueError(f"Expected one of stnr's estimators, not {type(last).__name__}.")
        check_is_fitted(last)
        kind = last._coding.kind if is_classifier(last) else "regression"
        task = {"regression": "regression", "multiclass": "classes"}.get(kind, "labels")
        if feature_names is None:
            feature_names = getattr([*steps, last][0], "feature_names_in_", None)
        renamed = target_names is not None and task == "classes"
        if target_names is None and kind in ("binary", "multiclass"):
            target_names = last.classes_[-len(last.coef_) :]
        elif target_names is None:
            target_names = getattr(last, "target_names_in_", None)
        scale = np.atleast_1d(getattr(last, "target_scale_", 1.0))
        return cls._build(
            steps,
            (feature_names, target_names, categories),
            task=task,
            loss=last._family.name,
            _sparsity=last.sparsity,
            **{name: getattr(last, name) for name in _KEPT_AS_FITTED},
            classes=None if renamed or task == "regression" else _classes(last._coding),
            target_scale=None if (scale == 1).all() else scale,
            theta=np.atleast_2d(last.coef_).T,
            intercept=np.atleast_1d(last.intercept_),
            thresholds=last.thresholds_ if task == "labels" else None,
            **{name: getattr(last, f"{name}_") for name in schema.NUMBERS},
        )

    @classmethod
    def _build(cls, steps: list[Any], names: tuple[Any, Any, Any], **fields: Any) -> Self:
        (h, k), (features, targets, categories) = fields["theta"].shape, names
        preprocessor = _preprocessor(steps, h)
        return cls(
            preprocessor=preprocessor,
            feature_names=_names(features, "x", preprocessor.n_features_in_),
            target_names=_names(targets, "y", k),
            categories={name: list(levels) for name, levels in (categories or {}).items()},
            **fields,
        )

    @property
    def basis_names(self) -> list[str]:
        """The names of the columns of G, which are the rows of `theta`."""
        return list(self.preprocessor.get_feature_names_out(self.feature_names))

    @property
    def _penalised_theta(self) -> np.ndarray:
        """Θ as the penalties saw it: without units, covariates or a shared part."""
        scale = 1.0 if self.target_scale is None else self.target_scale
        return penalised(self.theta, scale, self._shared, self._covariates)

    @property
    def _family(self) -> Family:
        return get_family(self.loss)

    def scores(self, X: Any, offset: Any = None) -> np.ndarray:
        """GΘ + intercept + offset, of shape (n, k). A pandas or polars frame is matched by name.

        A model that was fitted with an offset needs that of these rows, of shape (n,) or (n, k). If
        it came from an exposure column, a frame that has the column will do.
        """
        if hasattr(X, "columns"):
            X, offset = self._read(X, offset)
        scores = self.preprocessor.transform(X) @ self.theta + self.intercept
        return plus_offset(scores, offset, self._has_offset)

    def predict(self, X: Any, offset: Any = None) -> np.ndarray:
        """Real targets, expected counts or labels of shape (n, k), or classes of shape (n,)."""
        scores = self.scores(X, offset)
        if self.task == "regression":
            return self._family.inverse_link(scores)
        return self._coding().decode(
            scores if self.thresholds is None else scores - self.thresholds
        )

    def predict_proba(self, X: Any, offset: Any = None) -> np.ndarray:
        """Each target's probability, of shape (n, k). For classes, each row sums to 1.

        Raises
        ------
        ValueError
            Unless the model was fitted with the logistic loss.
        """
        if not self._family.is_for_labels:
            raise ValueError(
                f"This model was fitted with the {self.loss} loss, whose scores are not "
                "probabilities. Fit labels with the logistic loss to get them."
            )
        return probabilities(self.scores(X, offset), self.task == "classes")

    def estimator(self) -> SparseTraceNormRegressor | SparseTraceNormClassifier:
        """A fitted estimator with these coefficients, which takes G and not X."""
        k = len(self.target_names)
        fitted: Any
        if self.task == "regression":
            fitted = SparseTraceNormRegressor(self.alpha, self.beta, ridge=self.ridge)
            fitted.set_params(scale_targets=self.target_scale is not None)._vector = False
            fitted.target_scale_ = np.ones(k) if self.target_scale is None else self.target_scale
        else:
            fitted = SparseTraceNormClassifier(self.alpha, self.beta, ridge=self.ridge)
            fitted._set_coding(self._coding())
            fitted.thresholds_ = np.zeros(k) if self.thresholds is None else self.thresholds.copy()
        fitted.set_params(loss=self.loss, sparsity=self._sparsity, shared=self._shared is not None)
        fitted.set_params(covariates=list(self._covariates) or None)
        for name in _KEPT_AS_FITTED:
            setattr(fitted, name, getattr(self, name))
        fitted._keep(self.theta.copy(), self.intercept.copy())
        for name in schema.NUMBERS:
            setattr(fitted, f"{name}_", getattr(self, name))
        fitted.n_features_in_ = len(self.theta)
        return fitted

    def save(self, file: Any) -> None:
        """Write one file without pickle, to a path (atomically) or to a binary file object.

        Raises
        ------
        ValueError
            If the dictionary holds other estimators or transformers, which only pickle can store.
        """
        archive.write(file, *schema.flatten(self))

    def _coding(self) -> Coding:
        k = len(self.target_names)
        if self.task == "classes":
            names = np.array(self.target_names)
            return Coding("multiclass", names if self.classes is None else self.classes, k)
        if self.classes is None:
            return Coding("multilabel", np.arange(2), k)
        return Coding("binary" if k == 1 else "multilabel", self.classes, k)

    def _read(self, frame: Any, offset: Any) -> tuple[Any, Any]:
        """A frame's features, and the offset that was given or else the frame's own."""
        unnamed = self.feature_names == _names(None, "x", len(self.feature_names))
        if unnamed and not set(self.feature_names) & set(map(str, frame.columns)):
            return np.asarray(frame, dtype=float), offset  # no names to match, so by position
        reading = dict(self.reading)
        if offset is not None:
            reading.pop("exposure", None)
        features = load_features(frame, self.feature_names, self.categories, reading=reading)
        return features.X, features._offset if offset is None else offset

    def __repr__(self) -> str:
        count = count_patterns(theta := self._penalised_theta)
        return (
            f"<Model for {self.task}, {len(self.feature_names)} features -> "
            f"{len(self.target_names)} targets, alpha={self.alpha:.4g}, beta={self.beta:.4g}: "
            f"rank {count.total} ({count}), {np.count_nonzero(theta)} non-zeros>"
        )


def load_model(file: Any) -> Model:
    """Read a model that `Model.save` or `stnr fit --out` wrote. No code in the file is run.

    Parameters
    ----------
    file : path or binary file object

    Raises
    ------
    ValueError
        If the file is not a model, is damaged, or needs a newer stnr.
    OSError
        If it cannot be opened.
    """
    with archive.read(file) as (header, arrays):
        return Model(**schema.restore(header, arrays))


def pipeline_steps(estimator: Any) -> list[Any]:
    """The steps of a Pipeline, however deeply nested."""
    if not isinstance(estimator, Pipeline):
        return [] if estimator in (None, "passthrough") else [estimator]
    return [part for _, step in estimator.steps for part in pipeline_steps(step)]


def _preprocessor(steps: list[Any], h: int) -> Pipeline:
    """Both steps, taking plain arrays; one that is absent changes nothing."""
    kinds = [type(step) for step in steps]
    if kinds not in ([], [FeatureScaler], [Dictionary], [FeatureScaler, Dictionary]):
        found = ", ".join(kind.__name__ for kind in kinds)
        raise ValueError(
            f"A model can hold stnr's FeatureScaler and then its Dictionary, not {found}."
        )
    width = steps[0].n_features_in_ if steps else h
    pipeline = make_preprocessor("none").set_output(transform="default").fit(np.zeros((1, width)))
    for step in map(copy, steps):
        vars(step).pop("feature_names_in_", None)
        vars(step).pop("_sklearn_output_config", None)  # the copy shares it with the original
        name = "scaler" if isinstance(step, FeatureScaler) else "dictionary"
        pipeline.set_params(**{name: step})
    return pipeline.set_output(transform="default")


def _classes(coding: Coding) -> np.ndarray | None:
    is_zero_one = coding.kind != "multiclass" and coding.values.tolist() == [0, 1]
    return None if is_zero_one else coding.values


def _names(names: Any, prefix: str, count: int) -> list[str]:
    return [f"{prefix}{j + 1}" for j in range(count)] if names is None else list(map(str, names))

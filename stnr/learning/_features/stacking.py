"""Basis functions that come from other scikit-learn transformers and estimators."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GroupKFold, KFold
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from stnr.learning._features.bases import dense

FOLDS = 5


@dataclass
class Transformed:
    """The output of a scikit-learn transformer."""

    transformer: Any
    name: str
    width: int

    @classmethod
    def fit_expand(cls, transformer: Any, name: str, X: Any, y: Any) -> tuple[Self, Any]:
        transformer = clone(transformer)
        if y is not None and _needs_targets(transformer) and (missing := _missing(dense(y))).any():
            complete = np.flatnonzero(~missing.any(axis=1))
            if len(complete) < 2:
                raise ValueError(f"{name} needs rows that have every target, and fewer than 2 do.")
            block = transformer.fit(X[complete], dense(y)[complete]).transform(X)
        else:
            block = transformer.fit_transform(X, y)
        return cls(transformer, name, block.shape[1]), _plain(block)

    def expand(self, X: Any) -> Any:
        return _plain(self.transformer.transform(X))

    def names(self, features: list[str]) -> list[str]:
        if not hasattr(self.transformer, "get_feature_names_out"):
            return [f"{self.name}[{j}]" for j in range(self.width)]
        return [f"{self.name}[{name}]" for name in self.transformer.get_feature_names_out(features)]


@dataclass
class Predictions:
    """The scores of another estimator: of one for each target, if some targets are missing."""

    estimators: list[Any]
    name: str
    width: int

    @classmethod
    def fit_expand(
        cls, estimator: Any, name: str, X: Any, y: Any, folds: list[Any]
    ) -> tuple[Self, np.ndarray]:
        """Fit on all rows, but score each training row with a model that has not seen its group.

        Otherwise the estimator that overfits most would look the best basis function.
        """
        if y is None:
            raise ValueError(f"The dictionary needs y to fit {name}.")
        y = dense(y)
        targets = y.reshape(len(y), -1).T if _missing(y).any() else [y]
        fitted = [_cross_fit(estimator, X, target, folds) for target in targets]
        block = np.hstack([scores for _, scores in fitted])
        return cls([whole for whole, _ in fitted], name, block.shape[1]), block

    def expand(self, X: Any) -> np.ndarray:
        return np.hstack([_scores(whole, X, whole) for whole in self.estimators])

    def names(self, features: list[str]) -> list[str]:
        return [f"{self.name}[{j}]" for j in range(self.width)]


def random_folds(n: int, groups: Any, random_state: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    if groups is None:
        return list(KFold(min(FOLDS, n), shuffle=True, random_state=random_state).split(range(n)))
    if np.shape(groups) != (n,):
        raise ValueError(f"groups has shape {np.shape(groups)}; expected {(n,)}.")
    codes, distinct = pd.factorize(np.asarray(groups), use_na_sentinel=False)
    if len(distinct) < 2:
        raise ValueError("Out-of-fold predictions need at least 2 groups.")
    splitter = GroupKFold(min(FOLDS, len(distinct)), shuffle=True, random_state=random_state)
    return list(splitter.split(codes, groups=codes))


def _cross_fit(estimator: Any, X: Any, y: np.ndarray, folds: list[Any]) -> tuple[Any, np.ndarray]:
    """The fit to every row where y is known, and all rows' out-of-fold scores."""
    known = np.count_nonzero(_missing(y), axis=1) == 0
    whole = _fit(estimator, X, y, np.flatnonzero(known))
    block = _scores(whole, X, whole)
    if whole is not None:
        block[:] = np.nan  # in time order, no fold holds out the first rows
    for train, test in folds if whole is not None else ():
        model = _fit(estimator, X, y, train[known[train]])
        block[test] = np.nan if model is None else _scores(model, X[test], whole)
    # Rows that no fold could score get the others' mean score, which says nothing of them.
    return whole, np.where(np.isnan(block), np.nan_to_num(pd.DataFrame(block).mean()), block)


def _fit(estimator: Any, X: Any, y: np.ndarray, rows: np.ndarray) -> Any:
    """The fitted clone, or None if a single target does not vary over these rows."""
    if y.ndim == 1 and len(pd.unique(y[rows])) < 2:
        return None
    return clone(estimator).fit(X[rows], y[rows])


def _missing(y: np.ndarray) -> np.ndarray:
    return pd.isna(y).reshape(len(y), -1)


def _needs_targets(transformer: Any) -> bool:
    if isinstance(transformer, Pipeline):
        return any(_needs_targets(step) for _, step in transformer.steps)
    if not hasattr(transformer, "__sklearn_tags__"):
        return False
    tags = get_tags(transformer)
    return tags.target_tags.required or tags.estimator_type in ("regressor", "classifier")


def _plain(block: Any) -> Any:
    return block.tocsr().astype(float) if sparse.issparse(block) else np.asarray(block, dtype=float)


def _scores(model: Any, X: Any, whole: Any) -> np.ndarray:
    """Scores in the columns of `whole`, even if the rows that `model` saw lacked a class."""
    if model is None:
        return np.zeros((X.shape[0], 1))
    if is_classifier(model) and hasattr(model, "predict_proba"):
        scores = model.predict_proba(X)
        if isinstance(scores, list):
            outputs = zip(scores, model.classes_, whole.classes_, strict=True)
            return np.hstack([_class_columns(*output) for output in outputs])
        if scores.shape[1] == len(model.classes_) and model.predict(X[:1]).ndim == 1:
            return _class_columns(scores, model.classes_, whole.classes_)
    elif is_classifier(model) and hasattr(model, "decision_function"):
        if len(model.classes_) != len(whole.classes_):
            raise ValueError(f"A class is too rare to cross-fit {type(model).__name__}.")
        scores = model.decision_function(X)
    else:
        scores = model.predict(X)
    return dense(scores).astype(float).reshape(X.shape[0], -1)


def _class_columns(probabilities: np.ndarray, seen: np.ndarray, classes: np.ndarray) -> np.ndarray:
    columns = np.zeros((len(probabilities), len(classes)))
    columns[:, np.searchsorted(classes, seen)] = probabilities
    return columns[:, 1:] if len(classes) == 2 else columns

"""Θ with the names of its rows and columns, from any kind of result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from stnr.learning._estimators.linear import LinearModel
from stnr.learning._models.model import Model
from stnr.solver import Solution

Names = Sequence[str] | None


class Coefficients(NamedTuple):
    """Θ of shape (h, k), as the penalties saw it, and its names."""

    theta: np.ndarray
    features: list[str]
    targets: list[str]


def named_coefficients(
    result: Any, feature_names: Names = None, target_names: Names = None
) -> Coefficients:
    """Take Θ from an estimator, a Pipeline, a Solution, a Model, a Report or a matrix.

    Names that are given replace those that the result knows.
    """
    theta, features, targets = _unpack(result)
    h, k = theta.shape
    return Coefficients(
        theta,
        checked_names(features if feature_names is None else feature_names, h, "feature_names"),
        checked_names(targets if target_names is None else target_names, k, "target_names"),
    )


def checked_names(names: Any, count: int, argument: str) -> list[str]:
    """`count` names as text; by default x1, x2, … or y1, y2, …, as in a `Model`."""
    if names is None:
        prefix = "x" if argument == "feature_names" else "y"
        return [f"{prefix}{index + 1}" for index in range(count)]
    if len(names) != count:
        raise ValueError(f"{argument} must hold {count} names, but holds {len(names)}.")
    return [str(name) for name in names]


def last_step(estimator: Any) -> Any:
    """The estimator at the end of a Pipeline, however deeply nested."""
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _unpack(result: Any) -> tuple[np.ndarray, Any, Any]:
    result = getattr(result, "best_estimator_", result)
    if isinstance(result, Solution):
        return result._penalised, None, None
    if isinstance(result, np.ndarray | pd.DataFrame):
        return _matrix(result), getattr(result, "index", None), getattr(result, "columns", None)
    if isinstance(model := getattr(result, "model", result), Model):
        return model._penalised_theta, model.basis_names, model.target_names
    if isinstance(estimator := last_step(result), LinearModel):
        check_is_fitted(estimator)
        return estimator._penalised_theta, _feature_names(result), _target_names(estimator)
    raise ValueError(
        "Expected one of stnr's fitted estimators, a Pipeline that ends in one, a Solution, "
        f"a Model, a Report or a matrix Θ, not a {type(estimator).__name__}."
    )


def _matrix(values: Any) -> np.ndarray:
    theta = np.asarray(values, dtype=float)
    if theta.ndim != 2 or not theta.size:
        raise ValueError(f"Θ must have shape (features, targets), but has shape {theta.shape}.")
    if not np.isfinite(theta).all():
        raise ValueError("Θ must be finite, but contains NaN or infinity.")
    return theta


def _feature_names(estimator: Any, names: Any = None) -> Any:
    """The names of the columns that reach the last step, or None if a step cannot tell."""
    names = getattr(estimator, "feature_names_in_", None) if names is None else names
    if not isinstance(estimator, Pipeline):
        return names
    if names is None and hasattr(estimator, "n_features_in_"):
        names = checked_names(None, estimator.n_features_in_, "feature_names")
    try:
        return _feature_names(estimator[-1], estimator[:-1].get_feature_names_out(names))
    except (AttributeError, ValueError):
        return _feature_names(estimator[-1])


def _target_names(estimator: Any) -> Any:
    if is_classifier(estimator) and estimator._coding.kind != "multilabel":
        return estimator.classes_[-len(estimator.coef_) :]
    return getattr(estimator, "target_names_in_", None)

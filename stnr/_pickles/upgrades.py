"""What an earlier release's pickle lacks. Each function completes one class's state, in place.

A new parameter needs nothing here, since it gets its default.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

State = dict[str, Any]


def _regressor(state: State) -> None:
    if "coef_" in state:
        state.setdefault("target_scale_", np.ones_like(state["intercept_"]))


def _scaler(state: State) -> None:
    """The first release scaled all columns by one method, and centred no sparse ones."""
    if "method_" in state and "_blocks" not in state:
        width, method = state["n_features_in_"], state["method_"]
        state["_blocks"] = np.full(width, 0 if method == "tfidf" else -1)
        state["_standardised"] = np.full(width, method == "standard")
        state["_fitted_on_sparse"] = not state["offset_"].any()


def _dictionary(state: State) -> None:
    """The first release stacked one estimator for all targets."""
    for fields in map(vars, state.get("_families", ())):
        if "estimator" in fields:
            fields["estimators"] = [fields.pop("estimator")]


def _dataset(state: State) -> None:
    added: State = {"classes": None, "groups": None, "text_features": {}, "reading": {}}
    state.update(added | state)


def _metrics(state: State) -> None:
    """The first release knew no missing targets, and no probabilities."""
    if "_known" not in state:
        state.update(_known=np.ones(state["_Y"].shape, bool), _complete=True, _probabilities=None)


UPGRADES: dict[str, Callable[[State], None]] = {
    "SparseTraceNormRegressor": _regressor,
    "SparseTraceNormRegressorCV": _regressor,
    "FeatureScaler": _scaler,
    "Dictionary": _dictionary,
    "Dataset": _dataset,
    "LabelMetrics": _metrics,
    "RegressionMetrics": _metrics,
}

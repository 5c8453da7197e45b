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
    for family in state.get("_families", ()):
        if hasattr(family, "estimator"):
            family.estimators = [vars(family).pop("estimator")]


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


def released_search(state: State) -> State:
    """The first two releases pickled all of a `PenaltySearch`. Keep its arguments and scores."""
    is_first = "_path" in state
    settings = vars(state["_path"] if is_first else state["_folds"][0].settings)
    rows, scorer = vars(state["_data"]), settings["scorer"]
    G, Y, weights = rows["items"] if is_first else (rows["G"], rows["Y"], rows["weights"])
    axes = state["alphas"], state["betas"], state["ridges"]
    arguments = {
        "G": G,
        "Y": Y,
        "sample_weight": weights,
        "task": "labels" if np.isin(Y[~np.isnan(Y)], (0, 1)).all() else "regression",
        "cv": state["folds"],
        "scoring": state["scoring"],
        "threshold": getattr(scorer, "threshold", "prevalence"),
        "fit_intercept": settings["fit_intercept"] if is_first else state["_fit_intercept"],
        "search": "adaptive" if state.get("_is_adaptive") else "grid",
        **dict(zip(("alphas", "betas", "ridges"), axes, strict=True)),
        **{name: settings[name] for name in ("tol", "max_iter")},
        **{name: rows[name] for name in ("groups", "loss", "l1_weights") if name in rows},
    }
    table = {"records": state["_records"]} if is_first else vars(state["_table"])
    fields = "score", "loss", "rank", "nonzeros", "parameters", "gap"
    found = dict(zip(fields, np.moveaxis(table["records"], -1, 0), strict=True))
    start, has_finished = state.get("_start", (0, 0, 0)), state.get("_has_finished", False)
    place = start, table.get("skipped"), has_finished, True
    return {"arguments": arguments, "axes": axes, "found": found, "place": place}

"""What `fit` found, and the same as plain values: what `stnr fit --json` prints."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stnr.learning._features.columns import column_variances
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._models.model import Model
from stnr.learning._pipeline.parts import Measurement, Training
from stnr.learning._pipeline.tuning import Options
from stnr.learning._structure.patterns import patterns
from stnr.learning._structure.stability import STABLE

Facts = dict[str, Any]
LEADING_PATTERNS, NAMES_IN_A_PATTERN = 3, 5


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The rows that the model was measured on, and the training that did not see them."""

    training: Training
    rows: np.ndarray
    measurement: Measurement
    baselines: dict[str, Measurement]


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The final model, and how it was chosen and measured."""

    training: Training
    options: Options
    estimator: Any
    model: Model
    held_out: HeldOut | None
    stability: np.ndarray | None  # k × h

    @cached_property
    def effects(self) -> np.ndarray:
        """How far each score moves when a feature moves by its standard deviation: h × k."""
        return self.model.theta * np.sqrt(column_variances(self.training.G))[:, None]


def describe(found: Findings) -> Facts:
    """Everything but the targets' strongest features, which `strongest` gives."""
    return plain(
        {
            **_data(found),
            **_choices(found),
            **_measures(found),
            **_coefficients(found),
            "targets": _targets(found),
        }
    )


def strongest(
    effects: np.ndarray, names: list[str], stability: np.ndarray | None, count: int
) -> list[list[Facts]]:
    """For each target, its `count` largest effects."""

    def entry(i: int, j: int) -> Facts:
        share = {} if stability is None else {"stability": stability[j, i]}
        return {"feature": names[i], "effect": effects[i, j], **share}

    orders = np.argsort(-np.abs(effects), axis=0, kind="stable")[:count].T
    return plain([[entry(i, j) for i in order if effects[i, j]] for j, order in enumerate(orders)])


def plain(value: Any) -> Any:
    """Only what JSON can hold: an undefined figure becomes null."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _data(found: Findings) -> Facts:
    data, steps = found.training.data, found.training.preprocessor
    (n, features, k), (missing_values, missing_targets) = data.shape, data.n_missing
    basis = steps["dictionary"].basis
    if not isinstance(basis, str):
        basis = "+".join(steps["dictionary"]._family_names())
    return {
        "data": {"name": data.name, "rows": n, "features": features, "targets": k},
        "task": found.model.task,
        "scaling": steps["scaler"].method_,
        "scaling_description": steps["scaler"].describe(),
        "missing_values": missing_values,
        "known_targets": n * k - missing_targets,
        "missing_targets": missing_targets,
        "groups": None if data.groups is None else len(np.unique(data.groups)),
        "scaled_targets": found.training.scaled_targets,
        "dictionary": basis,
    }


def _choices(found: Findings) -> Facts:
    model, estimator = found.model, found.estimator
    return {
        **{name: getattr(model, name) for name in ("loss", "alpha", "beta", "ridge")},
        "alpha_max": estimator.alpha_max_,
        "beta_max": estimator.beta_max_,
        "refined": found.options.refine,
        "cross_validation": _search(estimator) if found.options.cross_validates else None,
        "threshold": estimator._threshold_rule if model.task == "labels" else None,
    }


def _search(search: Any) -> Facts:
    scoring, results = search.scoring_, search.cv_results_
    # The search gives up on a poor point after a fold or two, and it has then no mean.
    by_fold = [scores for name, scores in results.items() if name.startswith("split")]
    return {
        "folds": len(by_fold),
        "points": len(results["params"]),
        "solved_points": np.isfinite(by_fold).any(axis=0).sum(),
        "scoring": scoring if isinstance(scoring, str) else getattr(scoring, "__name__", "custom"),
        "rule": search.rule,
        "score": search.best_score_,
    }


def _measures(found: Findings) -> Facts:
    held = found.held_out
    baselines = held.baselines if held else {}
    return {
        "fitted_rows": len(found.training.rows),
        "training_rows": len((held or found).training.rows),
        "held_out_rows": len(held.rows) if held else 0,
        "held_out_known": held.measurement.known if held else 0,
        "metrics": held.measurement.metrics if held else {},
        "baselines": {name: each.metrics for name, each in baselines.items()},
        "undefined": held.measurement.undefined if held else [],
    }


def _coefficients(found: Findings) -> Facts:
    model, theta = found.model, found.model._penalised_theta
    stable = None if found.stability is None else (found.stability.T >= STABLE) & (theta != 0)
    return {
        "rank": model.rank,
        "pattern_count": count_patterns(theta)._asdict(),
        "patterns": _patterns(theta, found.training.basis_names, model.target_names),
        "nonzeros": np.count_nonzero(theta),
        "stable_nonzeros": None if stable is None else stable.sum(),
        "sparsity": np.mean(theta == 0),
        "basis_functions": len(theta),
        "basis_functions_used": theta.any(axis=1).sum(),
        "gap": found.estimator.gap_,
    }


def _patterns(theta: np.ndarray, features: list[str], targets: list[str]) -> list[Facts]:
    layers = patterns(theta, rotate=True, feature_names=features, target_names=targets)
    leading = []
    for i in layers.strengths.index[:LEADING_PATTERNS]:
        sides = zip(("features", "targets"), layers.leading(i, NAMES_IN_A_PATTERN), strict=True)
        weights = {side: each.to_dict() for side, each in sides}
        leading.append({"strength": layers.strengths[i], "share": layers.shares[i], **weights})
    return leading


def _targets(found: Findings) -> list[Facts]:
    model, held = found.model, found.held_out
    k = len(model.target_names)
    columns = {
        "known": np.count_nonzero(~np.isnan(found.training.data.Y), axis=0),
        "nonzeros": np.count_nonzero(model.theta, axis=0),
        "threshold": [None] * k if model.thresholds is None else model.thresholds,
    }
    table = held.measurement.table.to_dict("records") if held else [{}] * k
    return [
        {"name": name, **table[j], **{key: column[j] for key, column in columns.items()}}
        for j, name in enumerate(model.target_names)
    ]

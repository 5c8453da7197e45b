"""What `fit` found, and the same as plain values: what `stnr fit --json` prints."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stnr.learning._evidence.rows import alike_neighbours
from stnr.learning._evidence.scores import Interval
from stnr.learning._features.columns import column_variances
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._models.model import Model
from stnr.learning._pipeline.parts import Training
from stnr.learning._pipeline.tuning import Options
from stnr.learning._pipeline.turns import Turn, feature_theta
from stnr.learning._pipeline.verdict import verdict
from stnr.learning._pipeline.weighing import Weighing
from stnr.learning._structure.patterns import patterns
from stnr.learning._structure.stability import STABLE
from stnr.solver._solution import without_rows

Facts = dict[str, Any]
# What a report that was pickled by an earlier release lacks.
SINCE_RELEASE: Facts = {
    **{"evidence": None, "ordered": False, "covariates": [], "offset": False},
    **{"sparsity_kind": "entries", "shared": False, "chosen": []},
}
CONFIRMED_SHOWN, UNCHECKED_SHOWN, NAMES_IN_A_PATTERN = 5, 3, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The final model, and how it was chosen and measured."""

    training: Training
    options: Options
    estimator: Any
    model: Model
    weighing: Weighing | None  # if any rows were held out
    stability: np.ndarray | None  # k × h

    @property
    def held_out(self) -> Turn | None:
        """The first turn, whose training chose the penalties and whose rows give the metrics."""
        return self.weighing.turns[0] if self.weighing else None

    @cached_property
    def alike(self) -> float | None:
        """How alike neighbouring rows are, if they clearly are and were split at random."""
        data, rows = self.training.data, self.training.rows
        if self.training.ordered or not (self.weighing or self.options.cross_validates):
            return None
        return alike_neighbours(data.Y[rows], self.training.groups)

    @cached_property
    def effects(self) -> np.ndarray:
        """How far each score moves when a feature moves by its standard deviation: h × k."""
        theta = without_rows(self.model.theta, self.model._covariates)
        return theta * np.sqrt(column_variances(self.training.G))[:, None]


def describe(found: Findings) -> Facts:
    """Everything but the targets' strongest features, which `strongest` gives."""
    return plain(
        {
            "evidence": _evidence(found, found.weighing) if found.weighing else None,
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


def ridge_targets(weighing: Weighing) -> list[Facts] | None:
    """Tuned ridge's main metric for each target, if it could be tuned."""
    if weighing.evidence.over_ridge is None:
        return None
    name = weighing.turns[0].measurements["ridge"].of_targets
    return plain([{name: value} for value in weighing.by_target("ridge").values])


def plain(value: Any) -> Any:
    """Only what JSON can hold: an undefined figure becomes null."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _evidence(found: Findings, weighing: Weighing) -> Facts:
    evidence, (few, without) = weighing.evidence, weighing.decided_by()
    figures = {
        name: value._asdict() if isinstance(value, Interval) else value
        for name, value in evidence._asdict().items()
    }
    table = weighing.table.assign(predicted=weighing.predicted)
    names = found.model.target_names
    is_split_here = found.training.data.n_train is None
    return {
        "verdict": verdict(evidence, weighing.baseline),
        "metric": weighing.turns[0].measurements["model"].main_name,
        **figures,
        "baseline": weighing.baseline,
        "turns": len(weighing.turns),
        "independent_units": weighing.sample.units.max() + 1,
        "neighbour_correlation": found.alike if is_split_here else None,
        "deciding_rows": few.tolist(),
        "first_test_row": found.training.data.n_train,
        "score_without_them": without if len(few) else None,
        "targets": [{"name": n, **t} for n, t in zip(names, table.to_dict("records"), strict=True)],
    }


def _data(found: Findings) -> Facts:
    data, steps = found.training.data, found.training.preprocessor
    (n, features, k), (missing_values, missing_targets) = data.shape, data.n_missing
    basis = steps["dictionary"].basis
    if not isinstance(basis, str):
        basis = "+".join(steps["dictionary"]._family_names())
    return {
        "data": {"name": data.name, "rows": n, "features": features, "targets": k},
        "task": found.model.task,
        "scaling": "clipped" if steps["scaler"]._clips else steps["scaler"].method_,
        "scaling_description": steps["scaler"].describe(),
        "missing_values": missing_values,
        "known_targets": n * k - missing_targets,
        "missing_targets": missing_targets,
        "groups": None if data.groups is None else len(np.unique(data.groups)),
        "covariates": [data.feature_names[j] for j in data._covariates],
        "offset": data._offset is not None,
        "ordered": found.training.ordered,
        "scaled_targets": found.training.scaled_targets,
        "dictionary": basis,
    }


def _choices(found: Findings) -> Facts:
    model, estimator = found.model, found.estimator
    return {
        **{name: getattr(model, name) for name in ("loss", "alpha", "beta", "ridge")},
        "alpha_max": estimator.alpha_max_,
        "beta_max": estimator.beta_max_,
        "sparsity_kind": model._sparsity,
        "shared": model._shared is not None,
        "chosen": [name for name in ("sparsity", "shared") if _was_open(found.options, name)],
        "refined": found.options.refine,
        "cross_validation": _search(estimator) if found.options.cross_validates else None,
        "threshold": estimator._threshold_rule if model.task == "labels" else None,
    }


def _was_open(options: Options, name: str) -> bool:
    return getattr(options, name) is None and options.alpha is None and options.beta is None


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
    baselines = dict(held.measurements) if held else {}
    own = baselines.pop("model", None)
    return {
        "fitted_rows": len(found.training.rows),
        "training_rows": len((held or found).training.rows),
        "held_out_rows": len(held.rows) if held else 0,
        "held_out_known": own.known if own else 0,
        "metrics": own.metrics if own else {},
        "baselines": {name: each.metrics for name, each in baselines.items()},
        "undefined": own.undefined if own else [],
    }


def _coefficients(found: Findings) -> Facts:
    model, theta = found.model, found.model._penalised_theta
    stable = None if found.stability is None else (found.stability.T >= STABLE) & (theta != 0)
    return {
        "rank": model.rank,
        "pattern_count": count_patterns(theta)._asdict(),
        "patterns": _patterns(found),
        "nonzeros": np.count_nonzero(theta),
        "stable_nonzeros": None if stable is None else stable.sum(),
        "sparsity": np.mean(np.delete(theta, model._covariates, axis=0) == 0),
        "basis_functions": len(theta),
        "basis_functions_used": feature_theta(model).any(axis=1).sum(),
        "gap": found.estimator.gap_,
    }


def _patterns(found: Findings) -> list[Facts]:
    """The confirmed ones; or if no rows were held out to check them, the strong ones."""
    count = found.weighing.evidence.confirmed_patterns if found.weighing else None
    if count == 0:
        return []
    names = {"feature_names": found.training.basis_names, "target_names": found.model.target_names}
    layers = patterns(feature_theta(found.model), count, rotate=True, **names)
    leading = []
    for i in layers.strengths.index[: CONFIRMED_SHOWN if count else UNCHECKED_SHOWN]:
        sides = zip(("features", "targets"), layers.leading(i, NAMES_IN_A_PATTERN), strict=True)
        weights = {side: each.to_dict() for side, each in sides}
        leading.append({"strength": layers.strengths[i], "share": layers.shares[i], **weights})
    return leading


def _targets(found: Findings) -> list[Facts]:
    model, held = found.model, found.held_out
    k = len(model.target_names)
    columns = {
        "known": np.count_nonzero(~np.isnan(found.training.data.Y), axis=0),
        "nonzeros": np.count_nonzero(feature_theta(model), axis=0),
        "threshold": [None] * k if model.thresholds is None else model.thresholds,
    }
    table = held.measurements["model"].table.to_dict("records") if held else [{}] * k
    return [
        {"name": name, **table[j], **{key: column[j] for key, column in columns.items()}}
        for j, name in enumerate(model.target_names)
    ]

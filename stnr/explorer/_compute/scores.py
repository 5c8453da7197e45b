"""How well a solution predicts, on the held-out rows and on its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._runtime.jobs import Job
from stnr.learning._pipeline.measurement import Measurement
from stnr.solver import Solution

THRESHOLDS = {
    "As often as in training": "prevalence",
    "Best F1, cross-validated": "tuned",
    "For macro F1, calibrated": "macro_f1",
    "For micro F1, calibrated": "micro_f1",
    "Above one half": "midpoint",
}
FROM_OWN_SCORES = ("prevalence", "midpoint")  # the rules that need no refits on folds
FOLDS = 5
LOWER_IS_BETTER = ("rmse", "log_loss")
# The headline metrics, by the attribute of `LabelMetrics` or `RegressionMetrics` that holds each.
_LABELS = {"auc": "macro_auc", "macro_f1": "macro_f1", "micro_f1": "micro_f1"}
_HEADLINES = {
    "regression": {"r2": "r2", "rmse": "rmse"},
    "counts": {"deviance_explained": "deviance_explained", "rmse": "rmse"},
    "labels": _LABELS,
    "classes": _LABELS | {"accuracy": "micro_f1"},  # the same, when each row has one label
}


@dataclass(frozen=True)
class Scores:
    """Headline metrics by name: "auc", "macro_f1" and "micro_f1", or "r2" and "rmse".

    Classes also get "accuracy", and the logistic loss "log_loss". Counts have
    "deviance_explained" in place of "r2".

    Attributes
    ----------
    cuts : ndarray of shape (k,) or None
        A label is predicted where its score is above its cut. Classes and real targets have none.
    left_out : list of str
        Targets with one value in the held-out rows, which have no AUC or R².
    ignored : list of str
        Targets whose column of Θ is all zero, so that every row gets the same score.
    misfit : float
        The loss on the training rows: the objective without its penalties.
    """

    held_out: dict[str, float]
    training: dict[str, float]
    cuts: np.ndarray | None
    left_out: list[str]
    ignored: list[str]
    misfit: float


def score(prepared: PreparedData, solution: Solution, rule: str, job: Job) -> Scores:
    """Score any solution of the prepared data's problem. Cuts come from the training rows alone."""
    training, cuts = prepared.training, _cuts(prepared, solution, rule)
    job.check()
    fitted = prepared.training_scores(solution)
    predicted = prepared.held_out_scores(solution)
    held_out = training.measure_scores(predicted, prepared.test, cuts, prepared.loss)
    seen = prepared.as_seen.measure_scores(fitted, prepared.train, cuts, prepared.loss)
    return Scores(
        headlines(prepared, held_out),
        headlines(prepared, seen),
        cuts,
        held_out.undefined,
        [prepared.target_names[j] for j in np.flatnonzero(~weights(solution).any(axis=0))],
        prepared.rows.mean_loss(fitted / training.units),
    )


def headlines(prepared: PreparedData, measured: Measurement) -> dict[str, float]:
    keys = _HEADLINES["counts" if prepared.family.is_for_counts else prepared.task]
    keys = keys | ({"log_loss": "log_loss"} if prepared.family.is_for_labels else {})
    return {name: getattr(measured.detail, key) for name, key in keys.items()}


def weights(solution: Solution) -> np.ndarray:
    """What each feature adds to each score: Θ with the covariates' rows, and any shared part."""
    shared = getattr(solution, "shared", None)
    return solution.theta if shared is None else solution.theta + shared[:, None]


def _cuts(prepared: PreparedData, solution: Solution, rule: str) -> np.ndarray | None:
    folds = None if rule in FROM_OWN_SCORES else FOLDS
    if folds and prepared.task == "labels" and not prepared.training.can_make(folds):
        raise ValueError(f"Cross-validated thresholds need at least {FOLDS} training rows.")
    return prepared.training.thresholds(solution, rule, folds=folds)

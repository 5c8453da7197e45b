"""How well a solution predicts, on the held-out rows and on its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._runtime.jobs import Job
from stnr.learning import LabelMetrics, RegressionMetrics, choose_thresholds, out_of_fold_scores
from stnr.solver import Solution

THRESHOLDS = {
    "As often as in training": "prevalence",
    "Best F1, cross-validated": "tuned",
    "Score above 0.5": "midpoint",
}
FOLDS = 5


@dataclass(frozen=True)
class Scores:
    """Headline metrics by name: "auc", "macro_f1" and "micro_f1", or "r2" and "rmse".

    Attributes
    ----------
    cuts : ndarray of shape (k,) or None
        A label is predicted where its score is above its cut.
    left_out : list of str
        Targets with one value in the held-out rows, which have no AUC or R².
    """

    held_out: dict[str, float]
    training: dict[str, float]
    cuts: np.ndarray | None
    left_out: list[str]


def score(prepared: PreparedData, solution: Solution, rule: str, job: Job) -> Scores:
    """Score any solution of the prepared data's problem. Cuts come from the training rows alone."""
    fitted, predicted = solution.predict(prepared.G_train), solution.predict(prepared.G_test)
    cuts = None
    if prepared.is_labels:
        basis = _out_of_fold(prepared, solution) if rule == "tuned" else fitted
        job.check()
        cuts = choose_thresholds(rule, prepared.Y_train, basis, fitted=fitted)
    held_out, left_out = _metrics(prepared.Y_test, predicted, cuts, prepared.target_names)
    training, _ = _metrics(prepared.Y_train, fitted, cuts, prepared.target_names)
    return Scores(held_out, training, cuts, left_out)


def _out_of_fold(prepared: PreparedData, solution: Solution) -> np.ndarray:
    G, Y = prepared.G_train, prepared.Y_train
    if len(Y) < FOLDS:
        raise ValueError(f"Cross-validated thresholds need at least {FOLDS} training rows.")
    return out_of_fold_scores(G, Y, solution.alpha, solution.beta, ridge=solution.ridge, cv=FOLDS)


def _metrics(
    Y: np.ndarray, scores: np.ndarray, cuts: np.ndarray | None, names: list[str]
) -> tuple[dict[str, float], list[str]]:
    if cuts is None:
        errors = RegressionMetrics(Y, scores, names=names)
        return {"r2": errors.r2, "rmse": errors.rmse}, errors.undefined
    labels = LabelMetrics(Y, scores, cuts, names=names)
    values = {"auc": labels.macro_auc, "macro_f1": labels.macro_f1, "micro_f1": labels.micro_f1}
    return values, labels.undefined

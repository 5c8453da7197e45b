"""How well a solution predicts, on the held-out rows and on its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sklearn import metrics

from stnr.explorer.experiment import Experiment
from stnr.explorer.jobs import Job
from stnr.solver import Solution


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


def score(experiment: Experiment, solution: Solution, rule: str, job: Job) -> Scores:
    fitted, predicted = solution.predict(experiment.G_train), solution.predict(experiment.G_test)
    cuts = np.full(fitted.shape[1], 0.5) if experiment.is_labels else None
    constant = np.ptp(experiment.Y_test, axis=0) == 0
    return Scores(
        _metrics(experiment.Y_test, predicted, cuts),
        _metrics(experiment.Y_train, fitted, cuts),
        cuts,
        [experiment.target_names[j] for j in np.flatnonzero(constant)],
    )


def _metrics(Y: np.ndarray, scores: np.ndarray, cuts: np.ndarray | None) -> dict[str, float]:
    varied = np.ptp(Y, axis=0) > 0
    if cuts is None:
        r2 = metrics.r2_score(Y[:, varied], scores[:, varied])
        return {"r2": r2, "rmse": metrics.root_mean_squared_error(Y, scores)}
    return {
        "auc": metrics.roc_auc_score(Y[:, varied], scores[:, varied]),
        "macro_f1": metrics.f1_score(Y, scores > cuts, average="macro", zero_division=0),
        "micro_f1": metrics.f1_score(Y, scores > cuts, average="micro", zero_division=0),
    }

"""The scores by which a cross-validation judges one fold's solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stnr.learning._metrics.base import ratio
from stnr.learning._metrics.counts import explained
from stnr.learning._metrics.labels import LabelMetrics
from stnr.learning._metrics.probabilities import brier_score, log_loss, probabilities
from stnr.learning._metrics.regression import RegressionMetrics
from stnr.learning._selection.folds import Split
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.thresholds import choose_thresholds
from stnr.solver import Solution
from stnr.solver._families import Family
from stnr.solver._objective import Objective

REGRESSION_SCORES = ("mse", "rmse", "r2")
RANKING_SCORES = (
    *("macro_auc", "micro_auc", "average_precision"),
    *("ranking_loss", "ranking_precision"),
)
DECISION_SCORES = ("macro_f1", "micro_f1", "hamming_loss")
PROBABILITY_SCORES = {"log_loss": log_loss, "brier_score": brier_score}
SCORES = {
    "regression": (*REGRESSION_SCORES, "scaled_mse"),
    "labels": (*RANKING_SCORES, *DECISION_SCORES, *PROBABILITY_SCORES, *REGRESSION_SCORES),
}
LOSSES = ("mse", "scaled_mse", "rmse", "ranking_loss", "hamming_loss", *PROBABILITY_SCORES)
EXPLAINED = "deviance_explained"
# A covariate's level with only zeros in a fold has an expected count of 0, and one held-out count
# there would drown the others. So no expected count is judged as less than this, beside the mean.
_LEAST_LOG_RATIO = np.log(1e-3)

# From a solution, the rows it was fitted on and the held-out rows. Higher is better.
Scorer = Callable[[Solution, Rows, Rows], float]


def score_names(task: str, family: Family) -> tuple[str, ...]:
    """The scores that can judge this loss on these targets."""
    own = (EXPLAINED, family.measure) if family.is_for_counts else (family.measure,)
    return tuple(dict.fromkeys([*SCORES[task], *own]))


def default_scoring(data: Rows, task: str, folds: list[Split]) -> str:
    """The name of the score that suits these targets."""
    if data.family.is_for_counts:
        return EXPLAINED
    if task == "regression":
        is_scaled = data.family.is_quadratic and data.target_scale is not None
        return "scaled_mse" if is_scaled else data.family.measure
    tests = (data.Y[test] for _, test in folds)
    has_auc = any(((Y == 0).any(axis=0) & (Y == 1).any(axis=0)).any() for Y in tests)
    # The AUC cannot see whether the classes' scores are comparable, which choosing one needs.
    if has_auc and not data.exclusive:
        return "macro_auc"
    return data.family.measure


def make_scorer(scoring: Any, task: str, family: Family, threshold: str) -> Scorer:
    """The scorer of this name. One that is already a `Scorer` is returned as it is."""
    if callable(scoring):
        return scoring
    if scoring not in (names := score_names(task, family)):
        raise ValueError(f"Unknown scoring {scoring!r} for {task}; choose from {names}.")
    return NamedScore(scoring, threshold) if scoring in SCORES[task] else DevianceScore(scoring)


def judged_targets(train: Rows, test: Rows) -> np.ndarray:
    """The held-out targets, without those of which the fit has seen no value, or no count.

    No choice of penalties predicts such a target better, and its error could drown the others'.
    """
    if train.family.is_for_counts:
        return np.where((train.Y > 0).any(axis=0), test.Y, np.nan)
    if not np.isnan(train.Y[0]).any():
        return test.Y
    return np.where(train.known.any(axis=0), test.Y, np.nan)


@dataclass(frozen=True)
class DevianceScore:
    """The family's own measure, negated; or the share of the training constant's that is gone.

    Where the fit weights its targets, so does the measure. The share is then the mean of two: with
    the weights, so that rare targets count; and without, which is the share that users are shown.
    """

    name: str

    def __call__(self, solution: Solution, train: Rows, test: Rows) -> float:
        Y, scores = judged_targets(train, test), test.scores(solution)
        constant = test.constant_scores(train)
        if test.family.is_for_counts:
            scores = np.maximum(scores, constant + _LEAST_LOG_RATIO)
        if self.name != EXPLAINED:
            return -_mean_deviance(test.objective, scores, Y)
        shares = [
            explained(_mean_deviance(objective, scores, Y), _mean_deviance(objective, constant, Y))
            for objective in (test.objective, replace(test.objective, target_weights=None))
        ]
        return float(np.mean(shares))


def _mean_deviance(objective: Objective, scores: np.ndarray, Y: np.ndarray) -> float:
    weights = objective.entry_weights(Y)
    counted = weights > 0
    deviances = objective.family.deviance(scores[counted], Y[counted])
    return float(ratio(weights[counted] @ deviances, weights.sum()))


@dataclass(frozen=True)
class NamedScore:
    """A metric by name, negated if it is a loss, so that higher is always better."""

    name: str
    threshold: str

    def __call__(self, solution: Solution, train: Rows, test: Rows) -> float:
        Y, scores = judged_targets(train, test), test.scores(solution)
        if self.name in PROBABILITY_SCORES:
            value = self._of_probabilities(Y, scores, test)
        elif self.name in SCORES["regression"]:
            value = self._of_values(Y, scores, test)
        else:
            cuts = self._cuts(solution, train)
            value = getattr(LabelMetrics(Y, scores, cuts, sample_weight=test.weights), self.name)
        return -value if self.name in LOSSES else value

    def _of_probabilities(self, Y: np.ndarray, scores: np.ndarray, test: Rows) -> float:
        if not test.family.is_for_labels:
            raise ValueError(
                f'The score {self.name!r} judges probabilities, which need loss="logistic".'
            )
        predicted = probabilities(scores, test.exclusive)
        return PROBABILITY_SCORES[self.name](Y, predicted, test.weights, test.exclusive)

    def _of_values(self, Y: np.ndarray, scores: np.ndarray, test: Rows) -> float:
        if test.family.is_for_labels:
            scores = probabilities(scores, test.exclusive)
        else:
            scores = test.family.inverse_link(scores)
        if test.target_scale is not None and self.name != "scaled_mse":
            Y, scores = Y * test.target_scale, scores * test.target_scale
        metrics = RegressionMetrics(Y, scores, sample_weight=test.weights)
        return getattr(metrics, self.name.removeprefix("scaled_"))

    def _cuts(self, solution: Solution, train: Rows) -> np.ndarray | None:
        """The thresholds that `predict` would use; None where the highest score wins."""
        if self.name in RANKING_SCORES or train.exclusive:
            return None
        fitted = train.scores(solution)
        return choose_thresholds(
            self.threshold, train.Y, fitted, sample_weight=train.weights, loss=train.family.name
        )

"""What a model has to beat: tuned ridge and a constant, fitted to the same rows."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import logit

from stnr.learning._pipeline.parts import Training
from stnr.learning._pipeline.tuning import Options, fit_at
from stnr.learning._selection.thresholds import MIDPOINTS


class Predictor(NamedTuple):
    """A fit, as far as measuring it goes."""

    scores: Callable[[Any, np.ndarray], np.ndarray]  # from the G and the numbers of some rows
    thresholds: Any

    @classmethod
    def of(cls, estimator: Any, training: Training) -> Self:
        thresholds = getattr(estimator, "thresholds_", None)
        return cls(lambda G, rows: training.scores(estimator, G), thresholds)


def fit_baselines(training: Training, options: Options, tuned: Any) -> dict[str, Predictor]:
    """Ridge is left out if it cannot be tuned."""
    found = {}
    if training.can_make(options.folds):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would read as if they were about the model
            found["ridge"] = Predictor.of(_ridge(training, options, tuned), training)
    constant, even_odds = _constant(training, options.loss), MIDPOINTS[options.loss]
    found["constant"] = Predictor(lambda G, rows: np.tile(constant, (len(rows), 1)), even_odds)
    return found


def _ridge(training: Training, options: Options, tuned: Any) -> Any:
    """Ridge alone, with the model's loss, folds, score and threshold rule."""
    searched = options.ridge is None
    if searched and options.rule == "best" and not (tuned.alpha_ or tuned.beta_ or options.refine):
        return tuned
    ridge = _best_pure_ridge(tuned.cv_results_) if searched else None
    return fit_at(
        training, replace(options, alpha=0.0, beta=0.0, ridge=ridge, refine=False, rule="best")
    )


def _best_pure_ridge(results: dict[str, Any]) -> float | None:
    """The search's best ridge penalty at α = β = 0, if its scores single one out."""
    pure = (results["param_alpha"] == 0) & (results["param_beta"] == 0)
    scores = np.where(pure, results["mean_test_score"], np.nan)
    best = results["param_ridge"][scores == np.fmax.reduce(scores)]
    return float(best[0]) if len(best) == 1 else None


def _constant(training: Training, loss: str) -> np.ndarray:
    """Each target's training mean, as a score."""
    known = np.count_nonzero(~np.isnan(training.Y), axis=0)
    sums = np.nansum(training.Y, axis=0)
    if loss == "logistic":
        # Half a row of each kind keeps the odds finite for a label with one class.
        return logit((sums + 0.5) / (known + 1))
    return sums / np.maximum(known, 1) * training.units

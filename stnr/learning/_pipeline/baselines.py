"""What a model has to beat: tuned ridge, the covariates alone and a constant."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from stnr.learning._pipeline.parts import Training
from stnr.learning._pipeline.tuning import Options, fit_at
from stnr.learning._selection.thresholds import midpoint

# So many times its limit, β leaves every feature out on any fold, and the covariates remain.
_PROHIBITIVE = 1e3
# A score this far below that of half a count is no estimate, but a fit running off to −∞.
_IMPOSSIBLE = 7.0
# The mean age of the rows that give the latest level, as a share of all. Fewer follow a drift more
# closely, but carry more noise.
_RECENT = 0.025


class Predictor(NamedTuple):
    """A fit, as far as measuring it goes."""

    scores: Callable[[Any, np.ndarray], np.ndarray]  # from the G and the numbers of some rows
    thresholds: Any

    @classmethod
    def of(cls, estimator: Any, training: Training) -> Self:
        thresholds = getattr(estimator, "thresholds_", None)

        def scores(G: Any, rows: np.ndarray) -> np.ndarray:
            found = training.scores(estimator, G)
            return training.plus_offset(_possible(found, training), rows)

        return cls(scores, thresholds)


def _possible(scores: np.ndarray, training: Training) -> np.ndarray:
    """Where training saw only zeros, expect half a count in all its rows together, and not none.

    One held-out count there would otherwise have a deviance that drowns all the others.
    """
    if not training.are_counts:
        return scores
    offset = np.zeros((len(training.Y), 1)) if training.offset is None else training.offset
    least = np.log(0.5) - logsumexp(offset, axis=0)
    return np.where(scores < least - _IMPOSSIBLE, least, scores)


def fit_baselines(training: Training, options: Options, tuned: Any) -> dict[str, Predictor]:
    """Ridge is left out if it cannot be tuned, and the covariates alone if there are none."""
    plain = replace(options, sparsity="entries", shared=False, refine=False, rule="best")
    fits = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would read as if they were about the model
        if training.can_make(options.folds):
            fits["ridge"] = _ridge(training, options, plain, tuned)
        if training.covariates:
            beta = _PROHIBITIVE * (tuned.beta_max_ or 1.0)
            fits["covariates"] = fit_at(training, replace(plain, alpha=0.0, beta=beta, ridge=0.0))
    found = {name: Predictor.of(fitted, training) for name, fitted in fits.items()}
    found["constant"] = _constant(training, options.loss)
    if training.ordered and training.task == "regression":
        # A model of unrelated trends beats the old mean merely by starting where the rows left off.
        ages = np.linspace(1, 0, len(training.Y))
        found["latest"] = _constant(training, options.loss, np.exp(-ages / _RECENT))
    return found


def _ridge(training: Training, options: Options, plain: Options, tuned: Any) -> Any:
    """Ridge alone, with the model's loss, covariates, folds, score and threshold rule."""
    searched = options.ridge is None and not tuned.shared
    if searched and options.rule == "best" and not (tuned.alpha_ or tuned.beta_ or options.refine):
        return tuned
    ridge = _best_pure_ridge(tuned.cv_results_) if searched else None
    return fit_at(training, replace(plain, alpha=0.0, beta=0.0, ridge=ridge))


def _best_pure_ridge(results: dict[str, Any]) -> float | None:
    """The search's best ridge penalty at α = β = 0, if its scores single one out."""
    pure = (results["param_alpha"] == 0) & (results["param_beta"] == 0)
    scores = np.where(pure, results["mean_test_score"], np.nan)
    best = results["param_ridge"][scores == np.fmax.reduce(scores)]
    return float(best[0]) if len(best) == 1 else None


def _constant(training: Training, loss: str, weights: np.ndarray | None = None) -> Predictor:
    """Each target's best single score on the training rows, beside the offset."""
    data = training.as_rows(loss).fitting(weights=weights)
    Y, known = data.Y, np.maximum(data.known.sum(axis=0), 1)
    # Half an occurrence keeps the score finite for a label with one class, or a count of none.
    if data.family.is_for_labels:
        Y = (Y * known + 0.5) / (known + 1)
    elif data.family.is_for_counts:
        Y = Y + 0.5 / known
    constant = data.objective.best_constant(Y) * training.units

    def scores(G: Any, rows: np.ndarray) -> np.ndarray:
        return training.plus_offset(np.tile(constant, (len(rows), 1)), rows)

    return Predictor(scores, None if training.task == "regression" else midpoint(loss))

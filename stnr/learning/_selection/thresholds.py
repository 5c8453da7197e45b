"""Rules that turn scores into labels."""

import numpy as np
from numpy.typing import ArrayLike

from stnr.learning._metrics.base import known_variances

THRESHOLD_RULES = ("midpoint", "prevalence", "tuned", "macro_f1", "micro_f1")
# The score at which a label is as likely present as absent.
MIDPOINTS = {"squared": 0.5, "logistic": 0.0}
# With fewer positives, the best F1 is often luck, at a cut that lets most rows through.
TUNABLE = 10


def choose_thresholds(
    rule: str,
    Y: ArrayLike,
    scores: ArrayLike,
    *,
    fitted: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    loss: str = "squared",
) -> np.ndarray:
    """Choose for each label the score above which it is predicted.

    Parameters
    ----------
    rule : {"midpoint", "prevalence", "tuned"}
        "midpoint" is 0.5. "prevalence" predicts each label as often as it occurs. "tuned"
        maximises each label's F1, if it has 10 positives or more, and is otherwise
        "prevalence". A label with one class or one score keeps the midpoint.
    Y : array of shape (n, k)
        Training labels, 0 or 1.
    scores : array of shape (n, k)
        Scores of the same rows, from a fit to 0/1 labels. Out-of-fold scores are best: a model
        that nearly interpolates scores its own training rows unlike any others. Rows of NaN are
        left out.
    fitted : array of shape (n, k), optional
        The final model's scores of these rows. They replace out-of-fold scores that vary over
        twice as much, which mostly show how the folds' intercepts differ.
    sample_weight : array of shape (n,), optional

    Returns
    -------
    array of shape (k,)
    """
    require_rule(rule)
    require_loss(loss)
    Y, scores = np.asarray(Y, dtype=float), np.asarray(scores, dtype=float)
    if Y.ndim != 2 or Y.shape != scores.shape:
        raise ValueError(
            f"Y and the scores must be matrices of one shape; got {Y.shape} and {scores.shape}."
        )
    midpoint = MIDPOINTS[loss]
    cuts = np.full(Y.shape[1], midpoint)
    if rule == "midpoint":
        return cuts
    weights = np.ones(len(Y)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    used = (weights > 0) & ~np.isnan(scores).any(axis=1)
    Y, scores, weights = Y[used], scores[used], weights[used]
    if fitted is not None:
        fitted = np.asarray(fitted, dtype=float)[used]
        spread, own = (known_variances(each, weights) for each in (scores, fitted))
        scores = np.where(spread > 4 * own, fitted, scores)
    for j, known in enumerate(~np.isnan(Y.T)):
        cuts[j] = _cut(rule, Y[known, j], scores[known, j], weights[known], midpoint)
    return cuts


def require_rule(rule: str) -> None:
    if rule not in THRESHOLD_RULES:
        raise ValueError(f"Unknown threshold rule {rule!r}; choose from {THRESHOLD_RULES}.")


def require_loss(loss: str) -> None:
    if loss not in tuple(MIDPOINTS):
        raise ValueError(f"Unknown loss {loss!r}; choose from {tuple(MIDPOINTS)}.")


def _cut(
    rule: str, truth: np.ndarray, scores: np.ndarray, weights: np.ndarray, midpoint: float
) -> float:
    """The best of the cuts that lie halfway between neighbouring distinct scores."""
    negated, level = np.unique(-scores, return_inverse=True)
    if len(negated) < 2 or truth.min() == truth.max():
        return midpoint
    positives = weights @ truth
    predicted = np.bincount(level, weights).cumsum()[:-1]
    if rule == "prevalence" or np.count_nonzero(truth) < TUNABLE:
        merit = -np.abs(predicted - positives)
        if -merit.max() > positives:  # the top scores are tied, so predicting nothing is closer
            return max(midpoint, float(scores.max()))
    else:
        merit = np.bincount(level, weights * truth).cumsum()[:-1] / (predicted + positives)
    best = merit.argmax()
    return float(-negated[best : best + 2].mean())

"""Rules that turn scores into labels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stnr.learning._inputs import family_for
from stnr.learning._metrics.base import known_variances
from stnr.learning._selection.calibration import PlattScaling

THRESHOLD_RULES = ("midpoint", "prevalence", "tuned", "macro_f1", "micro_f1")
# With fewer positives, the best F1 is often luck, at a cut that lets most rows through.
TUNABLE = 10
# With this many positives, a label's calibrated cut is trusted as much as its prevalence cut.
HALF_TRUSTED = 20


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
    rule : {"midpoint", "prevalence", "tuned", "macro_f1", "micro_f1"}
        "midpoint" is where a label is as likely present as absent. "prevalence" predicts each
        label as often as it occurs. "tuned" maximises each label's F1 on these rows.

        The other two first turn each label's scores into probabilities with a logistic curve.
        "micro_f1" cuts all labels at the one probability with the best expected micro F1.
        "macro_f1" cuts each label where its own expected F1 is best, but the rarer the label, the
        nearer it stays to "prevalence".

        Under "tuned" and "macro_f1", a label with fewer than 10 positives gets "prevalence". A
        label with one class or one score always keeps the midpoint.
    Y : array of shape (n, k)
        Training labels, 0 or 1. NaN is a missing label, which is left out.
    scores : array of shape (n, k)
        Scores of the same rows, from a fit to 0/1 labels. Out-of-fold scores are best: a model
        that nearly interpolates scores its own training rows unlike any others. Rows of NaN are
        left out.
    fitted : array of shape (n, k), optional
        The final model's scores of these rows. They replace out-of-fold scores that vary over
        twice as much, which mostly show how the folds' intercepts differ.
    sample_weight : array of shape (n,), optional
    loss : {"squared", "logistic"}, default="squared"
        The loss that gave the scores. Their midpoint is 0.5, or 0 for log-odds.

    Returns
    -------
    array of shape (k,)
    """
    check_threshold_rule(rule)
    middle = midpoint(loss)
    Y, scores = np.asarray(Y, dtype=float), np.asarray(scores, dtype=float)
    if Y.ndim != 2 or Y.shape != scores.shape:
        raise ValueError(
            f"Y and the scores must be matrices of one shape; got {Y.shape} and {scores.shape}."
        )
    cuts = np.full(Y.shape[1], middle)
    if rule == "midpoint":
        return cuts
    weights = np.ones(len(Y)) if sample_weight is None else np.asarray(sample_weight, dtype=float)
    labels = _informative_labels(Y, scores, fitted, weights)
    if rule == "micro_f1" and labels:
        cuts[list(labels)] = _micro_f1_cuts(list(labels.values()))
    else:
        cuts[list(labels)] = [_cut(rule, label, middle) for label in labels.values()]
    return cuts


def check_threshold_rule(rule: str) -> None:
    if rule not in THRESHOLD_RULES:
        raise ValueError(f"Unknown threshold rule {rule!r}; choose from {THRESHOLD_RULES}.")


def midpoint(loss: Any) -> float:
    """The score at which a label is as likely present as absent."""
    return float(family_for(loss, labels=True).link(0.5))


class _Label(NamedTuple):
    """One label, on the rows where it is known."""

    truth: np.ndarray
    scores: np.ndarray
    weights: np.ndarray


def _informative_labels(
    Y: np.ndarray, scores: np.ndarray, fitted: ArrayLike | None, weights: np.ndarray
) -> dict[int, _Label]:
    """The labels that have both classes and scores that vary, by their column."""
    used = (weights > 0) & ~np.isnan(scores).any(axis=1)
    if not used.any():
        return {}
    Y, scores, weights = Y[used], scores[used], weights[used]
    if fitted is not None:
        fitted = np.asarray(fitted, dtype=float)[used]
        spread, own = (known_variances(each, weights) for each in (scores, fitted))
        scores = np.where(spread > 4 * own, fitted, scores)
    labels = {}
    for j, known in enumerate(~np.isnan(Y.T)):
        label = _Label(Y[known, j], scores[known, j], weights[known])
        if known.any() and np.ptp(label.truth) and np.ptp(label.scores):
            labels[j] = label
    return labels


def _cut(rule: str, label: _Label, midpoint: float) -> float:
    positives = np.count_nonzero(label.truth)
    if rule == "prevalence" or positives < TUNABLE:
        return _prevalence_cut(label, midpoint)
    if rule == "tuned":
        cuts, predicted, hits = _sweep(label)
        return cuts[(hits / (predicted + label.weights @ label.truth)).argmax()]
    curve = PlattScaling.fit(*label)
    level = _best_probability(curve.probability(label.scores), label.weights)
    calibrated = np.clip(curve.score(level), label.scores.min(), label.scores.max())
    trust = positives / (positives + HALF_TRUSTED)
    return trust * calibrated + (1 - trust) * _prevalence_cut(label, midpoint)


def _prevalence_cut(label: _Label, midpoint: float) -> float:
    cuts, predicted, _ = _sweep(label)
    positives = label.weights @ label.truth
    errors = np.abs(predicted - positives)
    if errors.min() > positives:  # the top scores are tied, so predicting nothing is closer
        return max(midpoint, label.scores.max())
    return cuts[errors.argmin()]


def _micro_f1_cuts(labels: list[_Label]) -> list[float]:
    curves = [(PlattScaling.fit(*label), label.scores) for label in labels]
    pooled = np.concatenate([curve.probability(scores) for curve, scores in curves])
    level = _best_probability(pooled, np.concatenate([label.weights for label in labels]))
    # A flat curve reaches the level only very far away, which would swamp `decision_function`.
    return [
        np.clip(curve.score(level), scores.min() - np.ptp(scores), scores.max() + np.ptp(scores))
        for curve, scores in curves
    ]


def _best_probability(probabilities: np.ndarray, weights: np.ndarray) -> float:
    """The probability above which to predict, for the best expected F1.

    Predicting one more entry raises F1 just when its probability is above half of that F1.
    """
    order = np.argsort(-probabilities)
    hits = (weights * probabilities)[order].cumsum()
    return (hits / (weights[order].cumsum() + hits[-1])).max()


def _sweep(label: _Label) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cuts between distinct scores, with the weight of the rows and positives above each."""
    negated, level = np.unique(-label.scores, return_inverse=True)
    predicted = np.bincount(level, label.weights).cumsum()
    hits = np.bincount(level, label.weights * label.truth).cumsum()
    return -(negated[:-1] + negated[1:]) / 2, predicted[:-1], hits[:-1]

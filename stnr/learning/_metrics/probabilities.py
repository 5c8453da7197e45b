"""Probabilities from the scores of a logistic fit, and the two metrics that judge them.

`exclusive` says that the columns are classes, of which each row has exactly one.
"""

import numpy as np
from scipy.special import expit, log_expit, softmax

from stnr.learning._metrics.base import known_mean

# A sure and wrong answer costs −log of this, not infinity, as in scikit-learn.
_SMALLEST = np.finfo(float).eps


def probabilities(scores: np.ndarray, exclusive: bool) -> np.ndarray:
    """Each label's probability from its log-odds. Those of classes are scaled to sum to 1."""
    if not exclusive:
        return expit(scores)
    shares = softmax(log_expit(scores), axis=1)
    # Several huge scores round to the same probability; the predicted class must still lead.
    best = scores.argmax(axis=1)
    tied = np.flatnonzero(shares.argmax(axis=1) != best)
    shares[tied, best[tied]] = np.nextafter(shares[tied].max(axis=1), 1)
    return shares


def log_loss(Y: np.ndarray, P: np.ndarray, weights: np.ndarray | None, exclusive: bool) -> float:
    """The mean of −log of the probability that was given to what is true."""
    of_truth = (Y * P).sum(axis=1) if exclusive else Y * P + (1 - Y) * (1 - P)
    return known_mean(-np.log(np.maximum(of_truth, _SMALLEST)), weights)


def brier_score(Y: np.ndarray, P: np.ndarray, weights: np.ndarray | None, exclusive: bool) -> float:
    """The mean squared error of the probabilities; a row's classes are summed."""
    errors = (P - Y) ** 2
    return known_mean(errors.sum(axis=1) if exclusive else errors, weights)

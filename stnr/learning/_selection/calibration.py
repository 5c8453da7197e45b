"""A logistic curve that turns one label's scores into probabilities (Platt scaling)."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

_NEWTON_STEPS = 50
# On standardised scores. A curve must rise, so that a cut on it is also a cut on the scores.
_LEAST_SLOPE = 1e-6


class PlattScaling(NamedTuple):
    """The label is present with probability sigmoid(slope · (score − centre) + offset)."""

    centre: float
    slope: float
    offset: float

    @classmethod
    def fit(cls, truth: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> Self:
        """Fit the curve to 0/1 labels and scores that vary."""
        weights = weights / weights.mean()
        centre = np.average(scores, weights=weights)
        spread = np.sqrt(np.average((scores - centre) ** 2, weights=weights))
        positives, negatives = weights @ truth, weights @ (1 - truth)
        # Platt's softened labels keep the slope finite when the scores separate the classes.
        soft = np.where(truth == 1, (positives + 1) / (positives + 2), 1 / (negatives + 2))
        slope, offset = _logistic_line((scores - centre) / spread, soft, weights)
        if slope < _LEAST_SLOPE:
            slope, offset = _LEAST_SLOPE, logit(np.average(soft, weights=weights))
        return cls(centre, slope / spread, offset)

    def probability(self, scores: np.ndarray) -> np.ndarray:
        return expit(self.slope * (scores - self.centre) + self.offset)

    def score(self, probability: float) -> float:
        """Where the curve reaches this probability."""
        return self.centre + (logit(probability) - self.offset) / self.slope


def _logistic_line(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The slope and offset of a logistic regression on one feature, by Newton's method.

    scikit-learn's takes no soft labels, and is too slow for every label at every grid point.
    """
    design = np.array([x, np.ones(len(x))])
    line = np.array([0.0, logit(np.average(y, weights=weights))])
    for _ in range(_NEWTON_STEPS):
        p = expit(line @ design)
        gradient, curvature = design @ (weights * (p - y)), weights * (p * (1 - p) + 1e-12)
        step = np.linalg.solve((design * curvature) @ design.T + 1e-9 * np.eye(2), gradient)
        size = abs(step).max()
        line -= step / max(size, 1)  # a long step could overshoot to where the curve is flat
        if size < 1e-6:
            break
    return line[0], line[1]

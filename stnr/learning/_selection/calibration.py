"""Logistic curves that turn each label's scores into probabilities (Platt scaling)."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

_NEWTON_STEPS = 50
# The largest change of a standardised slope or an offset in one step, which keeps Newton stable.
_LARGEST_STEP = 1.0


class Calibration(NamedTuple):
    """Label j is present with probability sigmoid(slope[j] · score + offset[j])."""

    slope: np.ndarray
    offset: np.ndarray

    @classmethod
    def fit(cls, Y: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> Self:
        """Fit all labels at once. `weights` has one for each entry, and is 0 for a missing one.

        Every label must have both values, and scores that vary.
        """
        total, positives = weights.sum(axis=0), (weights * Y).sum(axis=0)
        mean = (weights * scores).sum(axis=0) / total
        spread = np.sqrt((weights * (scores - mean) ** 2).sum(axis=0) / total)
        # Platt's softened labels keep the slope finite when the scores separate the classes.
        soft = np.where(Y == 1, (positives + 1) / (positives + 2), 1 / (total - positives + 2))
        slope, offset = _logistic_lines((scores - mean) / spread, soft, weights)
        return cls(slope / spread, offset - slope * mean / spread)

    def probabilities(self, scores: np.ndarray) -> np.ndarray:
        return expit(self.slope * scores + self.offset)


def _logistic_lines(x: np.ndarray, y: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One logistic regression for each column, by Newton's method.

    scikit-learn would fit them one at a time, too slowly to run at every point of a search.
    """
    slope, offset = np.zeros(x.shape[1]), logit((w * y).sum(axis=0) / w.sum(axis=0))
    for _ in range(_NEWTON_STEPS):
        p = expit(slope * x + offset)
        residual, curvature = w * (y - p), w * p * (1 - p) + 1e-12 * w
        total = curvature.sum(axis=0)
        # Centred by the curvature, the 2 × 2 Hessian is diagonal.
        centre = (curvature * x).sum(axis=0) / total
        centred = x - centre
        slope_step = (residual * centred).sum(axis=0) / (curvature * centred**2).sum(axis=0)
        offset_step = residual.sum(axis=0) / total - centre * slope_step
        size = np.maximum(abs(slope_step), abs(offset_step))
        damping = np.maximum(size / _LARGEST_STEP, 1)
        slope, offset = slope + slope_step / damping, offset + offset_step / damping
        if size.max() < 1e-6:
            break
    return slope, offset

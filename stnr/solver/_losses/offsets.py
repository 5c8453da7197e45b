"""What centring took off G and Y, and the intercept that puts it back."""

from typing import NamedTuple

import numpy as np

from .._checks import Array

_EPSILON = float(np.finfo(float).eps)


class Offsets(NamedTuple):
    """One value for each column of G and of Y. All are zero without an intercept."""

    G: Array
    Y: Array

    def intercept(self, theta: Array) -> Array:
        return self.Y - self.G @ theta

    def rounding(self, theta: Array) -> float:
        """Return what the loss may gain because a float cannot hold the intercept exactly."""
        error = _EPSILON * (np.abs(self.Y) + np.abs(self.G) @ np.abs(theta))
        return float(error @ error) / len(error)

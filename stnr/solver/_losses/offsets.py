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

    def rounding(self, squares: Array) -> float:
        """Return what the loss may gain because a float cannot hold the intercept exactly.

        `squares` has the squared length of each row of Θ.
        """
        return (2 * _EPSILON) ** 2 * float(self.Y @ self.Y + self.G**2 @ squares) / len(self.Y)

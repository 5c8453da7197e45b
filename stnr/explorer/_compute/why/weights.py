"""What Θ is: five days of the café's records, for three of its dishes."""

import numpy as np

from stnr.explorer._compute.why import cafe

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
DISHES = ("Cookie", "Muffin", "Latte")
RECIPES = cafe.RECIPES[[cafe.DISHES.index(dish) for dish in DISHES]]

SOLD = np.array([[1.0, 2, 1], [3, 1, 4], [0, 3, 2], [4, 0, 3], [2, 2, 5]])
_SPILT = np.array([[1, 0, 1, 1], [0, -1, -1, 1], [-1, 0, -1, -1], [0, 1, -1, -1], [1, 1, 0, 0]])
USED = SOLD @ RECIPES + _SPILT


def least_squares(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """The weights with the least squared error, to the one decimal that the view shows."""
    return np.linalg.lstsq(X, Y)[0].round(1) + 0.0  # adding zero turns −0 into 0


def squared_error(X: np.ndarray, theta: np.ndarray, Y: np.ndarray) -> float:
    return float(((X @ theta - Y) ** 2).sum())

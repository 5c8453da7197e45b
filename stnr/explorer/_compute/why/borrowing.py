"""Borrowing strength: a target with few known values, fitted alone and beside the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stnr.explorer._runtime.jobs import Job
from stnr.explorer._runtime.lru import Cache
from stnr.solver import Problem

DAYS = 24
DISHES = (
    *("Cookie", "Muffin", "Brioche", "Pancake", "Scone", "Waffle"),
    *("Latte", "Cortado", "Mocha", "Cappuccino", "Flat white", "Iced latte"),
)
INGREDIENTS = ("Flour", "Eggs", "Milk", "Butter", "Sugar", "Coffee", "Cream", "Cocoa")

_PORTIONS = np.array([[1, 2, 3, 2, 1.5, 2.5] + [0] * 6, [0] * 6 + [2, 1, 1.5, 2.5, 2, 1]]).T
_MIXTURES = np.array([[2, 1, 1, 1, 1.5, 0, 0.5, 0.5], [0, 0, 2, 0, 0.5, 1, 1, 0.5]])
_UNRELATED = (7, 0, 0, 0, 4, 0, 0, 5, 0, 0, 0, 4)
_NOISE = 2.0
_ALPHA_SHARE = 0.01
_RIDGES = np.geomspace(0.01, 100, 9)
_cache = Cache(2**22)


@dataclass(frozen=True)
class Records:
    """Each day's sales and use of ingredients, above or below the usual. Flour is column 0."""

    X: np.ndarray
    Y: np.ndarray
    theta: np.ndarray

    def hide(self, days: int) -> np.ndarray:
        """Y with the flour known on only the first `days` days."""
        Y = self.Y.copy()
        Y[days:, 0] = np.nan
        return Y

    def explained(self, flour: np.ndarray) -> np.ndarray:
        """R² of flour's weights on new days without noise: the features are standard normal."""
        truth = self.theta[:, 0]
        return 1 - ((flour - truth) ** 2).sum(axis=-1) / (truth @ truth)


@dataclass(frozen=True)
class Rescue:
    """Flour's fitted weights. Row i has the flour known on i + 1 days."""

    records: Records
    alone: np.ndarray
    together: np.ndarray

    @property
    def scores(self) -> np.ndarray:
        """The R² alone in its first row, and together in its second."""
        return self.records.explained(np.array([self.alone, self.together]))


def records(seed: int, shared: bool) -> Records:
    """If not `shared`, flour's weights are as large as before, and unlike either mixture's."""
    theta = _PORTIONS @ _MIXTURES
    if not shared:
        theta[:, 0] = _UNRELATED
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(DAYS, len(DISHES)))
    return Records(X, X @ theta + _NOISE * rng.normal(size=(DAYS, len(INGREDIENTS))), theta)


def alone(data: Records, days: int) -> np.ndarray:
    """Ridge on the flour only. Its penalty is chosen against the truth, which flatters it."""
    X, y = data.X[:days], data.Y[:days, 0]
    fits = [X.T @ np.linalg.solve(X @ X.T + ridge * np.eye(days), y) for ridge in _RIDGES]
    return fits[data.explained(np.array(fits)).argmax()]


def together(data: Records, days: int) -> np.ndarray:
    """The trace norm on all the ingredients, at a fixed share of its maximum."""
    problem = Problem(data.X, data.hide(days))
    return problem.solve(_ALPHA_SHARE * problem.limits[0], 0.0, tol=1e-4).theta[:, 0]


def rescue(seed: int, shared: bool, job: Job) -> Rescue:
    def make() -> Rescue:
        data, fits = records(seed, shared), []
        for days in range(1, DAYS + 1):
            job.check()
            fits.append((alone(data, days), together(data, days)))
        return Rescue(data, *np.swapaxes(fits, 0, 1))

    return _cache.share((seed, shared), make)

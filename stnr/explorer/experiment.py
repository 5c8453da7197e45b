"""A data set split, scaled and expanded: everything that the penalties do not change."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from stnr.explorer.sources import Source
from stnr.solver import Problem

T = TypeVar("T")

DICTIONARIES = {"Linear": "linear"}
SCALINGS = {"None": "none"}
THRESHOLDS = {"Midpoint": "midpoint"}


@dataclass(frozen=True)
class Setup:
    source: Source
    train_share: float
    seed: int
    dictionary: str
    scaling: str


class Experiment:
    """Shared between visitors and threads, so never changed once it is built.

    Attributes
    ----------
    dataset : Dataset
        The rows that have every target, as they were read.
    train, test : ndarray of int
        Its rows to fit on, and those held out.
    G_train, Y_train, G_test, Y_test : ndarray or sparse matrix
        G is X imputed, scaled and expanded, by what the training rows alone show.
    feature_names, target_names : list of str
        The rows and columns of Θ.
    problem : Problem
        On the training rows, with an intercept.
    limits : (float, float)
        The maxima of α and β.
    notices : list of str
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.dataset = data = setup.source.load().drop_missing_targets()
        self.is_labels = data.task == "labels"
        self.train, self.test = split(len(data.Y), setup.train_share, setup.seed)
        self.G_train, self.G_test = data.X[self.train], data.X[self.test]
        self.Y_train, self.Y_test = data.Y[self.train], data.Y[self.test]
        self.feature_names, self.target_names = data.feature_names, data.target_names
        self.problem = Problem(self.G_train, self.Y_train, fit_intercept=True)
        # If nothing varies both are 0, and so is Θ whatever the penalties.
        self.limits = self.problem.limits if all(self.problem.limits) else (1.0, 1.0)
        self.true_theta, self.image_shape = data.true_theta, data.image_shape
        self.notices = data.notices

    def recall(self, key: Hashable) -> Any:
        """What was remembered about this experiment under a key, or None."""
        return self.setup.source.cache.get((self.setup, key))

    def remember(self, key: Hashable, value: Any) -> None:
        """Keep a value while there is room, for everybody who may see this data."""
        self.setup.source.cache.put((self.setup, key), value)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        value = self.recall(key)
        if value is None:
            self.remember(key, value := make())
        return value


def split(n: int, train_share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows to train on and rows to hold out, at least two of each."""
    if n < 4:
        raise ValueError(f"The explorer needs 4 rows or more, to hold some out; this data has {n}.")
    order = np.random.default_rng(seed).permutation(n)
    count = min(max(round(train_share * n), 2), n - 2)
    return order[:count], order[count:]

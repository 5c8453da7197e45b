"""A data set split, scaled and expanded: everything that the penalties do not change."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from stnr.data import Dataset
from stnr.explorer._compute.sources import DatasetSource
from stnr.learning import make_preprocessor, split_rows
from stnr.solver import Problem

T = TypeVar("T")

DICTIONARIES = {
    "Linear": "linear",
    "Quadratic": "polynomial",
    "Splines": "spline",
    "Gaussian RBF": "rbf",
    "Linear and RBF": "linear+rbf",
}
SCALINGS = {
    "Automatic": "auto",
    "Unit variance": "standard",
    "Largest is 1": "maxabs",
    "Tf-idf, for word counts": "tfidf",
    "None": "none",
}
MOST_CELLS = 40_000_000  # of an expanded G, since a visitor can ask for one with a click
MOST_ENTRIES = 5_000_000
MOST_TARGETS = 2000


@dataclass(frozen=True)
class Setup:
    source: DatasetSource
    train_share: float
    seed: int
    dictionary: str
    scaling: str


class PreparedData:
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
    true_theta, image_shape
        The data set's, in G's units, or None where they no longer describe Θ.
    notices : list of str
    """

    def __init__(self, setup: Setup, check: Callable[[], None] = lambda: None) -> None:
        self.setup = setup
        self.dataset = data = setup.source.load().drop_missing_targets()
        self.is_labels: bool = data.task == "labels"
        self.train, self.test = split_rows(data.Y, setup.train_share, seed=setup.seed)
        _check_expansion(setup, data.X, self.train)
        check()
        self.preprocessor = steps = make_preprocessor(setup.scaling, setup.dictionary)
        self.G_train = steps.fit_transform(data.X[self.train])
        _check_theta(self.G_train.shape[1], data.Y.shape[1])
        check()
        self.G_test = steps.transform(data.X[self.test])
        self.Y_train, self.Y_test = data.Y[self.train], data.Y[self.test]
        self.feature_names = list(steps.get_feature_names_out(data.feature_names))
        self.target_names = data.target_names
        check()
        self.problem = Problem(self.G_train, self.Y_train, fit_intercept=True)
        self.reserved_bytes = 8 * min(self.G_train.shape) ** 2  # ADMM's factor, made on first use
        # If nothing varies both are 0, and so is Θ whatever the penalties.
        self.limits = self.problem.limits if all(self.problem.limits) else (1.0, 1.0)
        self.notices = [*data.notices, *_notices(data)]
        linear, scaler = setup.dictionary == "linear", steps["scaler"]
        self.image_shape: tuple[int, int] | None = data.image_shape if linear else None
        self.true_theta: Any = None
        if linear and data.true_theta is not None and scaler.method_ != "tfidf":
            self.true_theta = data.true_theta / scaler.scale_[:, None]

    def recall(self, key: Hashable) -> Any:
        """What was remembered about this prepared data under a key, or None."""
        return self.setup.source.cache.get((self.setup, key))

    def remember(self, key: Hashable, value: Any) -> None:
        """Keep a value while there is room, for everybody who may see this data."""
        self.setup.source.cache.put((self.setup, key), value)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        value = self.recall(key)
        if value is None:
            self.remember(key, value := make())
        return value


def _check_expansion(setup: Setup, X: Any, train: np.ndarray) -> None:
    if setup.dictionary == "linear":
        return
    sample = make_preprocessor(setup.scaling, setup.dictionary).fit_transform(X[train[:5]])
    stored = sample.nnz if sparse.issparse(sample) else sample.size
    if stored / sample.shape[0] * X.shape[0] > MOST_CELLS:
        raise ValueError(
            f"That dictionary would make G {X.shape[0]:,} × {sample.shape[1]:,}, which is too "
            "large for the explorer. Try Gaussian RBF, or use stnr.Dictionary from Python."
        )


def _check_theta(h: int, k: int) -> None:
    if h * k > MOST_ENTRIES or k > MOST_TARGETS:
        raise ValueError(
            f"Θ would be {h:,} × {k:,}. The explorer takes up to {MOST_ENTRIES:,} entries and "
            f"{MOST_TARGETS:,} targets; for more, use stnr fit."
        )


def _notices(data: Dataset) -> Iterator[str]:
    if missing := data.n_missing[0]:
        yield f"Filled {missing:,} missing values with their feature's mean on the training rows."
    if data.n_train is not None:
        yield "The training and test halves were pooled, and are split again at random."

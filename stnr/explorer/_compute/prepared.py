"""A data set split, scaled and expanded: everything that the penalties do not change."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from stnr.data import Dataset
from stnr.explorer._compute.sources import DatasetSource
from stnr.learning._estimators.target_scale import HARMFUL, uneven_pair
from stnr.learning._pipeline.parts import Training, measured_rows, prepare, split
from stnr.solver import Solution
from stnr.solver._families import FAMILIES, SQUARED, Family
from stnr.solver._penalty.sparsity import SPARSITIES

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
    "Unit variance, far values held in": "clipped",
    "Tf-idf, for word counts": "tfidf",
    "None": "none",
}
TARGET_SCALINGS = {"Automatic": "auto", "Unit variance": "standard", "None": "none"}
LOSSES = {family.label: name for name, family in FAMILIES.items()}
SPARSITY_KINDS = {norm.label.capitalize(): name for name, norm in SPARSITIES.items()}
TRAIN_SHARES = 0.01, 0.95
LARGE = 20_000  # entries of Θ, past which grids are coarser and folds are fewer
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
    loss: str
    hidden_share: float
    sparsity: str = "entries"
    shared: bool = False
    ordered: bool = False
    scale_targets: str = "auto"


class PreparedData:
    """Shared between visitors and threads, so never changed once it is built.

    Attributes
    ----------
    dataset : Dataset
        As it was read.
    train, test : ndarray of int
        Its rows to fit on, and those held out.
    training : Training
        The training rows as `stnr.fit` prepares them, less the targets that are hidden.
    as_seen : Training
        The same, for measuring those rows: its data lacks the hidden targets too.
    G_train, Y_train, G_test, Y_test : ndarray or sparse matrix
        G is X imputed, scaled and expanded, by what the training rows alone show. Y is in the
        targets' own units, with NaN where a value is missing or hidden.
    task : {"regression", "labels", "classes"}
    families : list of Family
        The losses that suit the data.
    family : Family
    loss : str
        The one in effect, and its name: the one that is set if it suits, and else the first.
    rows : Rows
        The training rows with all that says how to fit them.
    n_known : int
        The entries of `Y_train` that the loss sees.
    feature_names, target_names : list of str
        The rows and columns of Θ.
    problem : Problem
        On the training rows, with an intercept. Its targets are divided by ``training.units``.
    limits : (float, float)
        The maxima of α and β.
    true_theta, image_shape
        The data set's, in G's units, or None where they no longer describe Θ.
    notices : list of str
    """

    def __init__(self, setup: Setup, check: Callable[[], None] = lambda: None) -> None:
        self.setup = setup
        self.dataset = data = setup.source.load()
        self.is_labels: bool = data.task == "labels"
        self.families, self.family = families_for(data), family_for(data, setup.loss)
        self.loss = self.family.name
        self.train, self.test = _split(setup, data)
        check_expansion(setup, data, self.train)
        check()
        self.training = training = _hide(_prepare(setup, data, self.train), setup)
        check_theta(training.G.shape[1], data.Y.shape[1])
        check()
        self.task, self.preprocessor = training.task, training.preprocessor
        self.G_train, self.G_test = training.G, training.design(self.test)
        if sparse.issparse(self.G_test):
            self.G_test = self.G_test.tocsc()  # from which columns are quickly taken
        self.Y_train: np.ndarray = training.Y * training.units
        self.as_seen = _as_seen(training) if setup.hidden_share else training
        self.Y_test: np.ndarray = data.Y[self.test]
        self.n_known: int = int(np.count_nonzero(~np.isnan(training.Y)))
        self.feature_names, self.target_names = training.basis_names, data.target_names
        check()
        self.rows = training.as_rows(self.loss)
        self.problem = self.rows.problem()
        self.reserved_bytes = 8 * min(self.G_train.shape) ** 2  # ADMM's factor, made on first use
        # If nothing varies both are 0, and so is Θ whatever the penalties.
        self.limits = self.problem.limits if all(self.problem.limits) else (1.0, 1.0)
        self.notices = [*data.notices, *_notices(setup, training, len(self.train) + len(self.test))]
        linear, scaler = setup.dictionary == "linear", self.preprocessor["scaler"]
        self.image_shape: tuple[int, int] | None = data.image_shape if linear else None
        self.true_theta: Any = None
        if linear and data.true_theta is not None and scaler.method_ != "tfidf":
            self.true_theta = data.true_theta / scaler.scale_[:, None] / training.units

    def held_out_scores(self, solution: Solution) -> np.ndarray:
        """In the targets' own units, unless the family gives its scores another meaning."""
        G, used = self.G_test, np.flatnonzero(solution.theta.any(axis=1))
        # A fit to text uses few of the words, unless its targets also share a part.
        if sparse.issparse(G) and type(solution) is Solution and 2 * len(used) < G.shape[1]:
            solution, G = replace(solution, theta=solution.theta[used]), G[:, used]
        return self.training.scores(solution, G, self.test)

    def training_scores(self, solution: Solution) -> np.ndarray:
        return self.training.scores(solution, self.G_train, self.train)

    def recall(self, key: Hashable) -> Any:
        """What was remembered about this prepared data under a key, or None."""
        return self.setup.source.cache.get((self.setup, key))

    def cached(self, key: Hashable, make: Callable[[], T], *, pass_on: bool = False) -> T:
        """A value that is kept while there is room, for everybody who may see this data."""
        value = self.recall(key)
        if value is None:
            self.setup.source.cache.put((self.setup, key), value := make(), pass_on=pass_on)
        return value


def families_for(data: Dataset) -> list[Family]:
    """The losses that suit some data. An exposure means counts."""

    def suits(family: Family) -> bool:
        if family.is_for_counts:
            return data.task != "labels" and not (data.Y < 0).any()
        return data._offset is None and (data.task == "labels" or not family.is_for_labels)

    return [family for family in FAMILIES.values() if suits(family)] or [SQUARED]


def family_for(data: Dataset, loss: str) -> Family:
    suitable = families_for(data)
    return next((family for family in suitable if family.name == loss), suitable[0])


def scaling_as_fit(data: Dataset) -> str:
    """The `scale_targets` for new data. When `stnr.fit` tunes, it scales from a smaller ratio."""
    return "standard" if data.task != "labels" and uneven_pair(data.Y, None, HARMFUL) else "auto"


def keeps_halves(setup: Setup, data: Dataset) -> bool:
    """Whether the training share is exactly that of the file's own training half."""
    return data.n_train is not None and setup.train_share == data.n_train / len(data.Y)


def _split(setup: Setup, data: Dataset) -> tuple[np.ndarray, np.ndarray]:
    if keeps_halves(setup, data):
        rows = measured_rows(data)
        return rows[rows < data.n_train], rows[rows >= data.n_train]
    return split(data, setup.train_share, seed=setup.seed, ordered=setup.ordered)


def _prepare(setup: Setup, data: Dataset, rows: np.ndarray) -> Training:
    asked = {"standard": True, "none": False}.get(setup.scale_targets)
    training = prepare(
        data,
        rows,
        scaling=setup.scaling,
        dictionary=setup.dictionary,
        scale_targets=None if data.task == "labels" else asked,
        seed=setup.seed,
        ordered=setup.ordered,
        loss=family_for(data, setup.loss).name,
    )
    return replace(training, sparsity=setup.sparsity, shared=setup.shared)


def _hide(training: Training, setup: Setup) -> Training:
    """Hide targets at random. A larger share hides the same ones, and more."""
    if not setup.hidden_share:
        return training
    hidden = np.random.default_rng([setup.seed, 1]).random(training.Y.shape) < setup.hidden_share
    Y = np.where(hidden, np.nan, training.Y)
    if np.isnan(Y).all():
        raise ValueError("That would hide every training target. Hide fewer, or train on more.")
    return replace(training, Y=Y)


def _as_seen(training: Training) -> Training:
    data = copy(training.data)
    data.Y = data.Y.copy()
    data.Y[training.rows] = np.where(np.isnan(training.Y), np.nan, data.Y[training.rows])
    return replace(training, data=data)


def check_expansion(setup: Setup, data: Dataset, train: np.ndarray) -> None:
    if setup.dictionary == "linear":
        return
    sample, X = _prepare(setup, data, train[:5]).G, data.X
    stored = sample.nnz if sparse.issparse(sample) else sample.size
    if stored / sample.shape[0] * X.shape[0] > MOST_CELLS:
        raise ValueError(
            f"That dictionary would make G {X.shape[0]:,} × {sample.shape[1]:,}, which is too "
            "large for the explorer. Try Gaussian RBF, or use stnr.learning.Dictionary from "
            "Python."
        )


def check_theta(h: int, k: int) -> None:
    """Refuse a Θ that would be too slow to solve and to draw at each move of a slider."""
    if h * k > MOST_ENTRIES or k > MOST_TARGETS:
        raise ValueError(
            f"Θ would be {h:,} × {k:,}. The explorer takes up to {MOST_ENTRIES:,} entries and "
            f"{MOST_TARGETS:,} targets; for more, use stnr fit."
        )


def _notices(setup: Setup, training: Training, used_rows: int) -> Iterator[str]:
    data = training.data
    if unused := len(data.Y) - used_rows:
        yield f"Left out {unused:,} of {len(data.Y):,} rows, which have no known target."
    if missing := int(np.isnan(data.Y).sum()):
        yield (
            f"{missing:,} of {data.Y.size:,} target values are missing. The fit and the scores "
            "use those that are known."
        )
    if training.scaled_targets and training.are_counts:
        yield "A count that varies more than the loss expects is given less weight."
    elif training.scaled_targets:
        yield "Θ is fitted to each target divided by its deviation, so that all count alike."
    if training.task == "classes":
        yield "Every row has exactly one label, so the highest score is the prediction."
    if missing := data.n_missing[0]:
        yield f"Filled {missing:,} missing values with their feature's mean on the training rows."
    if count := len(data._covariates):
        yield f"The covariates take {count:,} rows of Θ. They have no penalty, and are drawn empty."
    if keeps_halves(setup, data):
        yield "The file's own test half is held out."
    elif data.n_train is not None:
        yield "The training and test halves were pooled, and are split again."

"""The named sets, split once into training and held-out rows, for the benchmarks of tuning."""

from argparse import ArgumentParser
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

import stnr
from stnr.learning import LabelMetrics, RegressionMetrics, split_rows
from stnr.learning._metrics.counts import CountMetrics
from stnr.learning._pipeline.parts import Training, offset_of, prepare

# A set with at least this many features is trained on fewer rows, to keep a run short.
WIDE = 1000


def parser(description: str | None, rows: int) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    names = list(stnr.data.catalogue())
    parser.add_argument("sets", nargs="*", default=names, help="named sets (default: all)")
    parser.add_argument(
        "--rows",
        type=int,
        default=rows,
        help=f"most training rows of a set with {WIDE} features or more (default: {rows})",
    )
    parser.add_argument("--seed", type=int, default=0, help="seeds the split (default: 0)")
    return parser


def _some_rows(
    whole: stnr.Dataset, Y: np.ndarray, rows: np.ndarray, n_train: int | None = None
) -> stnr.Dataset:
    kept: dict[str, Any] = {key: getattr(whole, key) for key in ("task", "name", "text_features")}
    data = stnr.Dataset(whole.X[rows], Y[rows], n_train=n_train, **kept)
    data._offset = None if whole._offset is None else whole._offset[rows]
    return data


def _loss(data: stnr.Dataset) -> str:
    """The named sets of counts are those with an exposure."""
    return "squared" if data._offset is None else "poisson"


@dataclass(frozen=True)
class Split:
    """A Dataset whose first rows are for training, and its features as `stnr.fit` prepares them."""

    data: stnr.Dataset
    training: Training
    G_test: Any
    Y_test: np.ndarray

    @classmethod
    def of(cls, name: str, most_rows: int, seed: int, most_targets: int | None = None) -> "Split":
        """Train on three quarters of the rows, or on less of a wide set."""
        whole = stnr.fetch(name)
        n, h = whole.X.shape
        share, Y = 0.75, whole.Y
        if h >= WIDE:
            share, Y = min(share, most_rows / n), Y[:, :most_targets]
        train, test = split_rows(Y, share, stratify=whole.task == "labels", seed=seed)
        data = _some_rows(whole, Y, np.concatenate([train, test]), n_train=len(train))
        training = prepare(data, np.arange(len(train)), loss=_loss(data))
        return cls(data, training, training.design(np.arange(len(train), n)), Y[test])

    @cached_property
    def training_data(self) -> stnr.Dataset:
        return _some_rows(self.data, self.data.Y, self.training.rows)

    @cached_property
    def loss(self) -> str:
        return _loss(self.data)

    @cached_property
    def is_counts(self) -> bool:
        return self.training.are_counts

    @cached_property
    def offset_test(self) -> Any:
        return offset_of(self.data, np.arange(len(self.training.rows), len(self.data.Y)))

    def predictions(self, scores: np.ndarray) -> np.ndarray:
        """What `score` takes, from the held-out rows' scores without their offset.

        No count is expected below half of one in all the training rows together.
        """
        if not self.is_counts:
            return scores
        least = np.log(0.5) - logsumexp(self.training.offset)
        return np.exp(np.maximum(scores, least) + self.offset_test)

    @cached_property
    def is_labels(self) -> bool:
        return self.data.task == "labels"

    @cached_property
    def has_one_target_a_row(self) -> bool:
        return (~np.isnan(self.data.Y)).sum(axis=1).max() == 1 < self.data.Y.shape[1]

    def score(self, predictions: np.ndarray, rows: Any = slice(None)) -> float:
        """Macro AUC, deviance explained or mean R² on the held-out rows, in points.

        Where each row has one target, as in School, some targets have too few rows for an R² of
        their own. The score is then the share explained of all the variance within targets.
        """
        Y, predictions = self.Y_test[rows], predictions[rows]
        if self.is_labels:
            return 100 * LabelMetrics(Y, predictions, None).macro_auc
        if self.is_counts:
            metrics = CountMetrics(Y, predictions, offset=self.offset_test[rows])
            return 100 * metrics.deviance_explained
        if self.has_one_target_a_row:
            deviations = np.ma.masked_invalid(Y).anom(axis=0)
            return 100 * (1 - np.nansum((Y - predictions) ** 2) / (deviations**2).sum())
        return 100 * RegressionMetrics(Y, predictions).r2

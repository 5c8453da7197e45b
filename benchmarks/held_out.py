"""The named sets, split once into training and held-out rows, for the benchmarks of tuning."""

from argparse import ArgumentParser
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import stnr
from stnr.learning import LabelMetrics, RegressionMetrics, split_rows
from stnr.learning._pipeline.parts import Training, prepare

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
        order = np.concatenate([train, test])
        data = stnr.Dataset(
            whole.X[order],
            Y[order],
            task=whole.task,
            name=name,
            n_train=len(train),
            text_features=whole.text_features,
        )
        training = prepare(data, np.arange(len(train)))
        return cls(data, training, training.design(np.arange(len(train), n)), Y[test])

    @cached_property
    def is_labels(self) -> bool:
        return self.data.task == "labels"

    @cached_property
    def has_one_target_a_row(self) -> bool:
        return (~np.isnan(self.data.Y)).sum(axis=1).max() == 1 < self.data.Y.shape[1]

    def score(self, predictions: np.ndarray, rows: Any = slice(None)) -> float:
        """Macro AUC or mean R² on the held-out rows, in points.

        Where each row has one target, as in School, some targets have too few rows for an R² of
        their own. The score is then the share explained of all the variance within targets.
        """
        Y, predictions = self.Y_test[rows], predictions[rows]
        if self.is_labels:
            return 100 * LabelMetrics(Y, predictions, None).macro_auc
        if self.has_one_target_a_row:
            deviations = np.ma.masked_invalid(Y).anom(axis=0)
            return 100 * (1 - np.nansum((Y - predictions) ** 2) / (deviations**2).sum())
        return 100 * RegressionMetrics(Y, predictions).r2

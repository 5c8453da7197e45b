"""One held-out row: what was predicted for it, and which features pushed each score."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from stnr.explorer._compute.result import Result
from stnr.explorer._compute.scores import weights
from stnr.explorer._runtime.jobs import Job


@dataclass(frozen=True)
class Row:
    """Each array has an entry for each target, but for `ranking`, `values` and `scaled`.

    Attributes
    ----------
    index : int
        Its position among the held-out rows.
    ranking : ndarray of int
        All those positions, from the worst predicted to the best.
    values, scaled : ndarray
        Its row of X, and of G.
    truth, scores, predicted : ndarray
        `predicted` is 0 or 1 for labels, and otherwise in the targets' own units.
    misses : ndarray
        How wrong each prediction is, comparably between targets. NaN where the truth is unknown.
    """

    result: Result
    index: int
    ranking: np.ndarray
    values: np.ndarray
    scaled: np.ndarray
    truth: np.ndarray
    scores: np.ndarray
    predicted: np.ndarray
    misses: np.ndarray

    @property
    def place(self) -> int:
        """How many held-out rows are predicted worse."""
        return int(np.flatnonzero(self.ranking == self.index)[0])

    @property
    def telling_target(self) -> int:
        """The predicted class, or else the target that is most wrong."""
        is_class = self.result.prepared.task == "classes"
        return int(np.argmax(self.scores if is_class else np.nan_to_num(self.misses, nan=-1)))

    def pushes(self, target: int) -> np.ndarray:
        """What each column of G adds to a target's score."""
        units = self.result.prepared.training.units[target]
        return self.scaled * weights(self.result.solution)[:, target] * units


def held_out_row(result: Result, index: int, job: Job) -> Row:
    """The held-out row at a position, or the last if there are fewer."""
    prepared = result.prepared
    index = min(index, len(prepared.test) - 1)
    scores = prepared.held_out_scores(result.solution)
    job.check()
    predicted, misses = _judge(result, scores)
    return Row(
        result,
        index,
        np.argsort(-np.nanmean(misses, axis=1), kind="stable"),
        _dense_row(prepared.dataset.X, prepared.test[index]),
        _dense_row(prepared.G_test, index),
        *(each[index] for each in (prepared.Y_test, scores, predicted, misses)),
    )


def _judge(result: Result, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The predictions for all held-out rows, and how wrong each is."""
    prepared, cuts, Y = result.prepared, result.scores.cuts, result.prepared.Y_test
    if not prepared.is_labels:
        spread = np.ma.masked_invalid(Y).std(axis=0).filled(0)
        expected = prepared.family.inverse_link(scores)
        return expected, ((expected - Y) / np.where(spread > 0, spread, 1)) ** 2
    if cuts is None:  # a class must beat the best of the others
        second, first = np.sort(scores, axis=1)[:, -2:].T[:, :, None]
        predicted = np.arange(Y.shape[1]) == scores.argmax(axis=1)[:, None]
        margins = scores - np.where(predicted, second, first)
    else:
        predicted, margins = scores > cuts, scores - cuts
    # Wrong labels count first. Then comes how surely they were wrong, and last how narrowly
    # the others were right.
    against = np.tanh(np.where(Y == 1, -margins, margins)) / (2 * Y.shape[1])
    misses = np.where(predicted != Y, 1 + against, against / Y.shape[1] ** 3)
    return predicted.astype(float), np.where(np.isnan(Y), np.nan, misses)


def _dense_row(matrix: Any, row: int) -> np.ndarray:
    return matrix[[row]].toarray()[0] if sparse.issparse(matrix) else matrix[row]

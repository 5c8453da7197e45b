"""Held-out scores, each with how it moves when one independent unit of rows is left out.

Those moves give a score's standard error (the jackknife). Two models' moves on the same rows
give that of their difference, which is far smaller, since a hard row is hard for both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata
from scipy.stats import t as student

from stnr.learning._evidence.sample import Sample

LEVEL = 0.95


class Interval(NamedTuple):
    """An estimate, and the ends of its 95% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Score:
    """A figure for each of k targets, where higher is better.

    Attributes
    ----------
    values : ndarray of shape (k,)
        NaN where the rows do not define it.
    moves : ndarray of shape (units, k)
        How much each unit adds to it.
    unseen : ndarray of shape (k,)
        Variance that the moves cannot show. Ten right answers of ten do not prove perfection.
    understated : ndarray of shape (k,), or 0
        How far the figure may lie below what new rows would give, merely because these are few.
    """

    values: np.ndarray
    moves: np.ndarray
    unseen: np.ndarray
    understated: np.ndarray | float = 0.0

    def __sub__(self, other: "Score") -> "Score":
        values, moves = self.values - other.values, self.moves - other.moves
        differs = moves.any(axis=0) | (values != 0)
        return Score(values, moves, self.unseen * differs, self.understated - other.understated)

    def mean(self) -> "Score":
        """Over the targets that define it."""
        defined = ~np.isnan(self.values)
        count = defined.sum() or np.nan
        return Score(
            self.values[defined].sum(keepdims=True) / count,
            self.moves[:, defined].sum(axis=1, keepdims=True) / count,
            self.unseen[defined].sum(keepdims=True) / count**2,
            np.broadcast_to(self.understated, defined.shape)[defined].sum() / count,
        )

    def margins(self, sample: Sample) -> np.ndarray:
        """Half the width of each value's interval; infinite if there is only one unit."""
        units = len(self.moves)
        if units < 2:
            return np.full(len(self.values), np.inf)
        moves = self.moves - self.moves.mean(axis=0)
        size = np.maximum(np.abs(moves).max(axis=0), np.finfo(float).tiny)
        squares = (moves / size) ** 2
        total = np.maximum(squares.sum(axis=0), 1.0)
        # Where a few units hold most of the variance, it is known no better than from those few.
        unevenness = (squares**2).sum(axis=0) / total**2 - 1 / units
        freedom = 2 / np.maximum(unevenness, 2 / (units - 1))
        error = np.hypot(size * np.sqrt(total * (units - 1) / units), np.sqrt(self.unseen))
        margins = student.ppf((1 + LEVEL) / 2, freedom) * error * np.sqrt(sample.inflation)
        return np.where(error > np.finfo(float).tiny * units, margins, 0.0)

    def is_positive(self, sample: Sample) -> np.ndarray:
        """For each target, whether its whole interval lies above 0."""
        return self.values > self.margins(sample)


def explained(errors: np.ndarray, null_errors: np.ndarray, sample: Sample) -> Score:
    """The share of the `null_errors` that the `errors` avoid, such as R². NaN is missing."""
    above, below = sample.sums(errors), sample.sums(null_errors)
    ratio = _ratio(above.sum(axis=0), below.sum(axis=0))
    without = _ratio(above.sum(axis=0) - above, below.sum(axis=0) - below)
    # A target that only one unit has is as uncertain as its figure is large.
    lone = np.isnan(without).any(axis=0)
    # The null errors are those of a constant fitted to these very rows, which takes about one
    # unit's worth off them, and by chance often two.
    understated = 2 * ratio / np.maximum(np.count_nonzero(below, axis=0), 1)
    return Score(1 - ratio, np.nan_to_num(without - ratio), 1.0 * lone, understated)


def average(values: np.ndarray, sample: Sample) -> Score:
    """The mean of one value for each row."""
    sums, counts = sample.sums(values[:, None]), sample.sums(np.ones((len(values), 1)))
    mean = sums.sum(axis=0) / len(values)
    without = _ratio(sums.sum() - sums, len(values) - counts)
    return Score(mean, np.nan_to_num(mean - without), np.zeros(1))


def accuracy(Y: np.ndarray, scores: np.ndarray, sample: Sample) -> Score:
    """The share of rows whose highest score is that of their class."""
    right = average(Y[np.arange(len(Y)), scores.argmax(axis=1)], sample)
    return Score(right.values, right.moves, np.full(1, 1 / len(right.moves) ** 2))


def auc(Y: np.ndarray, scores: np.ndarray, sample: Sample) -> Score:
    """The chance that a row with a label outscores one without, among rows of the same turn.

    Different turns' scores come from different models, and are not comparable.
    """
    wins, pairs = np.zeros(Y.shape), np.zeros(Y.shape)
    for turn in range(sample.n_turns):
        rows = sample.turns == turn
        wins[rows], pairs[rows] = _contests(Y[rows], scores[rows])
    # Each pair is counted at both of its rows.
    values, all_pairs = _ratio(wins.sum(axis=0), pairs.sum(axis=0)), pairs.sum(axis=0) / 2
    sides = [sample.sums(pairs * (side == Y)) for side in (0, 1)]
    left = (1 - _ratio(sides[0], all_pairs)) * (1 - _ratio(sides[1], all_pairs))
    moves = _ratio(sample.sums(wins - values * pairs), all_pairs * left)
    # One more unit on each side, which ranks at random, would add this.
    counts = [np.maximum(np.count_nonzero(side, axis=0), 1) for side in sides]
    return Score(values, np.nan_to_num(moves), (1 / counts[0] ** 2 + 1 / counts[1] ** 2) / 12)


def _contests(Y: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each entry, its pairs with rows of the other kind that are in order, and all of them."""
    present, absent = Y == 1, Y == 0

    def ranks(among: np.ndarray) -> np.ndarray:
        return rankdata(np.where(among, scores, np.inf), axis=0)

    overall, positives, negatives = ranks(present | absent), present.sum(0), absent.sum(0)
    wins = present * (overall - ranks(present)) + absent * (positives - overall + ranks(absent))
    return wins, present * negatives + absent * positives


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.nan)

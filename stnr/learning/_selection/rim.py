"""Where the score is still rising at the end of an axis, and which values come after that end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stnr.learning._selection.fold import Fold
from stnr.learning._selection.grids import PENALTIES, Index, Reach
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.table import ScoreTable, over_folds

# A gain of less than this many standard errors of the score is not worth going on for.
_RISING = 0.1
# A penalty of 0 is as good as a faint one with this many rows for each feature, or where it
# leaves only this share of the error.
_PLENTY, _EXACT = 5, 0.01
# How many values an axis gains at a time. More mean fewer rounds, and more fits for a whole grid.
_MORE_VALUES = 3
# The least and the most by which each new value differs from the one before.
_STEPS = 2.5, 10.0
# The shares of its limit at which a far weaker ridge is tried, and the standard errors by which it
# must win there. One fold is noisy, so a smaller lead would often be followed in vain.
_DEPTHS, _CLEARLY = (1e-5, 1e-7, 1e-9), 2.0
# Those fits are made only if their factorisations take at most about this many multiply-adds.
_MOST_WORK = 4e9


class OpenEnd(NamedTuple):
    """An end of an axis, past which the score may be higher."""

    axis: int
    is_strong: bool


def open_ends(table: ScoreTable, best: Index, data: Rows) -> Iterator[OpenEnd]:
    """Yield the ends that a summit lies on, unless the score has levelled off there."""
    error = table.point(best).standard_error
    for d, axis in enumerate(table.axes):
        scores, at, last = _along(table, best, d), best[d], np.count_nonzero(axis) - 1
        if len(axis) < 2:
            continue
        if at == 0 and _mean(scores[0] - scores[1]) > _RISING * error:
            yield OpenEnd(d, is_strong=True)
        elif at >= last > 0:
            if axis[-1] or table.skipped == (*best[:d], last + 1, *best[d + 1 :]):
                is_open = _rise(table, best, d) > _RISING * error
            else:  # a hill may lie between the weakest value and 0 if their fits are far apart
                is_open = np.sqrt(_mean((scores[-1] - scores[last]) ** 2)) > error
            if is_open and (at == last or _may_overfit(_along(table, best, d, "loss"), data)):
                yield OpenEnd(d, is_strong=False)


def _may_overfit(losses: np.ndarray, data: Rows) -> bool:
    """Whether a faint penalty could still improve on none, from the held-out losses on its axis."""
    is_exact = _mean(losses[-1]) < _EXACT * _mean(losses[-2])
    return not is_exact and data.known.sum(axis=0).min() < _PLENTY * data.G.shape[1]


def _rise(table: ScoreTable, best: Index, d: int) -> float:
    """What the step to the weakest value above 0 gains, along one axis through this point."""
    scores, last = _along(table, best, d), np.count_nonzero(table.axes[d]) - 1
    return _mean(scores[last] - scores[last - 1])


def _along(table: ScoreTable, best: Index, d: int, field: str = "score") -> np.ndarray:
    return np.moveaxis(table.field(field), d, 2)[best[:d] + best[d + 1 :]]


def _mean(values: np.ndarray) -> float:
    return float(over_folds(values)[0])


def further(axis: np.ndarray, is_strong: bool, reach: Reach) -> np.ndarray:
    """The next values past an end, strongest first. There are none once it is at its `reach`."""
    positive = axis[axis > 0]
    step = np.clip(positive[-2] / positive[-1] if len(positive) > 1 else np.inf, *_STEPS)
    factors = step ** np.arange(1, _MORE_VALUES + 1)
    if is_strong:
        values = np.minimum(positive[0] * factors, reach.strongest)
        return np.unique(values[values > positive[0]])[::-1]
    values = positive[-1] / factors
    return values[values >= reach.weakest]


def deeper_ridge(table: ScoreTable, summit: Index, fold: Fold, limit: float) -> float | None:
    """A far weaker ridge that clearly beats the ridge line's summit on the first fold, if any.

    Smooth features such as spectra can hide a higher hill behind a long level stretch, where their
    fine detail begins to count. A climb would never cross it.
    """
    to_beat = table.field("score")[summit][0] + _CLEARLY * table.point(summit).standard_error
    found = None
    for ridge in (share * limit for share in _DEPTHS):
        if ridge < table.penalties(summit)[2] / _STEPS[1]:
            score = fold.settings.scorer(fold.solve(0.0, 0.0, ridge), fold.train, fold.test)
            if score > to_beat:
                found, to_beat = ridge, score
    return found


def is_cheap_to_probe(data: Rows) -> bool:
    """Whether the features may be smooth, and a very weak ridge costs no more than another."""
    if sparse.issparse(data.G) or not data.family.is_quadratic:
        return False
    return min(data.G.shape) ** 3 * (1 if data.known.all() else data.Y.shape[1]) <= _MOST_WORK


def advice(table: ScoreTable, best: Index, data: Rows) -> list[str]:
    """Say along which axes the score is still rising where the grid ends."""
    sentences, error = [], table.point(best).standard_error
    for d, is_strong in open_ends(table, best, data):
        axis, name = table.axes[d], PENALTIES[d]
        # The leap to 0 is worth a warning only while the score is still rising steeply.
        is_level = not is_strong and not axis[-1] and _rise(table, best, d) <= error
        if (value := axis[best[d]]) and not is_level:
            end = "strongest" if is_strong else "weakest" if axis[-1] else "weakest above 0"
            way = "larger" if is_strong else "smaller"
            sentences.append(
                f"The best {name}, {value:.3g}, is the grid's {end}: a {way} one may be better."
            )
    return sentences

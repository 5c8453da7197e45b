"""Rows that make a score mean less than it seems: alike neighbours, and a few huge errors."""

import numpy as np

from stnr.learning._evidence.sample import neighbour_correlations

# Neighbours are clearly alike from this correlation, if it is also this many standard errors.
_ALIKE, _ERRORS = 0.3, 4
# A few rows decide a score if no more than this many hold a third of its error, and each has
# this many times the others' mean: five standard deviations, which normal noise does not reach.
_FEW, _OUTSIZED = 5, 25


def alike_neighbours(Y: np.ndarray, groups: np.ndarray | None) -> float | None:
    """The targets' mean correlation from one row to the next, if it is clearly high.

    Neighbours in one group are never parted, so they do not count. Nor does a label or class by
    which the table was sorted.
    """
    pairs = np.ones(len(Y) - 1, dtype=bool) if groups is None else groups[1:] != groups[:-1]
    steps = np.diff(Y, axis=0)
    counts = (~np.isnan(steps) & pairs[:, None]).sum(axis=0)
    correlations = neighbour_correlations(Y, pairs)
    is_sorted = ((steps > 0).sum(axis=0) <= 1) | ((steps < 0).sum(axis=0) <= 1)
    has_two_values = ((Y == 0) | (Y == 1) | np.isnan(Y)).all(axis=0)
    judged = np.isfinite(correlations) & ~(is_sorted & has_two_values)
    if not judged.any():
        return None
    alike = float(np.average(correlations[judged], weights=counts[judged]))
    # Targets may be copies of each other, so they count as one.
    return alike if alike > max(_ALIKE, _ERRORS / np.sqrt(counts[judged].max())) else None


def deciding_rows(errors: np.ndarray) -> np.ndarray:
    """The few rows that hold over a third of these errors, largest first; usually none."""
    order = np.argsort(-errors, kind="stable")
    for count in range(min(_FEW, len(errors) // 4), 0, -1):
        few, rest = errors[order[:count]], errors[order[count:]]
        if few[-1] > _OUTSIZED * rest.mean() and 2 * few.sum() > rest.sum():
            return order[:count]
    return order[:0]

"""Which held-out rows may be taken as independent of each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

# More blocks of time give a narrower interval, but are less nearly independent.
_FEWEST_BLOCKS, _MOST_BLOCKS = 3, 20


@dataclass(frozen=True, eq=False)
class Sample:
    """How the held-out rows came about.

    Attributes
    ----------
    units : ndarray of int
        For each row, its independent unit, numbered from 0: the row, its group or its block.
    turns : ndarray of int
        For each row, the turn that held it out, numbered from 0.
    """

    units: np.ndarray
    turns: np.ndarray

    @property
    def n_turns(self) -> int:
        return int(self.turns.max()) + 1

    @property
    def inflation(self) -> float:
        """How much larger a variance is than the rows suggest, since the turns share their rows.

        A row that tests one turn trains all the others. This is Nadeau and Bengio's (2003) factor.
        """
        return 1 + self.n_turns / (self.n_turns - 1) if self.n_turns > 1 else 1.0

    @cached_property
    def _members(self) -> sparse.csr_array:
        n = len(self.units)
        return sparse.csr_array((np.ones(n), (self.units, np.arange(n))))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each unit's sums of the columns of `values`, without NaN."""
        return self._members @ np.where(np.isnan(values), 0.0, values)


def neighbour_correlations(values: np.ndarray, pairs: np.ndarray | None = None) -> np.ndarray:
    """Each column's correlation between a row and the next; NaN if it does not vary.

    `pairs` marks the rows whose next row counts. NaN is a missing value.
    """
    known = ~np.isnan(values)
    means = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)  # and not only by the mean's rounding
    centred = np.where(known & varies, values - means, 0.0)
    centred /= np.maximum(np.abs(centred).max(axis=0, initial=0), np.finfo(float).tiny)
    both = known[:-1] & known[1:] & (True if pairs is None else pairs[:, None])
    this, following = centred[:-1] * both, centred[1:] * both
    sizes = np.sqrt((this**2).sum(axis=0) * (following**2).sum(axis=0))
    return (this * following).sum(axis=0) / np.where(sizes > 0, sizes, np.nan)


def time_blocks(residuals: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Join units that follow each other into blocks, longer as the `residuals` change more slowly.

    A model of unrelated trends errs the same way for a long time, and so gets few blocks.
    """
    n = len(residuals)
    # Noise from row to row can hide a slow drift, which the means of short stretches still show.
    stretches = np.array_split(residuals, min(n, 2 * _MOST_BLOCKS))
    means = np.array([np.nansum(each, axis=0) / len(each) for each in stretches])
    count = int(np.clip(min(map(_independent, (residuals, means))), _FEWEST_BLOCKS, _MOST_BLOCKS))
    first_rows = np.unique(units, return_index=True)[1]
    return np.unique(first_rows[units] * count // n, return_inverse=True)[1]


def _independent(series: np.ndarray) -> float:
    """How many independent rows these are worth."""
    n, correlations = len(series), neighbour_correlations(series)
    alike = np.nansum(correlations) / max(np.isfinite(correlations).sum(), 1)
    # A short series understates its own correlation by about this much (Kendall, 1954).
    alike = np.clip(alike + (1 + 3 * alike) / n, 0, 1)
    return float(n * (1 - alike) / (1 + alike))

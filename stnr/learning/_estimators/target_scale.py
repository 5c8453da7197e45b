"""The spread of real targets and of counts: what `scale_targets` does, and when it is needed."""

from dataclasses import replace
from typing import Any

import numpy as np

from stnr.learning._metrics.base import known_means, known_variances
from stnr.learning._selection.rows import Rows
from stnr.solver._checks import is_dask

# When one target's standard deviation is this many times another's, a shared penalty starts to
# cost accuracy, and the estimators warn. `stnr.fit` scales them, if it tunes the penalties.
HARMFUL = 4
# At this ratio the targets are surely in different units, and `stnr.fit` scales them even for
# penalties that were given.
UNEVEN = 10
# With fewer known values, a target's deviation says little about its units.
_ENOUGH = 20


def deviations(Y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Each target's standard deviation over its known values; 0 if it has none."""
    # Dividing by a power of two is exact, and keeps the squares of extreme values in range.
    unit = np.ldexp(0.5, np.frexp(np.fmax.reduce(np.abs(Y), axis=0, initial=0))[1])
    return unit * np.sqrt(np.nan_to_num(known_variances(Y / unit, weights)))


def target_scale(Y: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """What to divide each target by: its standard deviation, or 1 if it does not vary."""
    return _divisors(deviations(Y, weights))


def evened(data: Rows) -> Rows:
    """The same rows, with their targets scaled or weighted to count alike under one penalty."""
    if data.family.is_for_counts:
        return data.fitting(target_weights=1 / dispersions(data))
    Y = beyond_offset(data)
    scale = (_lazy_target_scale if is_dask(Y) else target_scale)(Y, data.weights)
    scaled = replace(data, Y=data.Y / scale, target_scale=scale)
    return scaled if data.offset is None else scaled.fitting(offset=data.offset / scale)


def beyond_offset(data: Rows) -> np.ndarray:
    """What the offset leaves of real targets to be explained."""
    return data.Y if data.offset is None else data.Y - data.offset


def dispersions(data: Rows) -> np.ndarray:
    """Each count's variance about a constant rate, over what the loss expects; at least 1.

    This is Pearson's statistic. Dividing the loss by it gives the quasi-likelihood.
    """
    residual, variance = data.family.derivatives(data.constant_scores(), data.Y)
    return np.fmax(known_means(residual**2 / np.maximum(variance, 1e-100), data.weights), 1.0)


def _lazy_target_scale(Y: Any, weights: Any) -> np.ndarray:
    """`target_scale` for a complete Dask array, which is read by chunks."""
    shifted = Y - Y[0]  # so that a constant target has a deviation of exactly zero
    mean = np.average(shifted, axis=0, weights=weights)
    variances: Any = np.average((shifted - mean) ** 2, axis=0, weights=weights)
    return _divisors(np.sqrt(variances.compute()))


def uneven_pair(Y: np.ndarray, weights: np.ndarray | None, ratio: float) -> tuple[int, int] | None:
    """The targets of the least and of the most spread, if they differ by over `ratio`."""
    spread, counts = deviations(Y, weights), (~np.isnan(Y)).sum(axis=0)
    judged = np.flatnonzero((spread > 0) & (counts >= min(_ENOUGH, counts.max())))
    if not len(judged):
        return None
    least, most = judged[spread[judged].argmin()], judged[spread[judged].argmax()]
    return (int(least), int(most)) if spread[most] > ratio * spread[least] else None


def _divisors(spread: np.ndarray) -> np.ndarray:
    return np.where(spread > 0, spread, 1.0)

"""The spread of real targets: what `scale_targets` divides by, and when it is needed."""

from typing import Any

import numpy as np

from stnr.learning._metrics.base import known_variances

# When one target's standard deviation is this many times another's, a shared penalty starts to
# cost accuracy, and the estimators warn.
HARMFUL = 4
# At this ratio the targets are surely in different units, and `stnr.fit` scales them unasked.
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


def lazy_target_scale(Y: Any, weights: Any) -> np.ndarray:
    """The same for a complete Dask array, which is read by chunks."""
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


def are_uneven(Y: np.ndarray, weights: np.ndarray | None = None) -> bool:
    """Whether the targets should be scaled before they share a penalty."""
    return uneven_pair(Y, weights, UNEVEN) is not None


def _divisors(spread: np.ndarray) -> np.ndarray:
    return np.where(spread > 0, spread, 1.0)

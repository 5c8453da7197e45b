"""Warnings for data on which an estimator's defaults do harm."""

import warnings
from collections.abc import Sequence

import numpy as np

from stnr.learning._estimators.target_scale import (
    HARMFUL,
    beyond_offset,
    deviations,
    dispersions,
    uneven_pair,
)
from stnr.learning._selection.rows import Rows

# From the user's call of `fit`, through one method of the estimator, to here.
_STACK = 4
_NAMES_SHOWN = 5


class UnevenTargetsWarning(UserWarning):
    """The targets differ so much in spread that the small ones are shrunk away."""


class EmptyLabelWarning(UserWarning):
    """The penalties leave some labels without any coefficient."""


def warn_of_uneven_targets(data: Rows, names: Sequence[str]) -> None:
    if data.family.is_for_counts:
        spread, what = dispersions(data), "dispersion"
        is_uneven = spread.max() > HARMFUL**2 * spread.min()
        pair = (int(spread.argmin()), int(spread.argmax())) if is_uneven else None
    else:
        Y, what = beyond_offset(data), "standard deviation"
        spread, pair = deviations(Y, data.weights), uneven_pair(Y, data.weights, HARMFUL)
    if pair is None:
        return
    least, most = pair
    warnings.warn(
        f"The targets are on different scales: the {what} of target {names[most]} is "
        f"{spread[most]:.3g}, and that of target {names[least]} is {spread[least]:.3g}. One "
        "penalty for all shrinks the small ones away. Set scale_targets=True to treat them alike.",
        UnevenTargetsWarning,
        stacklevel=_STACK,
    )


def warn_of_empty_labels(theta: np.ndarray, data: Rows, names: Sequence[str]) -> None:
    """Name the labels that could be learnt, having both values, but whose score is constant."""
    varies = deviations(data.Y, data.weights) > 0
    empty = np.flatnonzero(varies & ~theta.any(axis=0))
    if not len(empty) or not theta.any() or data.shared:
        return
    shown = ", ".join(names[j] for j in empty[:_NAMES_SHOWN]) + ", ..." * (
        len(empty) > _NAMES_SHOWN
    )
    kind = "classes" if data.exclusive else "labels"
    warnings.warn(
        f"No coefficient is left for {len(empty)} of the {len(varies)} {kind} ({shown}), so every "
        f"row gets the same score for them. The l1 penalty removes rare {kind} first: a smaller "
        "beta keeps them.",
        EmptyLabelWarning,
        stacklevel=_STACK,
    )

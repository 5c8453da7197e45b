"""Held-out metrics for counts."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stnr.learning._inputs import checked_offset, without_unexposed
from stnr.learning._metrics.base import known_mean, known_means, ratio
from stnr.learning._metrics.regression import RegressionMetrics
from stnr.solver._families import get_family
from stnr.solver._objective import Objective

# An expected count of zero would make the deviance of a single count infinite.
_LEAST_EXPECTED = 1e-300


class CountMetrics(RegressionMetrics):
    """The deviance of expected counts, and the share of a constant rate's that they explain.

    As with R², the constant is the best one for these very rows, beside their `offset`.
    The other arguments are those of `RegressionMetrics`.

    Attributes
    ----------
    deviance : float
        The mean over the known counts.
    deviance_explained : float
        Of all the targets together: a rare one has too little deviance for a steady share.
    """

    _SUMMARY: tuple[str, ...] = ("deviance_explained", "deviance", "rmse")

    def __init__(
        self,
        Y: Any,
        expected: Any,
        *,
        offset: Any = None,
        loss: str = "poisson",
        names: Sequence[str] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(Y, expected, names=names, sample_weight=sample_weight)
        family, Y = get_family(loss), self._Y
        family.check(Y)
        if offset is not None:
            Y, offset = without_unexposed(Y, checked_offset(offset, Y.shape), family)
        constant = Objective(family=family, weights=self._weights, offset=offset).best_constant(Y)
        fitted = family.link(np.maximum(self._scores, _LEAST_EXPECTED))
        self._deviances = family.deviance(fitted, Y)
        self._null = family.deviance(
            constant + (np.zeros(Y.shape) if offset is None else offset), Y
        )

    @property
    def deviance(self) -> float:
        return known_mean(self._deviances, self._weights)

    @property
    def deviance_explained(self) -> float:
        return float(explained(self.deviance, known_mean(self._null, self._weights)))

    @cached_property
    def _explained(self) -> np.ndarray:
        return explained(*(known_means(d, self._weights) for d in (self._deviances, self._null)))

    @property
    def undefined(self) -> list[str]:
        return self._named(self._explained)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each target."""
        figures = {
            "deviance_explained": self._explained,
            "deviance": known_means(self._deviances, self._weights),
            "rmse": np.sqrt(self._errors),
        }
        return self._table(figures, "target")


def explained(deviance: Any, null: Any) -> np.ndarray:
    """The share of a constant's mean deviance that is gone; NaN if that is only rounding."""
    return 1 - ratio(deviance, np.where(null > 1e-12, null, 0))

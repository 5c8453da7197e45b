"""Held-out metrics for real targets."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stnr.learning._metrics.base import Metrics, defined_mean, known_means, known_variances, ratio


class RegressionMetrics(Metrics):
    """Multi-output regression metrics, each averaged uniformly over the outputs.

    Parameters
    ----------
    Y, predictions : arrays of shape (n, k) or (n,)
        NaN in Y is a missing value, and each output is judged on its known ones.
    names : sequence of str, optional
        Output names; by default a DataFrame's columns.
    sample_weight : array of shape (n,), optional

    Attributes
    ----------
    r2, rmse, mse : float
    n_known : array of shape (k,)
        How many values of each output are known.
    undefined : list of str
        Outputs that are constant or never known, which have no R² and are left out of it.
    """

    _SUMMARY: tuple[str, ...] = ("r2", "rmse")

    def __init__(
        self,
        Y: Any,
        predictions: Any,
        *,
        names: Sequence[str] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(Y, predictions, names, sample_weight)
        self._errors = known_means((self._Y - self._scores) ** 2, self._weights)

    @cached_property
    def _r2(self) -> np.ndarray:
        return 1 - ratio(self._errors, known_variances(self._Y, self._weights))

    @property
    def r2(self) -> float:
        return defined_mean(self._r2)

    @property
    def rmse(self) -> float:
        return defined_mean(np.sqrt(self._errors))

    @property
    def mse(self) -> float:
        return defined_mean(self._errors)

    @property
    def undefined(self) -> list[str]:
        return self._named(self._r2)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each output."""
        return self._table({"r2": self._r2, "rmse": np.sqrt(self._errors)}, "target")

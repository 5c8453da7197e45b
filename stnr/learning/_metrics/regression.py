"""Held-out metrics for real targets."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stnr.learning._metrics.base import Metrics, defined_mean, ratio


class RegressionMetrics(Metrics):
    """Multi-output regression metrics, each averaged uniformly over the outputs.

    Parameters
    ----------
    Y, predictions : arrays of shape (n, k) or (n,)
    names : sequence of str, optional
        Output names; by default a DataFrame's columns.
    sample_weight : array of shape (n,), optional

    Attributes
    ----------
    r2, rmse, mse : float
    undefined : list of str
        Constant outputs, which have no R² and are left out of it.
    """

    _SUMMARY = ("r2", "rmse")

    def __init__(
        self,
        Y: Any,
        predictions: Any,
        *,
        names: Sequence[str] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> None:
        super().__init__(Y, predictions, names, sample_weight)
        self._errors = self._row_mean((self._Y - self._scores) ** 2)

    @cached_property
    def _r2(self) -> np.ndarray:
        # Measured from one of its own values, a constant output has a variance of exactly zero.
        shifted = self._Y - self._Y[self._weights.argmax()]
        return 1 - ratio(self._errors, self._row_mean((shifted - self._row_mean(shifted)) ** 2))

    @property
    def r2(self) -> float:
        return defined_mean(self._r2)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self._errors).mean())

    @property
    def mse(self) -> float:
        return float(self._errors.mean())

    @property
    def undefined(self) -> list[str]:
        return self._named(self._r2)

    def table(self) -> pd.DataFrame:
        """One row of metrics for each output."""
        columns = {"r2": self._r2, "rmse": np.sqrt(self._errors)}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="target"))

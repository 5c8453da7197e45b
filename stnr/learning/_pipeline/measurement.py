"""How well some rows are predicted."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from stnr.learning._metrics.counts import CountMetrics
from stnr.learning._metrics.labels import LabelMetrics
from stnr.learning._metrics.regression import RegressionMetrics


@dataclass(frozen=True)
class Measurement:
    """The metrics of some rows, over their known targets."""

    detail: LabelMetrics | RegressionMetrics
    accuracy: float | None = None  # for classes

    @cached_property
    def metrics(self) -> dict[str, float]:
        """Every overall metric, under the names that `stnr fit --json` gives them."""
        return (
            {} if self.accuracy is None else {"accuracy": self.accuracy}
        ) | self.detail.summary()

    @property
    def of_targets(self) -> str:
        """The main column of `table`."""
        if isinstance(self.detail, CountMetrics):
            return "deviance_explained"
        return "auc" if isinstance(self.detail, LabelMetrics) else "r2"

    @property
    def main_name(self) -> str:
        """The metric that the evidence is of."""
        if self.accuracy is not None:
            return "accuracy"
        return "macro_auc" if self.of_targets == "auc" else self.of_targets

    @property
    def main(self) -> float:
        return getattr(self.detail, self.main_name) if self.accuracy is None else self.accuracy

    @property
    def table(self) -> pd.DataFrame:
        """A row of metrics for each target."""
        return self.detail.table()

    @property
    def undefined(self) -> list[str]:
        """The targets that do not vary over these rows, and so have no AUC or R²."""
        return self.detail.undefined

    @property
    def known(self) -> int:
        return int(self.detail.n_known.sum())

"""The result of `stnr.fit`."""

from copy import deepcopy
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from stnr._console import for_console, printable
from stnr.learning._evidence.evidence import Evidence
from stnr.learning._pipeline import facts, report_html, report_plots, report_text
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.turns import feature_theta

TOP = 3


class Report:
    """A fitted model, how well it predicts, and what it uses. Get one from `stnr.fit`.

    It prints as `stnr fit` does, and shows as tables and plots in a notebook.

    Attributes
    ----------
    model : Model
        It takes raw features, and can be saved.
    estimator : one of the four estimators
        The same fit, which takes G: ``model.preprocessor.transform(X)``. If penalties were
        searched, it is a cross-validating one, with the results of that search.
    evidence : named tuple, or None if no rows were held out
        What to believe. `score`, `over_constant` and `over_ridge` are the main metric and its
        gains over the two baselines, each with an `estimate` and a 95% interval from `low` to
        `high`. `confirmed_patterns` counts the patterns that held-out rows bear out, and `n_rows`
        those rows: all of them, where the data is small enough to rotate the holdout.
    metrics : dict of str to float
        On the first turn's held-out rows, from a fit that did not see them. Empty if there are
        none.
    notices : list of str
        What was assumed while reading the data, and what calls for care in the fit.
    held_out : ndarray of int
        The rows that the metrics are of.
    stability : ndarray of shape (k, h), or None
        How often each coefficient's sign recurred, if it was asked for.
    """

    evidence: Evidence | None = None
    _predictions: dict[str, np.ndarray] | None = None

    def __init__(self, found: Findings, notices: list[str]) -> None:
        held, weighing = found.held_out, found.weighing
        self.model, self.estimator, self.notices = found.model, found.estimator, notices
        self.metrics = dict(held.measurements["model"].metrics) if held else {}
        self.held_out = held.rows if held else np.empty(0, dtype=int)
        self.stability = found.stability
        self._facts, self._effects = facts.describe(found), found.effects
        self._basis_names, self._ridge_targets = found.training.basis_names, None
        if weighing:
            self.evidence, self._predictions = weighing.evidence, weighing.predictions
            self._ridge_targets = facts.ridge_targets(weighing)

    def to_dict(self, top: int = TOP) -> dict[str, Any]:
        """What `stnr fit --json` prints, with each target's `top` strongest features."""
        if not isinstance(top, Integral) or top < 0:
            raise ValueError(f"top must be a whole number of at least 0; got {top!r}.")
        found = deepcopy(facts.SINCE_RELEASE | self._facts)
        strongest = facts.strongest(self._effects, self._basis_names, self.stability, top)
        for target, features in zip(found["targets"], strongest, strict=True):
            target["strongest"] = features
        return found | {"notices": list(self.notices)}

    def __str__(self) -> str:
        return for_console(report_text.as_text(self.to_dict()))

    def __repr__(self) -> str:
        notes = "".join(f"note: {printable(notice)}\n" for notice in self.notices)
        return for_console(notes) + str(self)

    def _repr_html_(self) -> str:
        return report_html.as_html(self._sections().values())

    def _sections(self) -> dict[str, str]:
        """The HTML of each part, by name and in order."""
        return report_html.sections(self.to_dict(), self._plots().values())

    def _page(self) -> str:
        """The whole report as one HTML document, which needs no network."""
        return report_html.as_page(self._facts["data"]["name"], self._repr_html_())

    def _figures(self) -> dict[str, str]:
        """Each plot as the text of an SVG file."""
        return {name: report_plots.standalone(svg) for name, svg in self._plots().items()}

    def _plots(self) -> dict[str, str]:
        theta = feature_theta(self.model)
        return report_plots.plots(self.to_dict(), theta, self._basis_names, self._ridge_targets)

    def _held_out_table(self) -> pd.DataFrame:
        """Each held-out row's turn, targets and predictions, indexed by its number from 1."""
        if (held := self._predictions) is None:
            return pd.DataFrame()
        model, columns = self.model, {"turn": held["turns"] + 1}
        Y, scores, margins = held["Y"], held["scores"], held["margins"]
        if model.task == "classes":
            decode = model._coding().decode
            columns |= {"class (true)": decode(Y), "class (predicted)": decode(scores)}
        for j, name in enumerate(model.target_names):
            if model.task != "classes":
                is_label = model.task == "labels"
                expected = model._family.inverse_link(scores[:, j])
                predicted = 1 * (margins[:, j] > 0) if is_label else expected
                columns |= {f"{name} (true)": Y[:, j], f"{name} (predicted)": predicted}
            if model.task != "regression":
                columns[f"{name} (score)"] = scores[:, j]
        return pd.DataFrame(columns, pd.Index(held["rows"] + 1, name="row")).sort_index()

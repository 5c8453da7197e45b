"""The result of `stnr.fit`."""

from copy import deepcopy
from numbers import Integral
from typing import Any

import numpy as np

from stnr._console import for_console, printable
from stnr.learning._pipeline import facts, report_html, report_text
from stnr.learning._pipeline.facts import Findings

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
    metrics : dict of str to float
        On the held-out rows, from a fit that did not see them. Empty if none were held out.
    notices : list of str
        What was assumed while reading the data, and what calls for care in the fit.
    held_out : ndarray of int
        The rows that the metrics are of.
    stability : ndarray of shape (k, h), or None
        How often each coefficient's sign recurred, if it was asked for.
    """

    def __init__(self, found: Findings, notices: list[str]) -> None:
        held = found.held_out
        self.model, self.estimator, self.notices = found.model, found.estimator, notices
        self.metrics = dict(held.measurement.metrics) if held else {}
        self.held_out = held.rows if held else np.empty(0, dtype=int)
        self.stability = found.stability
        self._facts, self._effects = facts.describe(found), found.effects
        self._basis_names = found.training.basis_names
        ridge = held.baselines.get("ridge") if held else None
        self._ridge_targets = facts.plain(ridge.table.to_dict("records")) if ridge else None

    def to_dict(self, top: int = TOP) -> dict[str, Any]:
        """What `stnr fit --json` prints, with each target's `top` strongest features."""
        if not isinstance(top, Integral) or top < 0:
            raise ValueError(f"top must be a whole number of at least 0; got {top!r}.")
        found = deepcopy(self._facts)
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
        theta = self.model._penalised_theta
        return report_html.as_html(self.to_dict(), theta, self._basis_names, self._ridge_targets)

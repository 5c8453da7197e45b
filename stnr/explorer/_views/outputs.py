"""One target at a time: its held-out scores, its ROC curve and its strongest features."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param

from stnr.explorer._compute.result import Result
from stnr.explorer._figures.outputs import Curve, OutputsFigure, roc
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.text import defined, html, number, percent, table
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View
from stnr.learning import LabelMetrics, RegressionMetrics

MOST_CURVES, MOST_DOTS, MOST_FEATURES, MOST_ROWS = 30, 1000, 20, 200
_COLUMNS: dict[str, tuple[str, Any, str]] = {
    "positives": ("Rows", "{:,.0f}".format, "Held-out rows that have the label."),
    "auc": ("AUC", percent, "The chance that a row with the label scores above one without."),
    "precision": ("Prec.", percent, "Precision: the share of the predicted rows that have it."),
    "recall": ("Recall", percent, "The share of the rows with the label that are predicted."),
    "f1": ("F1", percent, "The harmonic mean of precision and recall."),
    "r2": ("R²", number, "The share of the target's variance that is explained."),
    "rmse": ("RMSE", number, "The root of the mean squared error."),
}


class OutputsControls(param.Parameterized):
    target = param.Integer(0, bounds=(0, None))


@dataclass(frozen=True)
class Report:
    metrics: pd.DataFrame
    chosen: Curve  # the ROC curve, or true and predicted values
    others: list[Curve]


def report(result: Result, target: int, job: Job) -> Report:
    prepared = result.prepared
    Y, scores, names = (
        prepared.Y_test,
        result.solution.predict(prepared.G_test),
        prepared.target_names,
    )
    if not prepared.is_labels:
        rows = slice(None, None, -(-len(Y) // MOST_DOTS))
        return Report(
            RegressionMetrics(Y, scores, names=names).table(),
            (Y[rows, target], scores[rows, target]),
            [],
        )
    others = [roc(Y[:, j], scores[:, j]) for j in range(min(len(names), MOST_CURVES))]
    job.check()
    metrics = LabelMetrics(Y, scores, result.scores.cuts, names=names).table()
    return Report(metrics, roc(Y[:, target], scores[:, target]), others)


class OutputsView(View):
    def build(self) -> Any:
        self._controls, self._slot = self.state.controls("outputs", OutputsControls), self.slot()
        self._figure, self._metrics, self._features = (
            OutputsFigure(),
            Text(classes="scroll"),
            Text(classes="scroll"),
        )
        self._menu = styled(pn.widgets.Select, label="Choose one", options={"": 0})
        menu = box(self._menu, classes="toolbar")
        self._cards = (
            Card(defined("Each target", "Scores on the held-out rows."), menu, self._metrics),
            Card("The chosen target", self._figure.plot),
            Card(
                defined("Its strongest features", "The largest entries of its column of Θ."),
                self._features,
            ),
        )
        self.watch(self._choose, "value", on=self._menu)
        self.watch(self._request, "target", on=self._controls)
        self.follow(self._request, "result")
        metrics, *rest = (card.layout for card in self._cards)
        return box(metrics, box(*rest), classes="row")

    @property
    def _target(self) -> int:
        return min(self._controls.target, len(self.state.result.prepared.target_names) - 1)

    def _choose(self) -> None:
        if self._menu.value != self._target:
            self._controls.target = self._menu.value

    def _request(self) -> None:
        result, target = self.state.result, self._target
        options = {name: j for j, name in enumerate(result.prepared.target_names)}
        self._menu.param.update(options=options, value=target)
        self._features.set(_strongest(result, target))
        self._cards[0].heading.stale = self._cards[1].heading.stale = True
        self._slot.submit(partial(report, result, target), partial(self._show, result, target))

    def _show(self, result: Result, target: int, found: Report) -> None:
        if result.prepared.is_labels:
            self._figure.show_curves(
                found.chosen, found.others, found.metrics.index[: len(found.others)]
            )
            caption = "Its ROC curve, with the others in grey. Guessing follows the diagonal."
            if not len(found.chosen[0]):
                caption = "It has one class in the held-out rows, and so no ROC curve."
        else:
            self._figure.show_dots(*found.chosen)
            caption = "Held-out rows. Perfect predictions lie on the diagonal."
        self._cards[1].describe(caption=caption)
        self._cards[0].describe(f"the first {MOST_ROWS}" if len(found.metrics) > MOST_ROWS else "")
        self._metrics.set(_table(found.metrics, target))
        self._cards[0].heading.stale = self._cards[1].heading.stale = False


def _table(metrics: pd.DataFrame, target: int) -> object:
    columns = {key: column for key, column in _COLUMNS.items() if key in metrics}
    rows = [
        [
            html("<b>▸ {}</b>", name) if j == target else name,
            *(
                defined(write(row[key]), meaning, f"{key}-{j}")
                for key, (_, write, meaning) in columns.items()
            ),
        ]
        for j, (name, row) in enumerate(metrics[:MOST_ROWS].iterrows())
    ]
    return table(["", *(defined(label, meaning) for label, _, meaning in columns.values())], rows)


def _strongest(result: Result, target: int) -> object:
    column = result.solution.theta[:, target]
    order = np.argsort(-np.abs(column), kind="stable")[
        : min(MOST_FEATURES, np.count_nonzero(column))
    ]
    if not len(order):
        return html(
            '<p class="muted">Its column of Θ is all zero, so every row gets the same score.</p>'
        )
    bar = '<span class="swatch {}" style="width: {:.1f}em"></span>'
    rows = [
        [
            result.prepared.feature_names[i],
            html(
                bar,
                "positive" if column[i] > 0 else "negative",
                5 * abs(column[i] / column[order[0]]),
            ),
            defined(
                number(column[i]), "Its weight, for the feature as it is scaled.", f"weight-{place}"
            ),
        ]
        for place, i in enumerate(order)
    ]
    return table([], rows)

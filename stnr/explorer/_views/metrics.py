"""Scores on the held-out rows, beside those on the training rows."""

import math
from typing import Any

from stnr.explorer._compute.scores import Scores
from stnr.explorer._ui.text import defined, html, listing, number, percent, table
from stnr.explorer._ui.widgets import Card, Text
from stnr.explorer._views.base import View

METRICS = {
    "auc": (
        "AUC",
        "The chance that a row with a label scores above one without, averaged over the labels. "
        "Guessing gives 50%.",
    ),
    "macro_f1": (
        "Macro F1",
        "The harmonic mean of precision and recall, averaged over the labels, so rare ones count.",
    ),
    "micro_f1": (
        "Micro F1",
        "The harmonic mean of precision and recall over all decisions, so common labels dominate.",
    ),
    "r2": ("R²", "The share of a target's variance that is explained, averaged over the targets."),
    "rmse": ("RMSE", "The root of a target's mean squared error, averaged. Lower is better."),
}


class MetricsView(View):
    def build(self) -> Any:
        self._table = Text(classes="scores")
        title = defined("Prediction", "How well Θ predicts rows that took no part in fitting it.")
        self._card = Card(title, self._table, classes="metrics")
        self._card.describe(caption="Far better on training rows means overfitting.")
        self.follow(self._update, "result")
        return self._card.layout

    def _update(self) -> None:
        scores = self.state.result.scores
        rows = [_row(name, scores) for name in scores.held_out]
        self._table.set(table(["", "", "held out", "training"], rows) + _left_out(scores))


def _row(name: str, scores: Scores) -> list[object]:
    label, meaning = METRICS[name]
    value, written = scores.held_out[name], number if name in ("r2", "rmse") else percent
    meter = html('<span class="meter"><span style="width: {:.1%}"></span></span>', max(value, 0))
    return [
        defined(label, meaning),
        meter if name != "rmse" and math.isfinite(value) else "",
        defined(html("<b>{}</b>", written(value)), f"On held-out rows. {meaning}", name),
        defined(written(scores.training[name]), f"On training rows. {meaning}", f"training-{name}"),
    ]


def _left_out(scores: Scores) -> str:
    if not scores.left_out:
        return ""
    metric, why = ("R²", "one value") if scores.cuts is None else ("AUC", "one class")
    note = f"{metric} leaves out {listing(scores.left_out, 3)}: {why} in the held-out rows."
    return html('<p class="muted">{}</p>', defined(note, listing(scores.left_out, 60), "left-out"))

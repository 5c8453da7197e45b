"""Scores on the held-out rows, beside those on the training rows."""

import math
from typing import Any

from stnr._words import listing
from stnr.explorer._compute.result import Result, once_for_all
from stnr.explorer._compute.scores import LOWER_IS_BETTER, Scores
from stnr.explorer._ui.text import defined, html, number, percent, table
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
    "accuracy": ("Accuracy", "The share of rows whose highest score is for their own class."),
    "log_loss": (
        "Log loss",
        "Minus the mean logarithm of the probability given to what is true. Lower is better.",
    ),
    "r2": ("R²", "The share of a target's variance that is explained, averaged over the targets."),
    "deviance_explained": (
        "Explained",
        "The share of the deviance that is gone, against a constant rate: R² for counts.",
    ),
    "rmse": ("RMSE", "The root of a target's mean squared error, averaged. Lower is better."),
}


def shown_metrics(scores: Scores) -> list[str]:
    """The names worth a row. For classes, micro F1 would only repeat the accuracy."""
    return [n for n in scores.held_out if n != "micro_f1" or "accuracy" not in scores.held_out]


def written(name: str, value: float) -> str:
    return number(value) if name in ("r2", *LOWER_IS_BETTER) else percent(value)


class MetricsView(View):
    def build(self) -> Any:
        self._table = Text(classes="scores")
        title = defined("Prediction", "How well Θ predicts rows that took no part in fitting it.")
        self._card = Card(title, self._table, classes="metrics")
        self.follow(self._describe, "unfolded")
        self.follow(self._update, "result")
        return self._card.layout

    def _describe(self) -> None:
        self._card.describe(caption=self.hint("Far better on training rows means overfitting."))

    def _update(self) -> None:
        self._table.set(_scores(self.state.result))


@once_for_all
def _scores(result: Result) -> object:
    rows = [_row(name, result.scores) for name in shown_metrics(result.scores)]
    return table(["", "", "held out", "training"], rows) + _ignored(result) + _left_out(result)


def _row(name: str, scores: Scores) -> list[object]:
    label, meaning = METRICS[name]
    value, training = scores.held_out[name], written(name, scores.training[name])
    meter = html('<span class="meter"><span style="width: {:.1%}"></span></span>', max(value, 0))
    return [
        defined(label, meaning),
        meter if name not in LOWER_IS_BETTER and math.isfinite(value) else "",
        defined(html("<b>{}</b>", written(name, value)), f"On held-out rows. {meaning}", name),
        defined(training, f"On training rows. {meaning}", f"training-{name}"),
    ]


def _ignored(result: Result) -> str:
    ignored, k = result.scores.ignored, len(result.prepared.target_names)
    if not ignored:
        return ""
    kind = "label" if result.prepared.is_labels else "target"
    which = f"{len(ignored):,} of {k:,} {kind}s" if len(ignored) < k else f"every {kind}"
    meaning = (
        f"Θ's column is all zero for {listing(ignored, 12)}, so every row gets the same score. "
        "Lower β, or train on more rows."
    )
    return html('<p class="bad">{}</p>', defined(f"Θ ignores {which}.", meaning, "ignored"))


def _left_out(result: Result) -> str:
    scores = result.scores
    if not scores.left_out or result.prepared.family.is_for_counts:  # counts are scored together
        return ""
    metric, why = ("AUC", "one class") if result.prepared.is_labels else ("R²", "one value")
    note = f"{metric} leaves out {listing(scores.left_out, 3)}: {why} in the held-out rows."
    return html('<p class="muted">{}</p>', defined(note, listing(scores.left_out, 60), "left-out"))

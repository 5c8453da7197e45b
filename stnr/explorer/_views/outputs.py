"""One target at a time: its held-out scores, ROC curve, calibration and strongest features."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param

from stnr.explorer._compute.result import Result
from stnr.explorer._compute.scores import weights
from stnr.explorer._compute.targets import TargetDetail, target_detail
from stnr.explorer._figures.calibration import CalibrationFigure
from stnr.explorer._figures.outputs import OutputsFigure
from stnr.explorer._figures.row import signed_bar
from stnr.explorer._figures.scale import HeldScale
from stnr.explorer._ui.text import (
    defined,
    html,
    join,
    number,
    percent,
    picking_table,
    short_names,
    table,
)
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View

MOST_FEATURES, MOST_ROWS = 20, 200
FEW_ROWS = 30  # more targets than this also get a menu
_COLUMNS: dict[str, tuple[str, Any, str]] = {
    "positives": ("Rows", "{:,.0f}".format, "Held-out rows that have the label."),
    "auc": ("AUC", percent, "The chance that a row with the label scores above one without."),
    "precision": ("Prec.", percent, "Precision: the share of the predicted rows that have it."),
    "recall": ("Recall", percent, "The share of the rows with the label that are predicted."),
    "f1": ("F1", percent, "The harmonic mean of precision and recall."),
    "r2": ("R²", number, "The share of the target's variance that is explained."),
    "deviance_explained": ("Explained", percent, "The share of its deviance that is explained."),
    "rmse": ("RMSE", number, "The root of the mean squared error."),
}
_CALIBRATION = (
    "Held-out rows in bins of like predictions. On the diagonal, a label predicted at 30% is "
    "there 30% of the time. The bars are 95% intervals."
)


class OutputsControls(param.Parameterized):
    target = param.Integer(0, bounds=(0, None))


class OutputsView(View):
    def build(self) -> Any:
        self._controls, self._slot = self.state.controls("outputs", OutputsControls), self.slot()
        self._figure, self._calibration = OutputsFigure(), CalibrationFigure()
        self._metrics = Text(classes="scroll", picked=self.receiver(self._choose))
        self._features = Text(classes="scroll")
        self._scales: dict[int, HeldScale] = defaultdict(HeldScale)  # of each target's bars
        self._menu = styled(pn.widgets.Select, label="Target", options={"": 0}, css_classes=["fit"])
        title = defined("Each target", "Scores on the held-out rows.")
        self._list = Card(title, self._menu, self._metrics)
        self._fit = Card("The chosen target", self._figure.plot)
        self._chances = Card(defined("Calibration", _CALIBRATION), self._calibration.plot)
        title = defined("Its strongest features", "The largest weights in its column of Θ.")
        strongest = Card(title, self._features)
        self.watch(lambda: self._choose(self._menu.value), "value", on=self._menu)
        self.watch(self._request, "target", on=self._controls)
        self.follow(self._request, "result")
        tables = box(self._list.layout, strongest.layout, classes="stack double")
        return box(tables, box(self._fit.layout, self._chances.layout), classes="row")

    @property
    def _target(self) -> int:
        return min(self._controls.target, len(self.state.result.prepared.target_names) - 1)

    def _choose(self, target: int | str) -> None:
        if int(target) != self._target:
            self._controls.target = int(target)

    def _request(self) -> None:
        result, target = self.state.result, self._target
        options = {name: j for j, name in enumerate(result.prepared.target_names)}
        self._menu.param.update(options=options, value=target, visible=len(options) > FEW_ROWS)
        self._chances.layout.visible = result.prepared.is_labels
        self._show_features(result, target)
        self._set_stale(True)
        work = partial(target_detail, result, target)
        self._slot.submit(work, partial(self._show, result, target))

    def _set_stale(self, stale: bool) -> None:
        for card in (self._list, self._fit, self._chances):
            card.heading.stale = stale

    def _show_features(self, result: Result, target: int) -> None:
        prepared = result.prepared
        column = weights(result.solution)[:, target] * prepared.training.units[target]
        scale = self._scales[target].hold(result, float(np.abs(column).max()))
        self._features.set(_strongest(column, prepared.feature_names, scale))

    def _show(self, result: Result, target: int, found: TargetDetail) -> None:
        if found.calibration is None:
            self._figure.show_dots(*found.chosen)
            caption = "Held-out rows. Perfect predictions lie on the diagonal."
        else:
            names = found.metrics.index[: len(found.others)]
            self._figure.show_curves(found.chosen, found.others, names)
            caption = "Its ROC curve, with the others in grey. Guessing follows the diagonal."
            if not len(found.chosen[0]):
                caption = "It has one class in the held-out rows, and so no ROC curve."
            are_chances = result.prepared.family.is_for_labels
            self._calibration.update(found.calibration, "probability" if are_chances else "score")
            self._chances.describe(caption=_calibration_caption(are_chances, found.outside))
        self._fit.describe(short_names(result.prepared.target_names, 24)[target], caption)
        listed = f"the first {MOST_ROWS}" if len(found.metrics) > MOST_ROWS else ""
        self._list.describe(listed, "Click a row to look at that target.")
        self._metrics.set(_table(found.metrics[:MOST_ROWS], target, set(result.scores.ignored)))
        self._set_stale(False)


def _calibration_caption(are_chances: bool, outside: float) -> str:
    if are_chances:
        return "Honest probabilities lie on the diagonal. Strong penalties make them timid."
    if outside:
        return f"{percent(outside)} of scores lie outside 0 to 1. The logistic loss mends that."
    return "These are scores. The logistic loss gives probabilities."


def _table(metrics: pd.DataFrame, target: int, ignored: set[str]) -> object:
    columns = {key: column for key, column in _COLUMNS.items() if key in metrics}
    values = {key: list(map(write, metrics[key])) for key, (_, write, _) in columns.items()}
    titles = ["Target", *(defined(label, meaning) for label, _, meaning in columns.values())]
    mark = html(' <span class="bad">ignored</span>')
    rows = {
        j: [
            join([name, mark if name in ignored else ""]),
            *(html('<span data-key="{}-{}">{}</span>', key, j, values[key][j]) for key in values),
        ]
        for j, name in enumerate(metrics.index)
    }
    return picking_table(titles, rows, target)


def _strongest(column: np.ndarray, names: list[str], scale: float) -> object:
    count = min(MOST_FEATURES, np.count_nonzero(column))
    if not count:
        note = "Θ ignores this target: its column is all zero, so every row gets the same score."
        return html('<p class="muted">{}</p>', note)
    rows = [
        [
            names[i],
            signed_bar(column[i], scale),
            html('<span data-key="weight-{}">{}</span>', place, number(column[i])),
        ]
        for place, i in enumerate(np.argsort(-np.abs(column), kind="stable")[:count])
    ]
    weight = defined("Weight", "Its weight in Θ, for the feature as it is scaled.")
    return table(["Feature", "lowers · raises", weight], rows)

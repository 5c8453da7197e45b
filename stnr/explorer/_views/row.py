"""One real row: its features, its true and predicted targets, and what pushed each score."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import param

from stnr.data import Dataset
from stnr.explorer._compute.row import Row, held_out_row
from stnr.explorer._figures.row import picture, signed_bar
from stnr.explorer._ui.text import action, defined, html, join, number, picking_table, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View

MOST_VALUES, MOST_PUSHES, MOST_TARGETS = 100, 10, 40
LONGEST_TEXT = 3000
_STEPS = {
    "previous": "Previous row",
    "next": "Next row",
    "worst": "Worst mistake",
    "milder": "Next worst",
}
_PUSH = "The feature's scaled value in this row, times its weight in Θ."


class RowControls(param.Parameterized):
    index = param.Integer(0, bounds=(0, None), doc="A position among the held-out rows.")
    target = param.Integer(-1, bounds=(-1, None), doc="At -1, the row's most telling target.")


class RowView(View):
    def build(self) -> Any:
        self._controls, self._slot = self.state.controls("row", RowControls), self.slot()
        self._row: Row | None = None
        steps = join((action(label, step) for step, label in _STEPS.items()), " ")
        steps = Text(html('<div class="actions">{}</div>', steps), picked=self.receiver(self._step))
        self._features, self._pushes = Text(classes="scroll"), Text(classes="scroll")
        self._targets = Text(classes="scroll", picked=self.receiver(self._choose))
        title = defined("One held-out row", "Θ was fitted without it, so it is a fair test.")
        self._cards = (
            Card(title, steps, self._features),
            Card("True and predicted", self._targets),
            Card(defined("What pushed the score", _PUSH), self._pushes),
        )
        self.watch(self._draw, "target", on=self._controls)
        self.watch(self._request, "index", on=self._controls)
        self.follow(self._request, "result")
        return box(*(card.layout for card in self._cards), classes="row wrap")

    def _step(self, step: str) -> None:
        if (row := self._row) is None:
            return
        count, index = len(row.ranking), min(self._controls.index, len(row.ranking) - 1)
        milder = row.ranking[(np.flatnonzero(row.ranking == index)[0] + 1) % count]
        goals = {"previous": index - 1, "next": index + 1, "worst": row.ranking[0]}
        self._controls.param.update(index=int(goals.get(step, milder)) % count, target=-1)

    def _choose(self, target: str) -> None:
        self._controls.target = int(target)

    def _request(self) -> None:
        self._cards[1].heading.stale = self._cards[2].heading.stale = True
        work = partial(held_out_row, self.state.result, self._controls.index)
        self._slot.submit(work, self._show)

    def _show(self, row: Row) -> None:
        self._row = row
        self._draw()
        self._cards[1].heading.stale = self._cards[2].heading.stale = False

    def _draw(self) -> None:
        if (row := self._row) is None:
            return
        prepared, target = row.result.prepared, self._controls.target
        if not 0 <= target < len(row.scores):
            target = row.telling_target
        at = prepared.test[row.index]
        which = ", ".join([f"row {at + 1:,}", *(ids[at] for ids in prepared.dataset._ids.values())])
        self._cards[0].has_figure = bool(prepared.dataset.image_shape)
        self._cards[2].has_figure = self._cards[0].has_figure and bool(row.pushes(target).any())
        self._cards[0].describe(
            defined(which, "Its place among all the rows of the data, from 1.", "row"),
            f"{_ordinal(row)} of {len(row.ranking):,} held-out rows.",
        )
        self._cards[1].describe(
            defined(_outcome(row), "For this row alone.", "row-outcome"),
            "Click a target to see what pushed its score.",
        )
        meaning = prepared.family.score_meaning
        self._cards[2].describe(
            prepared.target_names[target],
            f"Blue raises the score, and orange lowers it.{meaning and f' Scores are {meaning}.'}",
        )
        self._features.set(_features(row))
        self._targets.set(_targets(row, target))
        self._pushes.set(_pushes(row, target))


def _features(row: Row) -> object:
    """The picture, or the texts and then the other values."""
    data = row.result.prepared.dataset
    if data.image_shape:
        return picture(row.values, data.image_shape, "The row's pixels", signed=False)
    at = row.result.prepared.test[row.index]
    names, present, texts = data.feature_names, row.values != 0, []
    for column, span in data.text_features.items():
        terms = [names[i].removeprefix(f"{column}:") for i in span if present[i]]
        text = _text(data, column, at) or " ".join(terms)
        texts.append(html("<h3>{}</h3><p>{}</p>", column, text or "It has no text."))
        present[span.start : span.stop] = False
    others = len(names) - sum(map(len, data.text_features.values()))
    listed = np.arange(others) if others == len(names) <= MOST_VALUES else np.flatnonzero(present)
    cells = [[names[i], _value(row.values[i])] for i in listed[:MOST_VALUES]]
    values = table(["Feature", "Value"], cells) if cells else ""
    counts = {"more": len(listed) - len(cells), "that are 0": others - len(listed)}
    rest = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return join([*texts, values, rest and html('<p class="muted">Not shown: {}.</p>', rest)])


def _text(data: Dataset, column: str, at: int) -> str:
    """A text as it was written, if the Dataset kept it."""
    codes, cells = data._texts.get(column, (None, []))
    text = "" if codes is None or np.isnan(codes[at]) else cells[int(codes[at])]
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + "…"


def _value(value: float) -> str:
    return "unknown" if np.isnan(value) else f"{value:.6g}".replace("-", "−")


def _ordinal(row: Row) -> str:
    return f"Predicted better than {row.place:,}" if row.place else "The worst predicted"


def _outcome(row: Row) -> str:
    prepared, known = row.result.prepared, ~np.isnan(row.truth)
    if not prepared.is_labels:
        return f"{known.sum():,} of {len(known):,} known" if not known.all() else ""
    wrong = np.count_nonzero(row.predicted[known] != row.truth[known])
    if prepared.task == "classes":
        return "wrong" if wrong else "right"
    return f"{known.sum() - wrong:,} of {known.sum():,} right"


def _targets(row: Row, chosen: int) -> object:
    """Every target, or of many those that are most wrong and those that the row has."""
    prepared, order = row.result.prepared, np.arange(len(row.scores))
    if len(order) > MOST_TARGETS:
        weight = np.nan_to_num(row.misses, nan=-1) + prepared.is_labels * (row.truth == 1) / 2
        order = np.argsort(-weight, kind="stable")[:MOST_TARGETS]
    header = ["Target", "True", "Predicted", *["Score"] * prepared.is_labels]
    rows = {j: [prepared.target_names[j], *_cells(row, j)] for j in order.tolist()}
    more = len(row.scores) - len(order)
    rest = html('<p class="muted">Not shown: {:,} that are predicted better.</p>', more)
    return picking_table(header, rows, chosen) + (rest if more else "")


def _cells(row: Row, j: int) -> list[object]:
    truth, predicted = row.truth[j], row.predicted[j]
    if not row.result.prepared.is_labels:
        return [
            _value(truth),
            html('<span data-key="predicted-{}">{}</span>', j, number(predicted)),
        ]
    said: object = _yes_or_no(predicted)
    if truth == 1 - predicted:
        said = html('<span class="bad">✕ {}</span>', said)
    score = html('<span data-key="score-{}">{}</span>', j, _fixed(row.scores[j], 2))
    return [_yes_or_no(truth), said, score]


def _yes_or_no(label: float) -> object:
    return "unknown" if np.isnan(label) else html("<b>yes</b>") if label else "no"


def _pushes(row: Row, target: int) -> object:
    """The score as a sum: where it starts, the largest pushes, and the rest of them."""
    prepared, pushes, score = row.result.prepared, row.pushes(target), row.scores[target]
    count, start = np.count_nonzero(pushes), score - pushes.sum()
    most = MOST_PUSHES // 2 if prepared.image_shape else MOST_PUSHES
    largest = np.argsort(-np.abs(pushes), kind="stable")[: min(count, most)]
    parts = [(prepared.feature_names[i], pushes[i]) for i in largest]
    if count > most:
        parts.append((f"{count - most:,} others", pushes.sum() - pushes[largest].sum()))
    scale = max((abs(push) for _, push in parts), default=0) or abs(score) or 1.0
    digits = max(2 - int(np.floor(np.log10(scale))), 0)
    exposed = "" if prepared.dataset._offset is None else ", and whose exposure is this row's"
    begins = defined("Start", f"The score of a row whose scaled features are all 0{exposed}.")
    rows = [
        [begins, "", _fixed(start, digits)],
        *([name, signed_bar(push, scale), _fixed(push, digits, "+")] for name, push in parts),
        [html("<b>Score</b>"), "", html('<b data-key="row-score">{}</b>', _fixed(score, digits))],
    ]
    shown = table(["Feature", "lowers · raises", defined("Push", _PUSH)], rows)
    if not count:
        return shown + html('<p class="muted">No feature of this row has a weight for it.</p>')
    if prepared.image_shape:
        return picture(pushes, prepared.image_shape, "Each pixel's push", signed=True) + shown
    return shown


def _fixed(value: float, digits: int, sign: str = "") -> str:
    return f"{value:{sign}z,.{digits}f}".replace("-", "−")

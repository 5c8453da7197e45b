"""Upload a file, choose its targets, and see what was read."""

from __future__ import annotations

from typing import Any

import numpy as np
import panel as pn
from scipy import sparse

from stnr.data import SUFFIXES, Dataset
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._ui.text import html, join, listing, number, percent, table
from stnr.explorer._ui.transfer import UPLOAD_LIMIT, DropZone
from stnr.explorer._ui.upload_form import MORE_OPTIONS, UploadForm
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View

MOST_LISTED = 200
_FORMATS = (
    "CSV, TSV, Excel, Parquet, Feather, ARFF (choose Mulan's XML with it), LIBSVM, MATLAB, npz "
    f"or R, up to {UPLOAD_LIMIT // 2**20} MB. If the targets have a file of their own, choose "
    "both. Only you see your data, and it is forgotten when you close the page."
)
_PLACEHOLDERS = {
    "targets": "names, a pattern like label*, or -6 for the last six",
    "text": "as in: abstract",
    "by": "as in: school",
    "key": "the shared identifier",
    "groups": "as in: patient",
    "drop": "none",
    "nominal": "detect",
    "encoding": "detect",
    "sheet": "the fullest",
}


class DataView(View):
    def build(self) -> Any:
        self._form = self.state.kept(UploadForm)
        summary = Text(classes="scroll")
        read = Card("What was read", summary)
        self.follow(lambda: summary.set(_summary(self.state.prepared)), "prepared")
        return box(self._upload_card().layout, read.layout, classes="row")

    def _upload_card(self) -> Card:
        form, message = self._form, Text()
        self.follow(lambda: message.set(form.message), "message", on=form)
        zone = DropZone(
            self.receiver(form.receive), form.refuse, accept=",".join([*SUFFIXES, ".xml"])
        )
        shapes = box(self._field("text"), self._field("by"), classes="toolbar")
        more = box(*map(self._field, MORE_OPTIONS), classes="toolbar")
        self.follow(lambda: setattr(more, "visible", form.more), "more", on=form)
        again = self.button("Read again", form.read)
        self.follow(lambda: setattr(again, "disabled", not form.files), "files", on=form)
        buttons = box(again, self.widget(pn.widgets.Toggle, "more", on=form), classes="toolbar")
        targets = self._field("targets"), self._column_picker()
        parts = box(zone, message, self._pairing(), *targets, shapes, buttons, more)
        card = Card("Upload your own data", parts)
        card.describe(caption=_FORMATS)
        return card

    def _field(self, name: str) -> Any:
        if name not in _PLACEHOLDERS:
            return self.widget(pn.widgets.Select, name, on=self._form)
        hint = _PLACEHOLDERS[name]
        field = self.widget(pn.widgets.TextInput, name, on=self._form, placeholder=hint)
        self.watch(self._form.read, "enter_pressed", on=field)
        return field

    def _pairing(self) -> Any:
        """How two files belong together. It shows when there are two."""
        form = self._form
        menu = styled(pn.widgets.Select, label=form.param.targets_in.label)
        row = box(menu, self._field("key"), classes="toolbar")

        def offer() -> None:
            row.visible = len(form.files) == 2
            options = dict(form.param.targets_in.get_range())
            menu.param.update(options=options, value=form.targets_in)

        self.follow(offer, "files", "targets_in", on=form)
        self.watch(lambda: form.pair(menu.value), "value", on=menu)
        return row

    def _column_picker(self) -> Any:
        form = self._form
        picker = self.widget(
            pn.widgets.MultiSelect, "picked", on=form, options=form.columns, size=6
        )

        def offer() -> None:
            picker.param.update(options=form.columns, visible=bool(form.columns))

        self.follow(offer, "columns", on=form)
        return picker


def _summary(prepared: PreparedData) -> object:
    data = prepared.dataset
    n, h, k = data.shape
    kind = ("label" if prepared.is_labels else "real target") + "s" * (k != 1)
    features = "feature" + "s" * (h != 1) + " (sparse)" * sparse.issparse(data.X)
    lines = [
        html("<b>{}</b>: {:,} rows, {:,} {}, {:,} {}.", data.name, n, h, features, k, kind),
        prepared.setup.source.description,
        data.credit and f"Credit: {data.credit}.",
        f"Features: {listing(data.feature_names, 8)}.",
    ]
    return html(
        '<div data-key="read">{}<ul>{}</ul>{}</div>',
        join(html("<p>{}</p>", line) for line in lines if line),
        join(html("<li>{}</li>", notice) for notice in prepared.notices),
        _targets(data),
    )


def _targets(data: Dataset) -> object:
    names, Y = data.target_names[:MOST_LISTED], np.ma.masked_invalid(data.Y[:, :MOST_LISTED])
    mean = Y.mean(axis=0).filled(np.nan)
    columns = {"Label" if data.task == "labels" else "Target": names}
    if Y.mask.any():
        columns["Known rows"] = [f"{count:,}" for count in Y.count(axis=0)]
    if data.task == "labels":
        columns["Positive rows"] = [f"{count:,.0f}" for count in Y.filled(0).sum(axis=0)]
        columns["Share"] = list(map(percent, mean))
    else:
        columns["Mean"] = list(map(number, mean))
        columns["Standard deviation"] = list(map(number, Y.std(axis=0).filled(np.nan)))
    unlisted = len(data.target_names) - len(names)
    more = html("<p>and {:,} more</p>", unlisted) if unlisted else ""
    return join([table(list(columns), zip(*columns.values(), strict=True)), more])

"""Upload a file, choose its targets, and see what was read."""

from __future__ import annotations

from typing import Any

import numpy as np
import panel as pn
from scipy import sparse

from stnr.data import SUFFIXES, Dataset, TargetsError
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._compute.upload import read_upload
from stnr.explorer._ui.text import html, join, listing, number, percent, table
from stnr.explorer._ui.transfer import UPLOAD_LIMIT, DropZone, Upload
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View

MOST_LISTED = 200
_FORMATS = (
    f"CSV, TSV, Excel, ARFF (choose Mulan's XML with it), LIBSVM, MATLAB, npz or R, up to "
    f"{UPLOAD_LIMIT // 2**20} MB. Only you see it, and it is forgotten when you close the page."
)
_TEXT_OPTIONS = {
    "drop": ("Drop columns", "none"),
    "nominal": ("Nominal columns", "detect"),
    "encoding": ("Encoding", "detect"),
    "sheet": ("Sheet", "the fullest"),
}
_CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "task": ("Task", {"Labels": "labels", "Regression": "regression"}),
    "decimal": ("Decimal mark", {"Point": ".", "Comma": ","}),
    "header": ("Header row", {"Yes": True, "No": False}),
}


class DataView(View):
    def build(self) -> Any:
        self._slot = self.slot()
        self._upload: Upload | None = None
        summary = Text(classes="scroll")
        read = Card("What was read", summary)
        self.follow(lambda: summary.set(_summary(self.state.prepared)), "prepared")
        return box(self._form().layout, read.layout, classes="row")

    def _form(self) -> Card:
        self._message = Text()
        self._targets = styled(
            pn.widgets.TextInput,
            label="Targets, unless the file names them",
            placeholder="names, a pattern like label*, or -6 for the last six",
        )
        self._columns = styled(
            pn.widgets.MultiSelect,
            label="Or pick the target columns (Shift or Ctrl for several)",
            size=6,
            visible=False,
        )
        self._options = {
            name: styled(pn.widgets.TextInput, label=label, placeholder=default)
            for name, (label, default) in _TEXT_OPTIONS.items()
        } | {
            name: styled(pn.widgets.Select, label=label, options={"Detect": ""} | choices)
            for name, (label, choices) in _CHOICES.items()
        }
        more = box(*self._options.values(), classes="toolbar")
        toggle = styled(pn.widgets.Toggle, label="More options")
        self.follow(lambda: setattr(more, "visible", toggle.value), "value", on=toggle)
        self._again = self.button("Read again", self._read, disabled=True)
        self.watch(self._read, "enter_pressed", on=self._targets)
        zone = DropZone(self._arrived, self._say, accept=",".join([*SUFFIXES, ".xml"]))
        parts = [
            self._message,
            self._targets,
            self._columns,
            box(self._again, toggle, classes="toolbar"),
        ]
        card = Card("Upload your own data", box(zone, *parts, more, classes="stack"))
        card.describe(caption=_FORMATS)
        return card

    def _arrived(self, upload: Upload) -> None:
        self._upload = upload
        self._again.disabled = False
        self._columns.param.update(visible=False, options=[], value=[])
        self._read()

    def _read(self) -> None:
        if self._upload is None:
            return
        files = self._upload.files()
        options = {name: w.value for name, w in self._options.items() if w.value != ""}
        options["targets"] = self._columns.value or self._targets.value.strip() or None
        self._message.set(f"Reading {listing([file.name for file in files])}…")
        self._slot.submit(
            lambda job: read_upload(files, options, lambda: job.cancelled),
            self._adopt,
            failed=self._failed,
        )

    def _adopt(self, source: DatasetSource) -> None:
        self._message.set(html("Read <b>{}</b>. Open the Overview to explore it.", source.title))
        self.state.adopt(source)

    def _failed(self, error: Exception) -> None:
        if isinstance(error, TargetsError) and error.columns:
            columns = error.columns
            if len(columns) > 2 * MOST_LISTED:  # targets come first or last
                columns = columns[:MOST_LISTED] + columns[-MOST_LISTED:]
            self._columns.param.update(options=columns, value=[], visible=True)
            if not self._targets.value.strip():
                self._say("Which columns are the targets? Type or pick them, then read again.")
                return
        self._message.set("")
        if not isinstance(error, ValueError | OSError):
            raise error
        self._say(str(error))

    def _say(self, problem: str) -> None:
        self._message.set(html('<span class="explained" role="alert">{}</span>', problem))


def _summary(prepared: PreparedData) -> object:
    data = prepared.dataset
    n, h, k = data.shape
    kind = ("label" if prepared.is_labels else "real target") + "s" * (k != 1)
    stored = " (sparse)" if sparse.issparse(data.X) else ""
    lines = [
        html("<b>{}</b>: {:,} rows, {:,} features{}, {:,} {}.", data.name, n, h, stored, k, kind),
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
    names, Y = data.target_names[:MOST_LISTED], data.Y[:, :MOST_LISTED]
    if data.task == "labels":
        header = ["Label", "Positive rows", "Share"]
        columns = [f"{count:,.0f}" for count in Y.sum(axis=0)], map(percent, Y.mean(axis=0))
    else:
        header = ["Target", "Mean", "Standard deviation"]
        columns = list(map(number, Y.mean(axis=0))), map(number, np.std(Y, axis=0))
    hidden = len(data.target_names) - len(names)
    more = html("<p>and {:,} more</p>", hidden) if hidden else ""
    return join([table(header, zip(names, *columns, strict=True)), more])

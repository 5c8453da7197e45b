"""Step 1: upload a file, say what each column is for, and see what was read."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from stnr._words import listing
from stnr.data import SUFFIXES, Dataset
from stnr.explorer._compute.roles import ROLES
from stnr.explorer._ui.fields import TABLE_OPTIONS, notes
from stnr.explorer._ui.state import OWN
from stnr.explorer._ui.text import html, join, number, percent, table
from stnr.explorer._ui.transfer import UPLOAD_LIMIT, DropZone
from stnr.explorer._ui.upload_form import UploadForm
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.steps.base import Step
from stnr.explorer._views.steps.columns import ColumnsView

MOST_LISTED = 200
_FORMATS = (
    f"CSV, Excel, Parquet, R, MATLAB, ARFF and more, up to {UPLOAD_LIMIT // 2**20} MB. If the "
    "targets have a file of their own, choose both. Only you see your data, and it is forgotten "
    "when you close the page."
)


class OpenView(Step):
    def build(self) -> Any:
        self._form = form = self.state.kept(UploadForm)
        self._sheets, self._summary = box(classes="stack fit"), Text()
        self._targets = Text(classes="narrow")
        self._next = self.onward("Next: the report", "report", color="primary")
        self._read, self._help = Card("The targets", self._targets), _help()
        right = box(self._sheets, self._read.layout, self._help.layout)
        layout = box(self._upload_card().layout, right, classes="step")
        self.follow(self._show_previews, "previews", on=form)
        self.follow(self._show_read, "source", "files", on=form)
        return layout

    def _upload_card(self) -> Card:
        form = self._form
        accept = ",".join([*SUFFIXES, ".xml"])
        zone = DropZone(self.receiver(form.receive), form.refuse, accept=accept)
        fields = {n: self.field(form, n) for n in ("targets_from", "targets", "features", "absent")}
        more = self.unfolding(form, (self.field(form, n) for n in ("task", *TABLE_OPTIONS)))

        def show_those_with_a_say() -> None:
            fields["targets_from"].visible = len(form.files) == 2
            fields["targets"].visible = fields["features"].visible = form.has_tables
            fields["absent"].visible = form.is_long
            more[0].visible = bool(form.files)

        self.follow(show_those_with_a_say, "files", "roles", on=form)
        choices = box(*fields.values(), classes="fields")
        card = Card(
            "Open your data", zone, self.message(form), choices, *more, self._summary, self._next
        )
        card.describe(caption=_FORMATS)
        return card

    def _show_previews(self) -> None:
        while self._parts:
            self._parts.pop().close()
        sheets = [self.part(ColumnsView(self.state, file)) for file in self._form.previews]
        self._sheets.param.update(objects=sheets, visible=bool(sheets))

    def _show_read(self) -> None:
        """The upload once it is read; before any upload, the data that the explorer was given."""
        source = self._form.source if self._form.files else self.state.sources.get(OWN)
        self._summary.set(_summary(source.load()) if source else "")
        self._targets.set(_targets(source.load()) if source else "")
        self._summary.visible = self._read.layout.visible = self._next.visible = source is not None
        self._help.layout.visible = source is None


def _help() -> Card:
    roles = join(html("<dt>{}</dt><dd>{}</dd>", *role[:2]) for role in ROLES.values())
    card = Card("What a column can be", Text(html("<dl>{}</dl>", roles)))
    card.describe(caption="Each column of your file gets a menu of these roles.")
    return card


def _summary(data: Dataset) -> object:
    n, h, k = data.shape
    kind = ("label" if data.task == "labels" else "real target") + "s" * (k != 1)
    features = "feature" + "s" * (h != 1) + " (sparse)" * sparse.issparse(data.X)
    return html(
        '<div data-key="read"><p><b>{}</b>: {:,} rows, {:,} {}, {:,} {}.</p><p>Features: {}.</p>'
        "{}</div>",
        *(data.name, n, h, features, k, kind),
        listing(data.feature_names, 8),
        notes(data.notices),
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

"""Step 3: predict new rows, and download the model, the report and the sliders' fit."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

from stnr.data import SUFFIXES
from stnr.explorer._compute import exports
from stnr.explorer._compute.cold_runs import cold_runs, histories
from stnr.explorer._compute.fitting import Fitted
from stnr.explorer._compute.predicting import Predictions
from stnr.explorer._compute.result import Result
from stnr.explorer._compute.snippet import snippet
from stnr.explorer._figures.export import figures_page
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.fields import TABLE_OPTIONS, notes
from stnr.explorer._ui.fit_form import FitForm
from stnr.explorer._ui.predict_form import PredictForm
from stnr.explorer._ui.state import State
from stnr.explorer._ui.text import action, html, join, number, table
from stnr.explorer._ui.transfer import DropZone, Saver
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.steps.base import Step
from stnr.learning import Report

MOST_COLUMNS = 30  # of the predictions that are shown
_LONG_NUMBER = re.compile(r"^-?\d+\.\d{9,}(e[-+]\d+)?$")  # the file keeps every digit
_SCRIPT = '<details><summary>The script</summary><pre data-key="snippet">{}</pre></details>'


def _script(result: Result) -> str:
    return snippet(result, {name: field.default for name, field in State.param.objects().items()})


SLIDERS_FILES: dict[str, Callable[[Result, Job], bytes]] = {
    "theta.csv": lambda result, job: exports.theta_csv(result),
    "sliders.stnr": lambda result, job: exports.model_file(exports.model(result)),
    "figures.html": lambda result, job: figures_page(result, histories(cold_runs(result, job))),
    "reproduce.py": lambda result, job: _script(result).encode(),
}
REPORT_FILES: dict[str, Callable[[Fitted, Job], bytes]] = {
    "model.stnr": lambda fit, job: exports.model_file(fit.report.model),
    "report.html": lambda fit, job: fit.report._page().encode(),
    "held-out.csv": lambda fit, job: exports.held_out_csv(fit.report, fit.request.source.load()),
    "figures.zip": lambda fit, job: exports.figures_zip(fit.report),
}
_OFFERS = {
    "model.stnr": ("Fitted model", "To predict with later, here or with stnr predict."),
    "report.html": ("Report", "One page that opens without the internet."),
    "held-out.csv": ("Held-out predictions", "Each from a fit that did not see that row."),
    "figures.zip": ("Figures as SVG", "The report's. In other tabs, use the arrow by a title."),
    "theta.csv": ("Θ as CSV", "The weights of the scaled features."),
    "sliders.stnr": ("The sliders' model", "With its scaling and thresholds."),
    "figures.html": ("The overview's figures", "One page that opens without the internet."),
    "reproduce.py": ("Python script", "It gives the same numbers."),
}


class UseView(Step):
    def build(self) -> Any:
        self._fit, self._form = self.state.kept(FitForm), self.state.kept(PredictForm)
        self._saver = Saver()
        right = box(self._predict_card().layout, self._sliders_card().layout)
        return box(self._report_card().layout, right, classes="step")

    def _report_card(self) -> Card:
        form = self._fit
        offers = self._offers(REPORT_FILES, lambda: form.fitted)
        back = self.onward("Go to the report", "report")
        card = Card("Download the report's fit", offers, back, self._saver)

        def show() -> None:
            offers.visible, back.visible = form.fitted is not None, form.fitted is None
            caption = "There is none yet. Press Fit in the report."
            if form.fitted:
                caption = _fitted_to(form.fitted.report)
                caption += "" if form.is_current else " The settings have changed since."
            card.describe(caption=caption)

        self.follow(show, "fitted", "is_current", on=form)
        return card

    def _sliders_card(self) -> Card:
        offers, code = self._offers(SLIDERS_FILES, lambda: self.state.result), Text()
        card = Card("Download the sliders' fit", offers, code)

        def show() -> None:
            card.layout.visible = (result := self.state.result) is not None
            if result is not None:
                fitted, rows = len(result.prepared.train), len(result.prepared.dataset.Y)
                card.describe(
                    caption=f"What Explore shows now. It is fitted to {fitted:,} of the {rows:,} "
                    "rows only, so predict with the report's model."
                )
                code.set(html(_SCRIPT, _script(result)))

        self.follow(show, "result")
        self.follow(lambda: setattr(card.heading, "stale", self.state.busy), "busy")
        return card

    def _offers(self, files: dict[str, Any], subject: Callable[[], Any]) -> Any:
        return box(*(self._offer(*item, subject) for item in files.items()), classes="fields")

    def _offer(
        self, name: str, make: Callable[[Any, Job], bytes], subject: Callable[[], Any]
    ) -> Any:
        def start() -> None:
            slot.submit(partial(make, subject()), partial(self._saver.save, name))

        (label, meaning), slot = _OFFERS[name], self.slot()
        return box(self.button(label, start), Text(meaning, "about"), classes="offer")

    def _predict_card(self) -> Card:
        form = self._form
        accept = ",".join(SUFFIXES)
        rows = DropZone(
            self.receiver(form.receive_rows), form.refuse, label="new rows", accept=accept
        )
        model = DropZone(self.receiver(form.receive_model), form.refuse, label="a saved model")
        kind, shown, said = self.field(form, "kind"), Text(classes="sheet"), Text()
        save = self.button("Download predictions", self._save_predictions, color="primary")
        switch, more = self.unfolding(form, (self.field(form, name) for name in TABLE_OPTIONS))
        tools, zones = (
            box(save, kind, switch, classes="toolbar"),
            box(rows, model, classes="fields"),
        )
        parts = zones, self.message(form), tools, more, said, shown
        back = self.receiver(lambda _: form.use_report())
        card = Card("Predict new rows", *parts, classes="fit", picked=back)

        def show() -> None:
            found = form.predictions
            tools.visible, save.disabled = form.rows is not None, found is None
            kind.visible, shown.visible = len(form.param.kind.objects) > 1, found is not None
            said.set(notes(found.notices) if found else "")
            shown.set(_first_rows(found) if found else "")
            card.describe(
                f"{form.rows.name}: {found.count:,} rows" if found else "", self._which_model()
            )

        self.follow(show, "predictions", "model", "rows", on=form)
        return card

    def _which_model(self) -> object:
        form = self._form
        if form.model is None:
            return "This needs a model: press Fit in the report, or choose one that you saved."
        columns = "Columns are matched by name, and any targets are ignored."
        if not form.model_file:
            return f"With the report's model. {columns}"
        back = action("Use the report's", "report") if self._fit.fitted else ""
        return join([f"With {form.model_file}. {columns}", back], " ")

    def _save_predictions(self) -> None:
        if found := self._form.predictions:
            self._saver.save(
                f"{PurePath(self._form.rows.name).stem}-predictions.csv", found.content
            )


def _fitted_to(report: Report) -> str:
    facts = report.to_dict(0)
    fitted, rows = facts["fitted_rows"], facts["data"]["rows"]
    if fitted == rows:
        return f"Fitted again to all {rows:,} rows, after it was tested."
    return (
        f"Fitted to {fitted:,} of the {rows:,} rows: all but a test half, or rows with no target."
    )


def _first_rows(found: Predictions) -> object:
    header, *rows = (row[:MOST_COLUMNS] for row in found.first)
    short = ([_LONG_NUMBER.sub(lambda n: number(float(n[0]), 4), c) for c in row] for row in rows)
    return html('<div data-key="predictions">{}</div>', table(header, short))

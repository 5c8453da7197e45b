"""Step 2: run `stnr.fit`, and show its report."""

from __future__ import annotations

from copy import copy
from typing import Any

import panel as pn
import param
from markupsafe import Markup

from stnr.explorer._compute.fitting import Fitted
from stnr.explorer._ui.fields import in_the_pages_words
from stnr.explorer._ui.fit_form import FitForm
from stnr.explorer._ui.text import html
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.menus import Menus
from stnr.explorer._views.steps.base import Step, alert

_PROMISE = (
    "Fit chooses the penalties by cross-validation, and tests the model on rows that it has not "
    "seen. The report says whether it beats a constant and ridge regression, how sure that is, "
    "which patterns hold, and which targets it predicts."
)
_COMMAND = (
    '<p class="muted">The same report, outside this page:</p>'
    '<pre data-key="command" tabindex="0">{}</pre>'
)


class _Folding(param.Parameterized):
    more = param.Boolean(label="More options")


class ReportView(Step, Menus):
    def build(self) -> Any:
        self._form = form = self.state.kept(FitForm)
        self._fit = self.button("Fit", self._fit_or_cancel, color="primary", css_classes=["fit"])
        self._status, self._command, self._report = Text(), Text(), Text(classes="report")
        self._onward = box(
            self.onward("Next: use the model", "export", color="primary"),
            self.button("Bring it to the sliders", form.to_sliders),
            self._command,
            classes="fields",
        )
        self._card = Card("Report", self._report)
        layout = box(self._settings_card().layout, self._card.layout, classes="step")
        self.follow(self._show_status, "progress", "problem", "is_current", "fitted", on=form)
        self.follow(self._show_report, "fitted", on=form)
        return layout

    def _settings_card(self) -> Card:
        select = pn.widgets.Select
        first = self.data_menu(), (loss := self.loss_menu()), self.tick_box("ordered")
        others = (
            self.widget(pn.widgets.IntInput, "seed"),
            *(self.widget(select, name) for name in ("scaling", "dictionary")),
            threshold := self.widget(select, "threshold"),
            self.tick_box("refine"),
        )

        def show_those_with_a_say() -> None:
            loss.visible, threshold.visible = map(self.has_a_say, ("loss", "threshold"))

        self.follow(show_those_with_a_say, "prepared")
        more = self.unfolding(_Folding(), others)
        fields = box(*first, classes="fields")
        return Card("Fit a model", fields, *more, self._fit, self._status, self._onward)

    def _fit_or_cancel(self) -> None:
        (self._form.start if self._form.progress is None else self._form.cancel)()

    def _show_status(self) -> None:
        form, status = self._form, alert(self._form.problem)
        is_outdated = form.fitted is not None and not form.is_current
        if form.progress is not None:
            bar = (
                '<progress aria-label="The fit" value="{:.2f}"></progress><p class="muted">{}…</p>'
            )
            status = html(bar, *form.progress)
        elif is_outdated and not status:
            status = alert("The settings have changed since this report. Press Fit for a new one.")
        self._status.set(status)
        self._fit.param.update(
            label="Fit" if form.progress is None else "Cancel",
            color="default" if form.progress or form.is_current else "primary",
        )
        self._report.css_classes = ["text", "report", *["outdated"] * is_outdated]

    def _show_report(self) -> None:
        fitted: Fitted | None = self._form.fitted
        self._onward.visible = fitted is not None
        if fitted is None:
            self._report.set(html('<p class="muted">{}</p>', _PROMISE))
            return
        report = copy(fitted.report)
        report.notices = list(map(in_the_pages_words, report.notices))
        # The report escapes every name itself.
        self._report.set(html('<div data-key="report">{}</div>', Markup(report._repr_html_())))
        self._command.set(html(_COMMAND, fitted.command))

"""The controls: penalties and solver, data, and model."""

from __future__ import annotations

from functools import partial
from typing import Any

import panel as pn

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._runtime.scheduler import sliders_waiting
from stnr.explorer._ui.fields import notes
from stnr.explorer._ui.text import defined, html
from stnr.explorer._ui.widgets import PenaltySlider, ShareSlider, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.menus import Menus

PAUSE = 30  # ms between the moves of a drag, for each solve in line: a class may all drag at once


class Penalties(View):
    """The α and β sliders."""

    def build(self) -> Any:
        return box(*self._sliders(), classes="row penalties")

    def _sliders(self) -> list[PenaltySlider]:
        alpha = self._slider(0, "alpha", "α", "for low rank")
        return [alpha, self._slider(1, "beta", "β", "for sparsity")]

    def _slider(self, index: int, name: str, symbol: str, meaning: str) -> PenaltySlider:
        state, field = self.state, f"{name}_share"

        def moved(share: float) -> None:
            self.inbox.run(partial(setattr, state, field, float(share)))

        def show() -> None:
            limit = 0.0 if state.prepared is None else state.prepared.limits[index]
            pause = PAUSE * sliders_waiting()
            slider.param.update(share=getattr(state, field), limit=limit, pause=pause)

        slider = PenaltySlider(moved, symbol=symbol, meaning=meaning, css_classes=[name])
        self.follow(show, field, "prepared")
        return slider


class Controls(Penalties, Menus):
    """Every control, in one grid: each nested box would add to the cost of opening the page."""

    def build(self) -> Any:
        about = Text(classes="about")
        self.follow(lambda: about.set(_about(self.state.prepared)), "prepared")
        controls = [
            self.data_menu(),
            self._field(ShareSlider, "train_share", start=0.05, step=0.05),
            self._field(pn.widgets.IntInput, "seed"),
            *self._sliders(),
            self._field(pn.widgets.RadioButtonGroup, "sparsity"),
            self.loss_menu(),
            self._field(pn.widgets.Toggle, "refine"),
            self._field(pn.widgets.FloatInput, "refine_alpha", step=1),
            self._field(pn.widgets.FloatInput, "refine_beta", step=1),
            self._field(ShareSlider, "hidden_share", step=0.05),
            self._field(pn.widgets.FloatInput, "ridge", step=0.001),
            self._field(pn.widgets.RadioButtonGroup, "solver"),
            self._field(pn.widgets.Select, "dictionary"),
            self._field(pn.widgets.Select, "scaling"),
            self._field(pn.widgets.Select, "threshold"),
            self._field(pn.widgets.Select, "scale_targets"),
            self.tick_box("shared"),
            self.tick_box("ordered", "Time order"),
        ]
        self._named = {control.css_classes[0]: control for control in controls}
        self.follow(self._fold, "prepared", "refine", "unfolded")
        return box(controls[0], about, *controls[1:], classes="controls")

    def _field(self, kind: type, name: str, **options: Any) -> Any:
        return self.widget(kind, name, css_classes=[name], **options)

    def _fold(self) -> None:
        """Show the controls that have a say, and during a lesson only those that it uses."""
        state = self.state
        for name, control in self._named.items():
            field = f"{name}_share" if isinstance(control, PenaltySlider) else name
            is_shown = self.has_a_say(field) and not state.is_folded(field)
            look = ["folded"] if not is_shown else [] if state.unfolded is None else ["used"]
            control.param.update(visible=is_shown, css_classes=[name, *look])


def _about(prepared: PreparedData | None) -> object:
    if prepared is None:
        return ""
    dataset, (n, h, k) = prepared.dataset, prepared.problem.shape
    kind = "label" if prepared.is_labels else "target"
    credit = dataset.credit and f"Credit: {dataset.credit}."
    size = defined(
        f"{h:,} features → {k:,} {kind}{'s' * (k != 1)}",
        f"The rows and columns of Θ. {prepared.setup.source.description} {credit}",
        "size",
    )
    which = (
        "They are the first." if prepared.setup.ordered else "The seed decides which rows they are."
    )
    rows = defined(
        f"{n:,} rows to train, {len(prepared.Y_test):,} held out",
        f"Θ is fitted on the training rows alone. {which}",
        "rows",
    )
    if prepared.n_known < n * k:
        known = f"{prepared.n_known:,} of {n * k:,} training targets known"
        meaning = "The others are missing or hidden. With α above 0 a target borrows from the rest."
        rows += html("<br>{}", defined(known, meaning, "known"))
    notices = [*prepared.notices, f"Features: {prepared.preprocessor['scaler'].describe()}."]
    summary = f"{len(notices)} notes on this data" if prepared.notices else "How it was prepared"
    template = "{}<br>{}<details><summary>{}</summary>{}</details>"
    return html(template, size, rows, summary, notes(notices))

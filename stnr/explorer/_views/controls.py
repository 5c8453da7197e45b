"""The controls: penalties and solver, data, and model."""

from __future__ import annotations

from functools import partial
from typing import Any

import panel as pn

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._ui.text import defined, html, join
from stnr.explorer._ui.widgets import PenaltySlider, Text, box
from stnr.explorer._views.base import View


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
            slider.param.update(share=getattr(state, field), limit=limit)

        slider = PenaltySlider(moved, symbol=symbol, meaning=meaning, css_classes=[name])
        self.follow(show, field, "prepared")
        return slider


class Controls(Penalties):
    """Every control, in one grid: each nested box would add to the cost of opening the page."""

    def build(self) -> Any:
        about = Text(classes="about")
        self.follow(lambda: about.set(_about(self.state.prepared)), "prepared")
        return box(
            self._data_menu(),
            about,
            self._field(pn.widgets.FloatSlider, "train_share", start=0.05, step=0.05, format="0%"),
            self._field(pn.widgets.IntInput, "seed"),
            *self._sliders(),
            self._field(pn.widgets.RadioButtonGroup, "solver"),
            self._field(pn.widgets.Select, "dictionary"),
            self._field(pn.widgets.Select, "scaling"),
            self._threshold_menu(),
            classes="controls",
        )

    def _field(self, kind: type, name: str, **options: Any) -> Any:
        return self.widget(kind, name, css_classes=[name], **options)

    def _data_menu(self) -> Any:
        state, menu = self.state, self._field(pn.widgets.Select, "data")

        def offer() -> None:
            menu.param.update(options=dict(state.param.data.get_range()), value=state.data)

        self.watch(offer, "data", what="objects")
        return menu

    def _threshold_menu(self) -> Any:
        state, menu = self.state, self._field(pn.widgets.Select, "threshold")

        def show() -> None:
            menu.visible = state.prepared is None or state.prepared.is_labels

        self.follow(show, "prepared")
        return menu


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
    rows = defined(
        f"{n:,} rows to train, {len(prepared.Y_test):,} held out",
        "Θ is fitted on the training rows alone. The seed decides which rows they are.",
        "rows",
    )
    notices = [*prepared.notices, f"Features: {prepared.preprocessor['scaler'].describe()}."]
    items = join(html("<li>{}</li>", notice) for notice in notices)
    notes = f"{len(notices)} notes on this data" if prepared.notices else "How it was prepared"
    template = "{}<br>{}<details><summary>{}</summary><ul>{}</ul></details>"
    return html(template, size, rows, notes, items)

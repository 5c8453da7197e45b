"""The menus that the sliders and the report share. What they offer depends on the data."""

from __future__ import annotations

from typing import Any

import panel as pn

from stnr.explorer._ui.widgets import styled
from stnr.explorer._views.base import View


class Menus(View):
    def data_menu(self) -> Any:
        state = self.state
        menu = styled(pn.widgets.Select, label=state.param.data.label, css_classes=["data"])

        def offer() -> None:
            menu.param.update(options=dict(state.param.data.get_range()), value=state.data)

        def choose() -> None:
            if menu.value != state.data:
                state.open(menu.value)

        self.follow(offer, "data")
        self.watch(offer, "data", what="objects")
        self.watch(choose, "value", on=menu)
        return menu

    def loss_menu(self) -> Any:
        """The losses that suit the data. A setting that does not is shown as the one in effect."""
        state = self.state
        menu = styled(pn.widgets.Select, label=state.param.loss.label, css_classes=["loss"])

        def in_effect() -> tuple[dict[str, str], str]:
            options = dict(state.param.loss.get_range())
            if state.prepared is not None:
                options = {family.label: family.name for family in state.prepared.families}
            return options, state.loss if state.loss in options.values() else state.prepared.loss

        def offer() -> None:
            menu.param.update(dict(zip(("options", "value"), in_effect(), strict=True)))

        def choose() -> None:
            if menu.value != in_effect()[1]:
                state.loss = menu.value

        self.follow(offer, "loss", "prepared")
        self.watch(choose, "value", on=menu)
        return menu

    def tick_box(self, field: str, label: str = "") -> Any:
        """A group of one, since a screen reader finds no name on Panel's single checkbox."""
        state, label = self.state, label or self.state.param[field].label
        tick = styled(pn.widgets.CheckBoxGroup, options=[label], css_classes=[field])
        self.follow(lambda: setattr(tick, "value", [label] * getattr(state, field)), field)
        self.watch(lambda: setattr(state, field, bool(tick.value)), "value", on=tick)
        return tick

    def has_a_say(self, field: str) -> bool:
        """Whether a setting makes any difference, given the open data and the other settings."""
        if field.startswith("refine_"):
            return self.state.refine
        if (prepared := self.state.prepared) is None:
            return field != "scale_targets"
        return {
            "loss": len(prepared.families) > 1 or not prepared.family.is_quadratic,
            "threshold": prepared.task == "labels",
            "shared": len(prepared.target_names) > 1 and prepared.task != "classes",
            "scale_targets": not prepared.is_labels,
        }.get(field, True)

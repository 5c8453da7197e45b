"""The whole page, and the frame that lets any view stand alone."""

from __future__ import annotations

from typing import Any
from urllib.parse import urlencode

import panel as pn

from stnr.explorer._ui import link
from stnr.explorer._ui.state import State
from stnr.explorer._ui.text import html, join
from stnr.explorer._ui.view_list import TABS, VIEWS
from stnr.explorer._ui.widgets import Address, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.controls import Controls
from stnr.explorer._views.mount import Mount
from stnr.explorer._views.objective import ObjectiveView

TITLE = "Sparse trace norm explorer"


class Frame(View):
    """One view with what it needs around it: notices, and a sign that it is out of date."""

    def __init__(self, state: State, name: str) -> None:
        super().__init__(state)
        self._name = name

    def build(self) -> Any:
        mount = self.part(Mount(self.state, self._name))
        live = self._name in ("controls", "penalties")
        parts = [mount] if live else [self._notices(), self._status(), mount]
        return box(*parts, classes=f"main alone alone-{self._name}")

    def _status(self) -> Text:
        status = Text(html('<span role="status">Solving…</span>'), "status")
        self.follow(lambda: setattr(status, "stale", self.state.busy), "busy")
        return status

    def _notices(self) -> Any:
        place = box(classes="notices")

        def show() -> None:
            lines = join(html("<p>{}</p>", notice) for notice in self.state.notices)
            place.objects = (
                []
                if not lines
                else [
                    Text(html('<div role="alert">{}</div>', lines), "notice"),
                    self.button("Dismiss", lambda: setattr(self.state, "notices", [])),
                ]
            )

        self.follow(show, "notices")
        return place


class Page(Frame):
    """Tabs above, controls at the side, and the open view. It keeps the address, if it owns it."""

    def __init__(self, state: State, *, owns_address: bool = False) -> None:
        super().__init__(state, state.view)
        self._owns_address = owns_address

    def build(self) -> Any:
        state = self.state
        stage, lessons = Mount(state, state.view, "mount stage"), Mount(state, None, "mount banner")
        self.watch(lambda: stage.show(state.view), "view")
        self.follow(lambda: lessons.show("lessons" if state.lessons else None), "lessons")
        main = box(
            self._notices(),
            self.part(lessons),
            self._status(),
            self.part(ObjectiveView(state)),
            self.part(stage),
            classes="main",
        )
        parts = [self._header(), self.part(Controls(state)), main]
        if self._owns_address:
            return box(*parts, self._address(), classes="page window")
        return box(*parts, classes="page")

    def _header(self) -> Any:
        state = self.state
        tabs = self.widget(pn.widgets.RadioButtonGroup, "view", css_classes=["tabs"])

        def offer_tabs() -> None:
            if state.prepared is None or state.busy:
                return
            fitting = {tab: n for tab, n in TABS.items() if VIEWS[n].applies(state.prepared)}
            if state.view not in fitting.values():
                state.view = "overview"
            if fitting != tabs.options:
                tabs.param.update(options=fitting, value=state.view)
                tabs.param.trigger("value")  # its place in the row may have changed

        self.follow(offer_tabs, "prepared", "busy", "view")
        parts = [Text(html("<h1>{}</h1>", TITLE), "brand"), tabs]
        parts.append(self.widget(pn.widgets.Toggle, "lessons", css_classes=["lessons"]))
        return box(*parts, classes="header")

    def _address(self) -> Address:
        address = Address()

        def write() -> None:
            address.query = urlencode(self.state.settings())

        self.follow(write, *link.fields(self.state), "edited")
        return address

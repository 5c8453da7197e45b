"""Getting around the page: the header's tabs, and the browser's address and history."""

from __future__ import annotations

from typing import Any, ClassVar
from urllib.parse import parse_qsl, urlencode

import param

from stnr.explorer._ui import link
from stnr.explorer._ui.state import OWN, State
from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.view_list import TABS, VIEWS, VISITS
from stnr.explorer._ui.widgets import Component
from stnr.explorer._views.base import View


class HeaderBar(Component):
    """The visits, the open visit's tabs, and the switch for the lessons. It sends settings."""

    visits = param.Dict(VISITS)
    tabs = param.List(doc="[view, label, visit] for each tab that there is now.")
    view = param.String()
    lessons = param.Boolean()
    welcomes = param.Boolean(doc="Whether a first-time visitor is offered the first explanation.")
    landmarks = param.Boolean(doc="Whether it names the page's parts. A notebook has its own.")

    _esm = asset("header.js")
    _stylesheets: ClassVar = [asset("header.css")]


class AddressBar(Component):
    """Writes the query into the address bar, and sends the one that Back or Forward leads to.

    Panel's Location would fill the browser's history with every position of a slider.
    """

    query = param.String()

    _esm = asset("address.js")


class Header(View):
    """Shows which view is open. It never sets the view in answer to being shown one."""

    def __init__(self, state: State, *, owns_page: bool) -> None:
        super().__init__(state)
        self._bar = HeaderBar(
            self.receiver(state.apply), landmarks=owns_page, css_classes=["header"]
        )

    def build(self) -> Any:
        self.follow(self._show, "prepared", "busy", "view", "lessons", "data")
        return self._bar

    def _show(self) -> None:
        state = self.state
        if state.prepared is not None and not state.busy and not self._applies(state.view):
            state.view = "overview"
        # A lesson may open a tab while the data that it applies to is still being prepared.
        tabs = [
            [name, label, VIEWS[name].visit]
            for label, name in TABS.items()
            if name == state.view or self._applies(name)
        ]
        welcomes = self._bar.landmarks and state.data != OWN
        shown = {"tabs": tabs, "view": state.view, "lessons": state.lessons, "welcomes": welcomes}
        # Param's own comparison is slow, and this runs twice for each move of a slider.
        if any(getattr(self._bar, name) != value for name, value in shown.items()):
            self._bar.param.update(shown)

    def _applies(self, name: str) -> bool:
        entry, prepared = VIEWS[name], self.state.prepared
        return not entry.needs if prepared is None else entry.applies(prepared)


class Address(View):
    """Keeps the browser's address and the state the same, in both directions."""

    def build(self) -> Any:
        self._bar = AddressBar(self.receiver(self._return_to), css_classes=["address"])
        self.follow(self._write, *link.fields(self.state), "edited")
        return self._bar

    def _write(self) -> None:
        self._bar.query = urlencode(self.state.settings())

    def _return_to(self, query: str) -> None:
        self.state.apply(dict(parse_qsl(query)), reset=True)

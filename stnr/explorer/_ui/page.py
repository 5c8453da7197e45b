"""The whole page, and the frame that lets any view stand alone."""

from __future__ import annotations

from typing import Any

from stnr.explorer._ui.navigation import Address, Header
from stnr.explorer._ui.state import State
from stnr.explorer._ui.text import html, join
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._ui.widgets import Text, box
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
        if not VIEWS[self._name].controls:
            return box(self._notices(), mount, classes="main alone alone-fit")
        live = self._name in ("controls", "penalties")
        parts = [mount] if live else [self._notices(), self._status(), mount]
        return box(*parts, classes=f"main alone alone-{self._name}")

    def _status(self) -> Text:
        status = Text(html('<span role="status">Solving…</span>'), "status")
        self.follow(lambda: setattr(status, "stale", self._is_behind()), "busy", "view")
        return status

    def _is_behind(self) -> bool:
        return self.state.busy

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
        header = self.part(Header(state, owns_page=self._owns_address))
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
        address = [self.part(Address(state))] if self._owns_address else []
        controls = self.part(Controls(state))
        controls.css_classes = [*controls.css_classes, "side"]
        self._layout = box(header, controls, main, *address)
        self.follow(self._arrange, "view", "unfolded")
        return self._layout

    def _arrange(self) -> None:
        classes = {
            "page": True,
            "window": self._owns_address,
            "no-controls": not VIEWS[self.state.view].controls,
            "no-objective": not VIEWS[self.state.view].objective
            or self.state.is_folded("objective"),
        }
        self._layout.css_classes = [name for name, applies in classes.items() if applies]

    def _is_behind(self) -> bool:
        return self.state.busy and VIEWS[self.state.view].controls

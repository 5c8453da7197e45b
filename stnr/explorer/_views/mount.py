"""A place that holds one view at a time, and builds it once it has something to show."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._ui.widgets import Text, box
from stnr.explorer._views.base import View

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State


def view_class(name: str) -> type[View]:
    module, class_name = VIEWS[name].home.rsplit(".", 1)
    return getattr(import_module(f"{__package__}.{module}"), class_name)


class Mount(View):
    """Shows the named view. That view can count on a result, for data that it applies to."""

    def __init__(self, state: State, name: str | None, classes: str = "mount") -> None:
        super().__init__(state)
        self._name = name
        self._shown: str | None = None  # a view's name, or the sentence that stands in for it
        self._layout = box(classes=classes)

    def build(self) -> Any:
        self.follow(self._refresh, "prepared", "busy")
        return self._layout

    def show(self, name: str | None) -> None:
        self._name = name
        self._refresh()

    def _wanted(self) -> str | None:
        if self._name is None:
            return None
        entry, prepared = VIEWS[self._name], self.state.prepared
        if not entry.controls or (prepared is not None and entry.applies(prepared)):
            return self._name
        if prepared is None or self.state.busy:
            return "Preparing the data…"
        return f"This needs {entry.needs}."

    def _refresh(self) -> None:
        wanted = self._wanted()
        if wanted == self._shown:
            return
        while self._parts:
            self._parts.pop().close()
        self._shown = wanted
        if wanted in VIEWS:
            self._layout.objects = [self.part(view_class(wanted)(self.state))]
        else:
            self._layout.objects = [Text(wanted, "placeholder")] if wanted else []

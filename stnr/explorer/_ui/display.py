"""Puts a view on a served page or in a notebook's output."""

from __future__ import annotations

import warnings
from typing import ClassVar

import panel as pn
from bokeh.document import Document

from stnr.explorer._runtime.inbox import Inbox, session_document

# Panel sends a component's definition with the page, so these must exist before any page does.
from stnr.explorer._ui import (
    diagram,  # noqa: F401
    playback,  # noqa: F401
    transfer,  # noqa: F401
)
from stnr.explorer._ui.panel_internals import Placed, SharedSheet
from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Component
from stnr.explorer._views.base import View

# BokehJS's first message after the server has added a component spells that component out again.
# Bokeh rightly keeps the one that it has, but warns. Panel ignores this too, in some notebooks.
warnings.filterwarnings("ignore", "reference already known", UserWarning)


class Beacon(Component):
    """Says when the browser has drawn it, and keeps a notebook's shortcuts out of the view."""

    _esm = asset("beacon.js")


class Display(Placed, SharedSheet, pn.Column):
    """The root of a view. It carries the theme, keeps the view alive, and learns where it is."""

    _shared_css: ClassVar = [asset("layout.css")]

    def __init__(self, view: View, *unseen: Component) -> None:
        shared = view.state.inbox
        if shared.document is None:
            view.inbox = Inbox(shared.on_error, shared.lock)
        with shared.lock:
            parts = [view.build(), *([] if shared.document else [Beacon(self._drawn)])]
        super().__init__(*parts, *unseen, css_classes=["root"], margin=0)
        self._view, self._is_placed = view, False

    def placed(self, document: Document | None, is_output: bool) -> None:
        self._is_placed, inbox = True, self._view.inbox
        self._view.state.inbox.connect(document)
        if is_output:
            inbox.outputs.add(self)
            inbox.hold()
        elif document is not None and document.session_context and inbox.document is None:
            inbox.serve(document)

    def _drawn(self, _message: object) -> None:
        if not self._is_placed:  # this Panel did not say so earlier
            document = session_document()
            self.placed(document, document is None)
        if self._view.inbox.document is None:
            self._view.inbox.release()

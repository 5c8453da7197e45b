"""Every use of Panel's private names, each with the plain way for a Panel that lacks it.

`_esm`, `_stylesheets`, `_handle_msg` and `_send_msg` are not among them: they are how Panel's
guide says to write a component.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import panel as pn
from bokeh.document import Document
from bokeh.events import Event
from bokeh.models import InlineStyleSheet
from panel.io.state import set_curdoc
from panel.viewable import Layoutable

from stnr.explorer._runtime.fallback import has_names

_UNUSED = {*Layoutable.param} - {"name", "css_classes", "margin", "visible"}

# Weak on both sides, since a sheet refers to its document.
_sheets: WeakKeyDictionary[Document, WeakValueDictionary[str, InlineStyleSheet]]
_sheets = WeakKeyDictionary()


def shared_sheet(document: Document, css: str) -> InlineStyleSheet:
    """One model of a style sheet for all the pieces of a document."""
    sheets = _sheets.setdefault(document, WeakValueDictionary())
    if (sheet := sheets.get(css)) is None:
        sheet = sheets[css] = InlineStyleSheet(css=css)
    return sheet


def _panel_has(*names: str, otherwise: str) -> bool:
    return has_names("Panel", [(pn.widgets.Button(), name) for name in names], otherwise)


# Panel gives each of a page's forty pieces its own copy of each style sheet, and its theme. Leaving
# those out more than halves the size of a page.
if _panel_has("_get_properties", "_synced_params", "_design", otherwise="pages are larger"):

    class SharedSheet:
        """For a Panel class: adds `_shared_css` to Panel's sheets, sent once for the page."""

        _shared_css: ClassVar[list[str]] = []

        def _get_properties(self, doc: Document) -> dict[str, Any]:
            properties = super()._get_properties(doc)  # type: ignore[misc]
            own = [shared_sheet(doc, css) for css in self._shared_css]
            return properties | {"stylesheets": [*properties.get("stylesheets", ()), *own]}

        @cached_property
        def _synced_params(self) -> list[str]:
            return super()._synced_params  # type: ignore[misc]  # Panel asks for each parameter

    class Unthemed(SharedSheet):
        """For a piece that its own `_stylesheets` style and size: it leaves out Panel's."""

        _stylesheets: ClassVar[list[str]]

        def __init_subclass__(cls, **options: Any) -> None:
            super().__init_subclass__(**options)
            cls._shared_css = cls._stylesheets

        @cached_property
        def _synced_params(self) -> list[str]:
            return [name for name in super()._synced_params if name not in _UNUSED]

        @property
        def _design(self) -> None:
            return None

        @_design.setter
        def _design(self, _design: object) -> None:
            """Panel assigns every piece a design, which would bring its sheets back."""

else:

    class SharedSheet:  # type: ignore[no-redef]
        def __init__(self, *children: Any, **params: Any) -> None:
            super().__init__(*children, stylesheets=self._shared_css, **params)  # type: ignore

    class Unthemed:  # type: ignore[no-redef]
        pass


class InOrder:
    """For a component: takes its messages as they come.

    With --num-threads Panel hands each to any thread, which reorders a slider's moves.
    """

    if _panel_has("_comm_event", "_process_event", otherwise="--num-threads may reorder moves"):

        def _comm_event(self, doc: Document, event: Event) -> None:
            with set_curdoc(doc):
                self._process_event(event)  # type: ignore[attr-defined]


class Placed:
    """For a layout: calls `placed` as it is put on a page or in a notebook's output."""

    def placed(self, document: Document, is_output: bool) -> None:
        raise NotImplementedError

    if _panel_has("_get_model", otherwise="a view may miss what changes while it loads"):

        def _get_model(
            self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None
        ) -> Any:
            self.placed(doc, comm is not None)
            return super()._get_model(doc, root, parent, comm)  # type: ignore[misc]

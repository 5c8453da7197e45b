"""Spares each piece of a page the work that Panel does for features that the page does not use.

A page has some thirty pieces, and a class opens a hundred pages at once. Panel would give every
piece its own copy of each style sheet, and copy each of its forty parameters into the model.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar
from weakref import WeakKeyDictionary, WeakValueDictionary

from bokeh.document import Document
from bokeh.models import InlineStyleSheet
from panel.viewable import Layoutable

from stnr.explorer._ui.theme import asset

_UNUSED = {*Layoutable.param} - {"name", "css_classes", "margin", "visible"}

# Weak on both sides, since a sheet refers to its document.
_sheets: WeakKeyDictionary[Document, WeakValueDictionary[str, InlineStyleSheet]]
_sheets = WeakKeyDictionary()


def shared_sheet(document: Document, name: str) -> InlineStyleSheet:
    """One model of a style sheet in `assets` for all the pieces of a document."""
    sheets = _sheets.setdefault(document, WeakValueDictionary())
    if (sheet := sheets.get(name)) is None:
        sheet = sheets[name] = InlineStyleSheet(css=asset(name))
    return sheet


class SharedSheet:
    """For a Panel class: adds the style sheet `_sheet`, which is sent once for the whole page."""

    _sheet: ClassVar[str] = ""

    @cached_property
    def _synced_params(self) -> list[str]:
        return super()._synced_params  # type: ignore[misc]  # Panel asks once for each parameter

    def _get_properties(self, doc: Document) -> dict[str, Any]:
        properties = super()._get_properties(doc)  # type: ignore[misc]
        if self._sheet:
            own = shared_sheet(doc, self._sheet)
            properties["stylesheets"] = [*properties.get("stylesheets", ()), own]
        return properties


class Unthemed(SharedSheet):
    """For a piece that its own sheet styles and sizes: it leaves out Panel's sheets and sizes."""

    @cached_property
    def _synced_params(self) -> list[str]:
        return [name for name in super()._synced_params if name not in _UNUSED]

    def _update_design(self, *_: object) -> None:
        self._design = None

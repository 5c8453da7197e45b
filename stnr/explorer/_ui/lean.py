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


class SharedSheet:
    """For a Panel class: adds `_shared_css` to Panel's sheets, sent once for the page."""

    _shared_css: ClassVar[list[str]] = []

    @cached_property
    def _synced_params(self) -> list[str]:
        return super()._synced_params  # type: ignore[misc]  # Panel asks once for each parameter

    def _get_properties(self, doc: Document) -> dict[str, Any]:
        properties = super()._get_properties(doc)  # type: ignore[misc]
        own = [shared_sheet(doc, css) for css in self._shared_css]
        return properties | {"stylesheets": [*properties.get("stylesheets", ()), *own]}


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

"""The few pieces that the page is laid out from."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.models import LayoutDOM
from markupsafe import escape
from panel.custom import JSComponent

from stnr.explorer._ui.panel_internals import InOrder, SharedSheet, Unthemed
from stnr.explorer._ui.text import SAVE_BUTTON, html
from stnr.explorer._ui.theme import asset

Receiver = Callable[[Any], None]


class Component(InOrder, Unthemed, JSComponent):
    """A piece that a script in `assets` draws. What the script sends is passed to `receive`.

    A message, unlike a changed parameter, skips Panel's 50 ms debounce.
    """

    def __init__(self, receive: Receiver | None = None, **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        if self._receive is not None:
            self._receive(data)


class Text(Component):
    """Live text with definitions on hover. Plain strings are escaped; `text.html` is not.

    A click within an element that has ``data-pick`` passes that attribute's value to `picked`.
    Panel's HTML pane would lay out and repaint every plot on the page at each change.
    """

    markup = param.String()
    stale = param.Boolean(doc="Dims whatever follows in the same box, after a moment.")

    _esm = asset("svg.js") + asset("text.js")
    _stylesheets: ClassVar = [asset("text.css")]

    def __init__(
        self, content: object = "", classes: str = "", *, picked: Receiver | None = None
    ) -> None:
        super().__init__(
            picked, markup=str(escape(content)), css_classes=["text", *classes.split()]
        )

    def set(self, content: object) -> None:
        self.markup = str(escape(content))


class PenaltySlider(Component):
    """A logarithmic slider over a penalty's share of its maximum, whose left end is exactly 0."""

    symbol = param.String()
    meaning = param.String()
    share = param.Number()
    limit = param.Number(doc="The penalty at a share of 1, or 0 while that is unknown.")
    pause = param.Integer(doc="Milliseconds that a busy server asks for between two moves.")

    _esm = asset("slider.js")
    _stylesheets: ClassVar = [asset("slider.css")]


class ShareSlider(Component):
    """A linear slider that reads in percent. A screen reader finds no name on Panel's."""

    label = param.String()
    value = param.Number()
    start = param.Number(0)
    end = param.Number(1)
    step = param.Number(0.05)

    _esm = asset("share.js")
    _stylesheets: ClassVar = [asset("slider.css")]


class Box(Unthemed, pn.Column):
    """A container that layout.css arranges."""

    _stylesheets: ClassVar = [asset("layout.css"), asset("steps.css")]


def box(*children: Any, classes: str = "stack") -> pn.Column:
    """A container laid out by layout.css: "stack", "row", "toolbar" or "tiles"."""
    return Box(*map(_pane, children), css_classes=classes.split(), margin=0)


def _pane(child: Any) -> Any:
    if isinstance(child, LayoutDOM):
        child.css_classes = ["plot"]
        return pn.pane.Bokeh(child, css_classes=["plot"], margin=0)
    return child


class Card:
    """A titled white panel. Its children are Panel objects or Bokeh plots, which fill it."""

    def __init__(
        self, title: object, *children: Any, classes: str = "", picked: Receiver | None = None
    ) -> None:
        self._title = title
        self.heading = Text(classes="heading", picked=picked)
        self.layout = box(self.heading, *children, classes=f"card {classes}")
        self.has_figure = bool(self.layout.select(pn.pane.Bokeh))  # if so, it offers to save it
        self.describe()

    def describe(self, summary: object = "", caption: object = "") -> None:
        """Set the figure beside the title, and the sentence below it."""
        template = '<div class="head"><h2>{}</h2>{}<span class="summary">{}</span></div><p>{}</p>'
        save = SAVE_BUTTON if self.has_figure else ""
        self.heading.set(html(template, self._title, save, summary, caption))

    def __panel__(self) -> pn.Column:
        return self.layout


def styled(kind: Any, **options: Any) -> Any:
    """A widget, ours or Panel's, in the page's look."""
    if issubclass(kind, Component):
        return kind(**options)
    return _styled_class(kind)(**{"margin": 0, **options})


@cache
def _styled_class(kind: type) -> type:
    return type(kind.__name__, (SharedSheet, kind), {"_shared_css": [asset("widgets.css")]})

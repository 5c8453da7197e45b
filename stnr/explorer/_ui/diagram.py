"""A drawing in HTML and SVG whose sliders, buttons and handles change settings on the server."""

from __future__ import annotations

from typing import Any, ClassVar

import param

from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Component


class Diagram(Component):
    """Shows `markup`, and patches it in place so that focus and a drag survive each change.

    Its controls are made by `_figures.why.markup`. They send settings by name.
    """

    markup = param.String()
    answered = param.Integer(doc="Counts messages. The browser sends the next when this moves.")

    _esm = asset("svg.js") + asset("diagram.js")
    _stylesheets: ClassVar = [asset("diagram.css"), asset("question.css")]

    def _handle_msg(self, data: Any) -> None:
        super()._handle_msg(data)
        self.answered += 1

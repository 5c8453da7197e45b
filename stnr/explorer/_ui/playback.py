"""A slider with buttons to play and step through numbered frames."""

from typing import ClassVar

import param
from panel.custom import JSComponent

from stnr.explorer._ui.theme import asset


class Playback(JSComponent):
    """Panel's Player cannot change its length, and its buttons have no names for screen readers."""

    position = param.Integer()
    last = param.Integer()

    _esm = asset("playback.js")
    _stylesheets: ClassVar = [asset("playback.css")]

"""A slider with buttons to play and step through numbered frames."""

from typing import ClassVar

import param

from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Component


class Playback(Component):
    """Panel's Player cannot change its length, and its buttons have no names for screen readers."""

    position = param.Integer()
    last = param.Integer()

    _esm = asset("playback.js")
    _stylesheets: ClassVar = [asset("playback.css")]

"""The page's end of a visit: it keeps the browser's cookie, and comes back after a loss of network.

No address opens a visit. The one by which a page comes back names its visit, but that counts only
together with the cookie of the browser that began it.
"""

from __future__ import annotations

import param

from stnr.explorer._ui.theme import asset
from stnr.explorer._ui.widgets import Component

# assets/connection.js has the same three.
COOKIE = "stnr-browser"
RESUME = "resume"  # the field of an address that names a visit
BOKEH_FIELDS = ("bokeh-session-id", "bokeh-token")  # with these, Bokeh lets anyone into a session


class Connection(Component):
    """It sends ``{"browser": ...}`` if the browser has another cookie, and "left" as it closes."""

    visit = param.String()
    browser = param.String(doc="The cookie to set, unless there is one.")

    _esm = asset("connection.js")

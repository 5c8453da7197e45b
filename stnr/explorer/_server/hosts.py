"""The names by which a server that listens on this computer alone may be reached.

Another site can point its own name at this computer. The browser then takes the server for a part
of that site, and lets the site read it. Only the name in the request gives that away.
"""

from __future__ import annotations

import ipaddress
from collections.abc import Iterable
from fnmatch import fnmatchcase

from bokeh.settings import settings
from tornado.httputil import split_host_and_port

REFUSAL = (
    "This explorer answers only to this computer's own names, such as localhost. Behind a proxy, "
    "start it with the environment variable BOKEH_ALLOW_WS_ORIGIN set to the proxy's name."
)


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name.strip("[]")).is_loopback
    except ValueError:
        return name == "localhost"


def is_allowed(host: str, given: Iterable[str] = ()) -> bool:
    """Whether a request's host is this computer, or was named at the start. Any port will do."""
    name, allowed = _name(host), (*given, *settings.allowed_ws_origin())
    return is_loopback(name) or any(fnmatchcase(name, _name(other)) for other in allowed)


def _name(host: str) -> str:
    return split_host_and_port(host.lower())[0]

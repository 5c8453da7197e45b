"""What `stnr serve` answers with: the explorer, its files and the teacher's view."""

from __future__ import annotations

import gzip
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import panel as pn
from bokeh.protocol.message import Message
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.ws import WSHandler
from panel.io.application import build_applications
from panel.io.resources import DIST_DIR
from tornado.httputil import HTTPHeaders, HTTPMessageDelegate, HTTPServerRequest
from tornado.web import OutputTransform, RequestHandler

from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._lessons.course import Course
from stnr.explorer._server import hosts
from stnr.explorer._server.connection import BOKEH_FIELDS, COOKIE
from stnr.explorer._server.room import Room
from stnr.explorer._server.teacher import teacher_routes
from stnr.explorer._ui.page import TITLE

SESSION_KEPT = 30  # seconds for a page to connect
# Seconds. A page that has not answered by the next is gone. Proxies end a silent line after 60.
PING_EVERY = 45


@dataclass(frozen=True)
class Site:
    """What all of the server's processes serve.

    Attributes
    ----------
    hosts : list of str
        The names, with their port, that pages may come from.
    is_private : bool
        Whether it listens on this computer alone.
    key : str
        The secret in the teacher's link.
    """

    own: DatasetSource | None
    course: Course
    hosts: list[str]
    is_private: bool
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16), repr=False)

    def room(self, descriptor: int | None = None) -> Room:
        """A new room for the course's questions, or the one that another process has."""
        return Room({ask.id: len(ask.choices) for ask in self.course.questions}, descriptor)


class Application(BokehTornado):
    """Bokeh's web application around the page that `build` makes, with a look at each request."""

    def __init__(self, site: Site, room: Room, build: Callable[[], pn.Column]) -> None:
        self._site = site
        super().__init__(
            build_applications(build, title=TITLE, location=False),
            extra_patterns=teacher_routes(site.course, room, site.key),
            extra_websocket_origins=site.hosts,
            ico_path=str(DIST_DIR / "images" / "favicon.ico"),
            # Bokeh copies them into the page, and a proxy's hold its users' logins.
            include_cookies=[COOKIE],
            include_headers=[],
            unused_session_lifetime_milliseconds=1000 * SESSION_KEPT,
            check_unused_sessions_milliseconds=5_000,
            keep_alive_milliseconds=0,  # Bokeh's own pings wait for no answer
            websocket_ping_interval=PING_EVERY,
            transforms=[_OneRequest, _PackedScripts],
        )

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> HTTPMessageDelegate:
        if self._site.is_private and not hosts.is_allowed(request.host, self._site.hosts):
            return self.get_handler_delegate(request, _WrongHost)
        for name in BOKEH_FIELDS:
            request.arguments.pop(name, None)
        return super().find_handler(request, **options)

    def get_handler_delegate(
        self,
        request: HTTPServerRequest,
        target_class: Any,
        *more: Any,
        **named: Any,
    ) -> Any:
        if issubclass(target_class, WSHandler):
            target_class = _without_receipts(target_class)
        return super().get_handler_delegate(request, target_class, *more, **named)


@cache
def _without_receipts(socket: Any) -> type[RequestHandler]:
    """Bokeh answers each change with an "OK", in three packets, which no browser waits for."""

    class Socket(socket):
        async def send_message(self, message: Message) -> None:
            if message.msgtype != "OK":
                await super().send_message(message)

    return Socket


class _WrongHost(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(hosts.REFUSAL)


class _OneRequest(OutputTransform):
    """Asks the browser for a new connection each time, so that each request finds its process."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.setdefault("Connection", "close")
        return status_code, headers, chunk


class _PackedScripts(OutputTransform):
    """Sends the libraries' scripts at a quarter of their size, to spare a room's Wi-Fi.

    Tornado's own compression would pack them again for every visitor.
    """

    def __init__(self, request: HTTPServerRequest) -> None:
        is_script = request.method == "GET" and re.fullmatch(r"/static/.*\.js", request.path)
        self._packs = bool(is_script) and "gzip" in request.headers.get("Accept-Encoding", "")
        self._parts: list[bytes] = []

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        self._packs &= status_code == 200
        if self._packs:
            headers.pop("Content-Length", None)
            headers.update({"Content-Encoding": "gzip", "Vary": "Accept-Encoding"})
        return status_code, headers, self.transform_chunk(chunk, finishing)

    def transform_chunk(self, chunk: bytes, finishing: bool) -> bytes:
        if not self._packs:
            return chunk
        self._parts.append(chunk)
        return _packed(b"".join(self._parts)) if finishing else b""


@lru_cache(maxsize=16)
def _packed(script: bytes) -> bytes:
    return gzip.compress(script, compresslevel=6)

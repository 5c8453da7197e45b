"""One process's share of a class: its sessions, and the visitors who wait for their page."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import socket
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Any

import panel as pn
from tornado.httputil import HTTPHeaders
from tornado.iostream import IOStream
from tornado.web import OutputTransform

from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._runtime.scheduler import sliders_waiting
from stnr.explorer._server.stream import GatheringStream
from stnr.explorer._server.visit import tune_for_a_class, visit
from stnr.explorer._ui.page import TITLE
from stnr.explorer._ui.state import State

SESSION_KEPT = 30  # seconds for a page to connect, or to come back
SLOW_PAGE = 1.0  # seconds after which the next page is begun regardless
PAUSE = 0.15  # seconds between two pages, at most, for the sliders of those who are in


class _OneRequest(OutputTransform):
    """Asks the browser for a new connection each time, so that each request finds its process."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers.setdefault("Connection", "close")
        return status_code, headers, chunk


class SessionServer:
    """A Panel server that is handed its connections, and builds one page at a time.

    Given a hundred requests at once, Panel would build them all before it let anybody connect.

    Attributes
    ----------
    sessions : set of str
    waiting : deque of socket
        The connections whose page has not been begun.
    changed : callable
        Called on the event loop when a session has ended, or the last page has been built.
    opened : callable
        Called when a session has begun, before its page is sent. It may be on another thread.
    """

    def __init__(
        self, own: DatasetSource | None, address: str, port: int, hosts: list[str]
    ) -> None:
        tune_for_a_class()
        State(own).wait()  # data that cannot be fitted is an error now; the first page is ready
        self.server = pn.serve(
            lambda: self._visit(own),
            address=address,
            port=port,
            websocket_origin=hosts,
            title=TITLE,
            location=False,
            unused_session_lifetime_milliseconds=1000 * SESSION_KEPT,
            check_unused_sessions_milliseconds=5_000,
            show=False,
            start=False,
            verbose=False,
        )
        self.server._tornado.add_transform(_OneRequest)
        self.sessions: set[str] = set()
        self.waiting: deque[socket.socket] = deque()
        self.changed: Callable[[], None] = lambda: None
        self.opened: Callable[[], None] = lambda: None
        self._answer = self.server._http.handle_stream
        self._is_building = self._is_opening = False

    @property
    def visitors(self) -> int:
        """Those who have a session, or soon will."""
        return len(self.sessions) + len(self.waiting) + self._is_opening

    def divert(self, arrive: Callable[[socket.socket], Any]) -> None:
        """Pass each connection that the server accepts to `arrive`, instead of answering it."""
        self.server._http.handle_stream = lambda stream, _address: self.server.io_loop.add_callback(
            arrive, stream.socket
        )

    def admit(self, connection: socket.socket, is_page: bool) -> None:
        """Answer a request: a page in its turn, and anything else at once."""
        if not is_page:
            self._serve(connection)
            return
        self.waiting.append(connection)
        if not self._is_building:
            self._is_building = True
            self.server.io_loop.add_callback(self._build_pages)

    def run(self) -> None:
        self.server.start()
        gc.freeze()  # the libraries' objects, which each full collection would go through
        self.server.io_loop.start()

    def _serve(self, connection: socket.socket) -> IOStream:
        stream, address = GatheringStream(connection), ("", 0)
        with contextlib.suppress(OSError):  # the visitor has gone, as Tornado will find
            address = connection.getpeername()
            stream.set_nodelay(True)  # or an answer waits for the receipt of its "Solving…"
        self._answer(stream, address)
        return stream

    async def _build_pages(self) -> None:
        try:
            while self.waiting:
                await self._build_page(self.waiting.popleft())
        finally:
            self._is_building = False
            self.changed()

    async def _build_page(self, connection: socket.socket) -> None:
        self._is_opening, stream = True, self._serve(connection)
        await _until(lambda: stream.closed() or not self._is_opening, SLOW_PAGE)
        self._is_opening = False
        await _until(lambda: not sliders_waiting(), PAUSE)

    def _visit(self, own: DatasetSource | None) -> pn.Column:
        name, later = pn.state.curdoc.session_context.id, self.server.io_loop.add_callback
        page = visit(own)
        self.sessions.add(name)
        self._is_opening = False
        self.opened()
        pn.state.on_session_destroyed(lambda _context: later(self._forget, name))
        return page

    def _forget(self, name: str) -> None:
        self.sessions.discard(name)
        self.changed()


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = monotonic() + seconds
    while not condition() and monotonic() < deadline:
        await asyncio.sleep(0.005)

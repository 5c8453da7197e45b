"""One process's share of a class: its visits, and the visitors who wait for their page."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import socket
from collections import deque
from collections.abc import Callable
from functools import partial
from time import monotonic

import panel as pn
from bokeh.server.server import BaseServer
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.iostream import IOStream

from stnr.explorer._runtime.scheduler import sliders_waiting
from stnr.explorer._server.request import LONGEST, PATIENCE
from stnr.explorer._server.room import Room
from stnr.explorer._server.site import Application, Site
from stnr.explorer._server.stream import GatheringStream
from stnr.explorer._server.visit import Visits, tune_for_a_class
from stnr.explorer._ui.state import State

SLOW_PAGE = 1.0  # seconds after which the next page is begun regardless
PAUSE = 0.15  # seconds between two pages, at most, for the sliders of those who are in
NEW_ROUND_WITHIN = 0.5  # seconds in which a process hears of a round that another has begun


class SessionServer:
    """A Bokeh server that is handed its connections, and builds one page at a time.

    Given a hundred requests at once, Bokeh would build them all before it let anybody connect.

    Attributes
    ----------
    waiting : deque of socket
        The newcomers whose page has not been begun. Another process may take them over.
    changed : callable
        Called on the event loop when a visit has ended, or the last page has been built.
    opened : callable
        Called when a session has begun, before its page is sent. It may be on another thread.
    """

    def __init__(self, site: Site, room: Room) -> None:
        tune_for_a_class()
        # Data that cannot be fitted is an error now, and the first page is ready.
        State(site.own, course=site.course).wait()
        self.waiting: deque[socket.socket] = deque()
        self.changed: Callable[[], None] = lambda: None
        self.opened: Callable[[], None] = lambda: None
        self._room, self._loop = room, IOLoop.current()
        self._visits = Visits(site.own, site.course, room)
        self._visits.ended = partial(self._loop.add_callback, lambda: self.changed())
        self._sessions: set[str] = set()
        self._returning: deque[socket.socket] = deque()
        self._is_building = self._is_opening = False
        application = Application(site, room, self._page)
        self._web = HTTPServer(
            application,
            idle_connection_timeout=PATIENCE,
            body_timeout=PATIENCE,
            max_body_size=LONGEST,  # uploads come by the websocket
        )
        self._server = BaseServer(self._loop, application, self._web)

    @property
    def visitors(self) -> int:
        """Those who have a visit, or soon will."""
        return len(self._visits.by_name) + len(self.waiting) + self._is_opening

    @property
    def names(self) -> list[str]:
        """Those of its sessions and visits: a request that has one of them belongs here."""
        return [*self._sessions, *self._visits.by_name]

    def admit(self, connection: socket.socket, is_page: bool, is_back: bool = False) -> None:
        """Answer a request: a page in its turn, and anything else at once."""
        if not is_page:
            self._serve(connection)
            return
        (self._returning if is_back else self.waiting).append(connection)
        if not self._is_building:
            self._is_building = True
            self._loop.add_callback(self._build_pages)

    def run(self) -> None:
        self._server.start()
        PeriodicCallback(self._room.catch_up, 1000 * NEW_ROUND_WITHIN).start()
        gc.freeze()  # the libraries' objects, which each full collection would go through
        self._loop.start()

    def _serve(self, connection: socket.socket) -> IOStream:
        stream, address = GatheringStream(connection), ("", 0)
        with contextlib.suppress(OSError):  # the visitor has gone, as Tornado will find
            address = connection.getpeername()
            stream.set_nodelay(True)  # or an answer waits for the receipt of its "Solving…"
        self._web.handle_stream(stream, address)
        return stream

    async def _build_pages(self) -> None:
        try:
            while line := self._returning or self.waiting:
                await self._build_page(line.popleft())
        finally:
            self._is_building = False
            self.changed()

    async def _build_page(self, connection: socket.socket) -> None:
        self._is_opening, stream = True, self._serve(connection)
        await _until(lambda: stream.closed() or not self._is_opening, SLOW_PAGE)
        self._is_opening = False
        await _until(lambda: not sliders_waiting(), PAUSE)

    def _page(self) -> pn.Column:
        page = self._visits.page()
        self._sessions.add(name := pn.state.curdoc.session_context.id)
        self._is_opening = False
        self.opened()
        pn.state.on_session_destroyed(lambda _context: self._sessions.discard(name))
        return page


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    deadline = monotonic() + seconds
    while not condition() and monotonic() < deadline:
        await asyncio.sleep(0.005)

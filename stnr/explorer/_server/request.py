"""What a connection is about to ask for, seen without taking it from the socket."""

from __future__ import annotations

import asyncio
import contextlib
import re
import socket
from dataclasses import dataclass
from time import monotonic

from bokeh.util.token import get_session_id
from tornado.ioloop import IOLoop

from stnr.explorer._server.connection import RESUME

LONGEST = 2**16  # bytes of a request's head, as in Tornado
PATIENCE = 10.0  # seconds for a request to arrive. Browsers open connections ahead of need

_PAGE = re.compile(rb"GET /[ ?]")
_RETURNING = re.compile(rb"GET /\?(?:\S*&)?%b=([\w-]+)" % RESUME.encode())
_TOKEN = re.compile(rb"^sec-websocket-protocol: *bokeh, *(\S+)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class RequestLine:
    """Whether it asks for the page, and the visit or session that it names, if any."""

    is_page: bool = False
    name: str | None = None

    @classmethod
    def of(cls, head: bytes) -> RequestLine:
        if returning := _RETURNING.match(head):
            return cls(True, returning[1].decode())
        if token := _TOKEN.search(head):
            try:
                return cls(False, str(get_session_id(token[1].decode())))
            except (ValueError, KeyError, TypeError):  # Bokeh will refuse it
                return cls()
        return cls(bool(_PAGE.match(head)))


async def peek(connection: socket.socket) -> RequestLine | None:
    """Wait for a request, or give None if none comes. Its faults are left for Tornado to find."""
    deadline = monotonic() + PATIENCE
    await _readable(connection)
    while True:
        try:
            head = connection.recv(LONGEST, socket.MSG_PEEK)
        except OSError:  # also if nothing has come
            return None
        if b"\n\r\n" in head or b"\n\n" in head or len(head) == LONGEST:
            return RequestLine.of(head)
        if not head or monotonic() > deadline:
            return None
        await asyncio.sleep(0.01)


async def _readable(connection: socket.socket) -> None:
    loop, ready = IOLoop.current(), asyncio.Event()
    loop.add_handler(connection, lambda *_: ready.set(), IOLoop.READ)
    try:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ready.wait(), PATIENCE)
    finally:
        loop.remove_handler(connection)

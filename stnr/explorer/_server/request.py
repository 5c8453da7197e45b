"""What a connection is about to ask for, seen without taking it from the socket."""

from __future__ import annotations

import asyncio
import re
import socket
from dataclasses import dataclass
from time import monotonic

from bokeh.util.token import get_session_id
from tornado.ioloop import IOLoop

LONGEST = 2**16  # bytes of a request's head, as in Tornado
PATIENCE = 5.0  # seconds for the rest of a head to arrive

_PAGE = re.compile(rb"GET /[ ?]")
_RETURNING = re.compile(rb"GET /\S*[?&]bokeh-session-id=([\w.-]+)")
_TOKEN = re.compile(rb"^sec-websocket-protocol: *bokeh, *(\S+)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class RequestLine:
    """Whether it asks for the page, and the session that it names, if any."""

    is_page: bool = False
    session: str | None = None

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


async def peek(connection: socket.socket) -> RequestLine:
    """Wait for a request. Whatever is amiss with it is left for Tornado to find."""
    await _readable(connection)
    deadline = monotonic() + PATIENCE
    while True:
        try:
            head = connection.recv(LONGEST, socket.MSG_PEEK)
        except OSError:
            return RequestLine()
        if b"\r\n\r\n" in head or len(head) in (0, LONGEST) or monotonic() > deadline:
            return RequestLine.of(head)
        await asyncio.sleep(0.01)


async def _readable(connection: socket.socket) -> None:
    loop, ready = IOLoop.current(), asyncio.Event()
    loop.add_handler(connection, lambda *_: ready.set(), IOLoop.READ)
    try:
        await ready.wait()
    finally:
        loop.remove_handler(connection)

"""A connection that sends an update in one piece."""

from __future__ import annotations

import asyncio
from typing import Any

from tornado.concurrent import chain_future
from tornado.iostream import IOStream, StreamClosedError


class GatheringStream(IOStream):
    """Sends together whatever is written to a websocket in one round of the event loop.

    Bokeh writes an update as some twenty frames. Sent one by one, each would be a packet, and a
    call to the system after which the loop must win the interpreter back from a solver's thread.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._is_websocket = False
        self._parts: list[bytes | memoryview] = []
        self._sent: asyncio.Future[None] | None = None

    def write(self, data: bytes | memoryview) -> asyncio.Future[None]:
        if not self._is_websocket:
            self._is_websocket = data[:12] == b"HTTP/1.1 101"
            return super().write(data)
        if self.closed():
            raise StreamClosedError(real_error=self.error)
        if self._sent is None:
            self._sent = asyncio.Future()
            self._sent.add_done_callback(lambda sent: sent.cancelled() or sent.exception())
            self.io_loop.add_callback(self._send)
        self._parts.append(data)
        return self._sent

    def close(self, exc_info: Any = False) -> None:
        self._send()
        super().close(exc_info)

    def _send(self) -> None:
        parts, sent, self._parts, self._sent = self._parts, self._sent, [], None
        if sent is not None:
            chain_future(super().write(b"".join(parts)), sent)  # it is open, or `close` had sent

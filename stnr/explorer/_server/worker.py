"""A further process for a class that has outgrown the first: both ends of the line between them.

The first process sends connections, as open sockets. The worker answers them directly, and reports
what it has received and who is in it. It ends when the line closes, however that comes about.
"""

from __future__ import annotations

import contextlib
import json
import os
import pickle
import socket
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from tempfile import TemporaryFile
from typing import Any

from tornado.ioloop import IOLoop

from stnr.explorer._compute.sources import SHARED, DatasetSource, listed_sources, own_source
from stnr.explorer._runtime.shelf import Shelf
from stnr.explorer._server.room import Room
from stnr.explorer._server.sessions import SessionServer
from stnr.explorer._server.site import Site

IS_POSSIBLE = hasattr(socket, "send_fds")  # not on Windows
_PAGE, _OTHER = b"p", b"o"


class Worker:
    """The first process's end.

    Attributes
    ----------
    names : set of str
        Those of its sessions and visits.
    unreceived : deque of (socket, bool)
        Connections on their way, and whether each asks for a page. They stay open here until
        they have arrived, which macOS needs, and so that none is lost if the worker ends.
    """

    def __init__(self, site: Site, room: Room, changed: Callable[[], None]) -> None:
        self.names: set[str] = set()
        self.unreceived: deque[tuple[socket.socket, bool]] = deque()
        self.is_ready = self.has_ended = False
        self._changed, self._received, self._visitors, self._unread = changed, 0, 0, b""
        SHARED.shelf = SHARED.shelf or Shelf()
        self._line, far_end = socket.socketpair()
        with far_end, TemporaryFile() as brief:
            descriptors = far_end.fileno(), room.descriptor, SHARED.shelf.descriptor
            pickle.dump((_pack(site.own), replace(site, own=None), *descriptors), brief)
            brief.seek(0)
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
                stdin=brief,
                pass_fds=descriptors,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                process_group=0,  # Ctrl+C is for the first process
            )
        self._line.setblocking(False)
        IOLoop.current().add_handler(self._line, self._hear, IOLoop.READ)

    @property
    def visitors(self) -> int:
        return self._visitors + sum(is_page for _, is_page in self.unreceived)

    def send(self, connection: socket.socket, is_page: bool) -> bool:
        """Hand over a connection, and say whether that could be done."""
        try:
            socket.send_fds(self._line, [_PAGE if is_page else _OTHER], [connection.fileno()])
        except OSError:
            return False
        self.unreceived.append((connection, is_page))
        return True

    def listen(self) -> None:
        """Take in the reports that have come."""
        while not self.has_ended:
            try:
                heard = self._line.recv(2**16)
            except BlockingIOError:
                return
            except OSError:
                heard = b""
            self.has_ended = not heard
            *reports, self._unread = (self._unread + heard).split(b"\n")
            if reports:
                self._note(*json.loads(reports[-1]))

    def close(self) -> None:
        IOLoop.current().remove_handler(self._line)
        self._line.close()
        threading.Thread(target=self._process.wait, daemon=True).start()

    def _hear(self, *_: object) -> None:
        self.listen()
        self._changed()

    def _note(self, received: int, visitors: int, names: list[str]) -> None:
        for _ in range(received - self._received):
            self.unreceived.popleft()[0].close()
        self._received, self._visitors, self.names = received, visitors, set(names)
        self.is_ready = True


def _pack(own: DatasetSource | None) -> Any:
    return own and (own.key if own.listed else (own.load(), own.origin))


def _unpack(data: Any) -> DatasetSource | None:
    return data and (listed_sources()[data] if isinstance(data, str) else own_source(*data))


def main() -> None:
    """The worker's end."""
    data, site, descriptor, votes, shelf = pickle.load(sys.stdin.buffer)
    SHARED.shelf = Shelf(shelf)
    local = SessionServer(replace(site, own=_unpack(data)), site.room(votes))
    line, received, reporting = socket.socket(fileno=descriptor), 0, threading.Lock()

    def report() -> None:
        with reporting, contextlib.suppress(OSError):  # the line has closed, as `receive` will find
            line.sendall(f"{json.dumps([received, local.visitors, local.names])}\n".encode())

    def receive(*_: object) -> None:
        nonlocal received
        try:
            kind, descriptors, _flags, _address = socket.recv_fds(line, 1, 1)
        except OSError:
            kind = b""
        if not kind:
            os._exit(0)
        received += 1
        for each in descriptors:
            local.admit(socket.socket(fileno=each), kind == _PAGE)
        report()

    local.changed = local.opened = report
    IOLoop.current().add_handler(line, receive, IOLoop.READ)
    IOLoop.current().add_callback(report)
    local.run()

"""The server behind `stnr serve`: one port, and as many processes as the class needs.

A Python process uses about one core. Panel's --num-procs starts its processes at once, and lets
a page's socket land in any of them, which then builds the page again. Here a visitor stays with
one process, also after a loss of the network, and a small class has only one.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
import signal
import socket
import sys

import psutil
from joblib import cpu_count
from tornado.ioloop import IOLoop
from tornado.netutil import add_accept_handler

from stnr._memory import free_memory
from stnr.explorer._server import worker
from stnr.explorer._server.request import peek
from stnr.explorer._server.sessions import SessionServer
from stnr.explorer._server.site import Site
from stnr.explorer._server.worker import Worker

VISITORS_PER_PROCESS = 32  # before another is started
MOST_PROCESSES = 4  # unless more are asked for
MOST_CONNECTIONS = 4096

log = logging.getLogger("stnr.explorer")


class Dispatcher:
    """Answers whoever connects to a listening socket, within `run`."""

    def __init__(self, site: Site, listener: socket.socket, processes: int | None = None) -> None:
        self._site, self._listener, self._room = site, listener, site.room()
        self._most = (processes or min(cpu_count(), MOST_PROCESSES)) if worker.IS_POSSIBLE else 1
        self._workers: list[Worker] = []
        _allow_many_connections()
        self._local = SessionServer(site, self._room)
        self._local.changed = self._rearrange
        self._footprint = psutil.Process().memory_info().rss

    def run(self) -> None:
        """Serve until Ctrl+C."""
        loop, later = asyncio.get_event_loop(), IOLoop.current().add_callback
        with contextlib.suppress(ValueError):  # only the main thread hears signals
            signal.signal(signal.SIGINT, lambda *_: loop.call_soon_threadsafe(loop.stop))
        self._listener.setblocking(False)
        add_accept_handler(self._listener, lambda connection, _: later(self._arrive, connection))
        self._local.run()

    async def _arrive(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        if (request := await peek(connection)) is None:
            connection.close()
            return
        for other in self._workers:
            other.listen()
            if request.name in other.names and other.send(connection, request.is_page):
                return
        self._local.admit(connection, request.is_page, request.name in self._local.names)
        self._rearrange()

    def _rearrange(self) -> None:
        local = self._local
        for other in list(self._workers):
            is_spare = (
                other.is_ready and not other.visitors and local.visitors < VISITORS_PER_PROCESS
            )
            if other.has_ended or is_spare:
                self._dismiss(other)
        processes = 1 + len(self._workers)
        visitors = local.visitors + sum(other.visitors for other in self._workers)
        if processes < self._most and visitors > VISITORS_PER_PROCESS * processes:
            self._open_worker()
        while local.waiting and (free := self._emptier()) and free.send(local.waiting[-1], True):
            local.waiting.pop()

    def _emptier(self) -> Worker | None:
        """Where a newcomer is better off than in the first process."""
        here = self._local.visitors
        ready = [other for other in self._workers if other.is_ready and other.visitors + 1 < here]
        return (
            min(ready, key=lambda other: other.visitors)
            if ready and here > VISITORS_PER_PROCESS
            else None
        )

    def _open_worker(self) -> None:
        if free_memory() < 3 * self._footprint:
            return
        try:
            self._workers.append(Worker(self._site, self._room, self._rearrange))
        except OSError as error:
            self._most -= 1
            log.warning("Could not start another process for the visitors: %s", error)

    def _dismiss(self, other: Worker) -> None:
        self._workers.remove(other)
        other.close()
        if other.has_ended:
            self._most -= not other.is_ready  # it would fail to start again
            log.warning(
                "A process has ended. Its visitors' pages will load again from their links."
            )
        for connection, is_page in other.unreceived:
            self._local.admit(connection, is_page)


def _allow_many_connections() -> None:
    """macOS starts a program with room for 256 open files, and a browser opens six at once."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = MOST_CONNECTIONS if hard == resource.RLIM_INFINITY else min(hard, MOST_CONNECTIONS)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))

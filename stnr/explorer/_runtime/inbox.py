"""Carries results from workers to where it is safe to change figures."""

from __future__ import annotations

import asyncio
import contextlib
import threading
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakSet

import panel as pn
from bokeh.document import Document


def session_document() -> Document | None:
    """The document of the page being served, or None in a notebook or script."""
    document = pn.state.curdoc
    return document if document is not None and document.session_context else None


def _loop_of(document: Document | None) -> asyncio.AbstractEventLoop | None:
    """The loop of a document's server. Bokeh 3.10 runs a page's code on threads that have none."""
    session: Any = document and document.session_context
    application = session and getattr(session.server_context, "application_context", None)
    loop = application and application.io_loop
    return getattr(loop, "asyncio_loop", loop)


class Inbox:
    """Makes calls on a session's next tick, on a notebook kernel's loop, or within `wait`.

    Changes made between sending a page or an output and hearing that it has loaded never reach
    the browser, so calls are held back for that long.
    """

    def __init__(self, on_error: Callable[[Exception], None], lock: Any = None) -> None:
        self.on_error = on_error
        self.lock = lock or threading.RLock()  # Jupyter may run callbacks on a second thread
        self.document: Document | None = None
        self.unattended = False  # whether the page has gone, though it may yet come back
        self.on_session_end: Callable[[], None] = self.close
        self.slots: WeakSet[Any] = WeakSet()
        self.outputs: WeakSet[pn.viewable.Viewable] = WeakSet()
        self._calls: deque[Callable[[], Any]] = deque()
        self._arrived = threading.Event()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._held = False
        self._maker: int | None = None  # the thread that is within a call
        self.connect()

    def connect(self, document: Document | None = None) -> None:
        """Deliver on the running event loop or a served document's, unless it has one already."""
        if self._loop is None or self._loop.is_closed():
            with contextlib.suppress(RuntimeError):
                self._loop = _loop_of(document) or asyncio.get_running_loop()
                self._loop.call_soon_threadsafe(self._wake)

    def serve(self, document: Document) -> None:
        """Deliver to the current session from when its page has loaded until it ends."""
        if document is self.document:
            return
        self.document = document
        self.hold()
        pn.state.onload(lambda: self.release() if document is self.document else None)
        document.on_session_destroyed(lambda _context: self._leave(document))

    def hold(self) -> None:
        self._held = True

    def release(self) -> None:
        self._held = False
        self._wake()

    def post(self, call: Callable[[], Any]) -> None:
        """Queue a call, from any thread."""
        self._calls.append(call)
        self._arrived.set()
        # Bokeh 3.9 has one current document for all threads, and asking for a tick sets it. Panel
        # would then put off a change that the loop is making, and it could land on a newer one.
        document = self.document
        if (loop := self._loop if document is None else _loop_of(document)) is not None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._wake)
        elif document is not None:
            self._wake()

    def run(self, call: Callable[[], Any]) -> None:
        """Make a call now if that is safe, and otherwise as soon as it is."""
        document = self.document
        if self._maker == threading.get_ident() and not self._held:
            self._try(call)
        elif self._held or document not in (None, pn.state.curdoc):
            self.post(call)
        elif document is None:
            self._make(call)
        else:  # with --num-threads, Panel calls back on threads that must leave the document alone
            pn.state.execute(partial(self._within, document, partial(self._make, call)))

    def wait(self, until: Callable[[], bool] | None = None) -> None:
        """Deliver results here until a condition holds; by default, until all work is done."""
        until = until or (lambda: not any(slot.busy for slot in self.slots))
        while True:
            self._arrived.clear()
            self._deliver()
            if until():
                return
            self._arrived.wait(0.1)

    def close(self) -> None:
        for slot in list(self.slots):
            slot.cancel()
        self._calls = deque(maxlen=0)
        self._loop = self.document = None
        self.hold()

    def _leave(self, document: Document) -> None:
        with self.lock:
            if document is self.document:
                self.hold()
                self.document = None
                self.on_session_end()

    def _within(self, document: Document, call: Callable[[], None]) -> None:
        """Make a call that was meant for a session, or keep it for the one that has followed."""
        with self.lock:
            if document is self.document:
                call()
            else:
                self.post(call)

    def _wake(self) -> None:
        if self._held or not self._calls:
            return
        if (document := self.document) is None:
            self._deliver()
        elif document.session_context:
            document.add_next_tick_callback(partial(self._within, document, self._deliver))

    def _deliver(self) -> None:
        with self.lock:
            while self._calls:
                self._make(self._calls.popleft())

    def _make(self, call: Callable[[], Any]) -> None:
        # Sent as one message, changes arrive in order and are painted together.
        with self.lock, pn.io.unlocked() if self.document else contextlib.nullcontext():
            outer, self._maker = self._maker, threading.get_ident()
            try:
                self._try(call)
            finally:
                self._maker = outer
            if self.outputs:
                pn.io.push_notebook(*self.outputs)

    def _try(self, call: Callable[[], Any]) -> None:
        try:
            call()
        except Exception as error:
            self.on_error(error)

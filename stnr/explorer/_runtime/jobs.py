"""A piece of work on a thread: it gives way to others, reports progress and can be cancelled."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from time import monotonic, sleep
from typing import Any, TypeVar

from stnr.explorer._runtime.scheduler import TICK, Lane, Ticket

T = TypeVar("T")

REPORT_EVERY = 0.25  # seconds between progress reports


class Cancelled(Exception):
    """Raised by `Job.check` to abandon work that nobody wants any more."""


class Job:
    """What a piece of work sees of its own running."""

    def __init__(self, lane: Lane, report: Callable[[Job, Any], None]) -> None:
        self._ticket = Ticket(lane)
        self._report = report
        self._reported = 0.0
        self._began = self._finished = False
        self._helpers: set[threading.Thread] = set()

    @property
    def cancelled(self) -> bool:
        return self._ticket.cancelled

    def checkpoint(self, _progress: object = None) -> bool:
        """Let more urgent work go first, then say whether to stop. A solver callback."""
        if threading.current_thread() in self._helpers:
            while self._ticket.is_waiting and not self.cancelled:
                sleep(TICK)
        else:
            self._ticket.wait()
        return self.cancelled

    def check(self) -> None:
        """A checkpoint that leaves the work at once if it is cancelled."""
        if self.checkpoint():
            raise Cancelled

    def defer(self) -> None:
        """Count as heavy from here on, and so go after every job that is still young."""
        self._ticket.defer()
        self.check()

    def beside(self, work: Callable[[], T]) -> Callable[[], T]:
        """Begin work on another thread, and return what waits for its result.

        At its checkpoints it rests whenever the job itself must. It pays where numpy does the work.
        """
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        def result() -> T:
            while helper.is_alive():
                self.check()
                helper.join(TICK)
            return outcome.result()

        self._helpers.add(helper := threading.Thread(target=run, name="stnr-job", daemon=True))
        helper.start()
        return result

    def report(self, progress: Any) -> None:
        """Offer everything found so far. Reports that come too fast are dropped."""
        if monotonic() - self._reported >= REPORT_EVERY:
            self._reported = monotonic()
            self._report(self, progress)

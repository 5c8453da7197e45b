"""A piece of work on a thread: it gives way to others, reports progress and can be cancelled."""

from __future__ import annotations

from collections.abc import Callable
from time import monotonic
from typing import Any

from stnr.explorer._runtime.scheduler import Lane, Ticket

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

    @property
    def cancelled(self) -> bool:
        return self._ticket.cancelled

    def checkpoint(self, _progress: object = None) -> bool:
        """Let more urgent work go first, then say whether to stop. A solver callback."""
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

    def report(self, progress: Any) -> None:
        """Offer everything found so far. Reports that come too fast are dropped."""
        if monotonic() - self._reported >= REPORT_EVERY:
            self._reported = monotonic()
            self._report(self, progress)

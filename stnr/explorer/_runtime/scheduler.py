"""Whose work runs now: one queue for every visitor of the process.

Threads that all run at once share the interpreter evenly, so thirty maps would leave a slider a
thirtieth of it. Instead, work asks for its turn at each checkpoint, and young urgent work goes
first. Work that stays away from its checkpoints, such as a download, holds nobody up for long.
"""

from __future__ import annotations

import threading
from time import monotonic

SLICE = 0.05  # seconds of work before the next in line has a turn
AWAY = 0.15  # seconds without a checkpoint after which others go ahead
YOUNG = 0.4  # seconds of work after which a job counts as heavy
PATIENCE = 0.3  # seconds after which the heavy jobs, between them, are owed a slice

_queue: set[Ticket] = set()
_changed = threading.Condition()


def crowded() -> bool:
    """Whether several jobs want the processor."""
    return len(_queue) > 2


class Ticket:
    """One job's place in the queue."""

    _heavy_served = 0.0

    def __init__(self, urgent: bool) -> None:
        self._urgent = urgent
        self._used = 0.0
        self._waiting = True
        self._in_line_since = self._slice_start = self._seen = monotonic()
        self.cancelled = False

    def wait(self) -> None:
        """Return when it is this job's turn, or it is cancelled."""
        with _changed:
            _queue.add(self)
            now = monotonic()
            if not self._waiting:
                self._used += now - self._seen
                if now - self._slice_start > SLICE:
                    self._in_line_since = self._slice_start = now
                    if self._level == 2:
                        Ticket._heavy_served = now
            self._seen = now
            if self._waiting or not self._is_next():
                self._stand_aside()

    def defer(self) -> None:
        self._used = float("inf")

    def cancel(self) -> None:
        with _changed:
            self.cancelled = True
            _changed.notify_all()

    def leave(self) -> None:
        with _changed:
            _queue.discard(self)
            _changed.notify_all()

    def _stand_aside(self) -> None:
        self._waiting = True
        _changed.notify_all()
        while not (self.cancelled or self._is_next()):
            _changed.wait(AWAY / 2)
        self._waiting = False
        self._slice_start = self._seen = monotonic()

    def _is_next(self) -> bool:
        now = monotonic()
        present = [job for job in _queue if job._waiting or now - job._seen < AWAY]
        return min(present, key=lambda job: job._priority(now), default=self) is self

    @property
    def _level(self) -> int:
        return (not self._urgent) + (self._used > YOUNG)

    def _priority(self, now: float) -> tuple[int, float]:
        owed = now - Ticket._heavy_served > PATIENCE
        return min(self._level, 1 if owed else 2), self._in_line_since

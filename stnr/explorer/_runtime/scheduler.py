"""Whose work runs now: one line for every visitor of the process.

Threads that all run at once share the interpreter evenly, so thirty maps would leave a slider a
thirtieth of it. Instead one job has the turn, and hands it on at a checkpoint. A job gets its
thread with its first turn, so a long line costs nothing, and neither does a job that is overtaken
in it. Work that stays away from its checkpoints, such as a download, holds nobody up for long.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from enum import Enum, auto
from queue import SimpleQueue
from time import monotonic, sleep, thread_time

SLICE = 0.05  # seconds of work before the next in line has a turn
AWAY = 0.15  # seconds without a checkpoint after which others go ahead
YOUNG = 0.4  # seconds of work after which a job counts as heavy
PATIENCE = 0.4  # seconds after which work that others keep passing is owed a slice
SETTLED = 3.0  # seconds after which the visitor of an optional job has surely stopped moving
TICK = 0.02  # seconds between looks for jobs that have become due, or stay away


class Lane(Enum):
    QUICK = auto()  # a slider's solve, while it is young: it goes before all else
    NORMAL = auto()  # a slider's heavy solve, and other work while it is young
    HEAVY = auto()  # other work, after that
    OPTIONAL = auto()  # what nobody asked for, and the next move of a slider will cancel


_WHEN_HEAVY = {Lane.QUICK: Lane.NORMAL, Lane.NORMAL: Lane.HEAVY}


class Ticket:
    """One job's place in the line.

    Attributes
    ----------
    due : callable
        Given the time, whether the job may have a turn.
    start : callable or None
        Starts the job's thread, which has yet to be done.
    since, seen : float
        When it took its place, and when it was last at a checkpoint.
    used : float
        The processor time of its finished slices. Unlike the clock, a busy server leaves it alone.
    """

    def __init__(self, lane: Lane) -> None:
        self.due: Callable[[float], bool] = _always
        self.start: Callable[[], None] | None = None
        self.since = self.seen = monotonic()
        self.cancelled = False
        self._lane = lane
        self.used = self._slice_began = 0.0
        self._turns: SimpleQueue[None] = SimpleQueue()

    @property
    def lane(self) -> Lane:
        return _WHEN_HEAVY.get(self._lane, self._lane) if self.used > YOUNG else self._lane

    @property
    def is_waiting(self) -> bool:
        return self.seen == math.inf

    def place(self, now: float) -> tuple[int, float]:
        """Its order within its lane: first come, first served, but for optional work.

        When there is too much of that, the oldest is about to be cancelled. So the newest goes
        first, after whatever has begun or has outlasted its visitor's moves.
        """
        is_heavy, has_begun = self.used > YOUNG, self.start is None
        if self._lane is not Lane.OPTIONAL or now - self.since > SETTLED:
            return 1, self.since
        return (0, self.since) if has_begun and not is_heavy else (2 + is_heavy, -self.since)

    def enter(self, start: Callable[[], None]) -> None:
        """Join the line, and have `start` called at the first turn."""
        self.start = start
        _line.join(self)

    def wait(self) -> None:
        """Return when it is this job's turn, or it is cancelled. Only its own thread calls this."""
        self.seen = now = monotonic()
        worked = thread_time() - self._slice_began
        if self.cancelled or not (worked > SLICE or _line.must_yield(self)):
            return
        if worked > SLICE:
            self.used += worked
            self._slice_began, self.since = thread_time(), now
        self.seen = math.inf  # it is not away while it waits
        _line.join(self)
        self._turns.get()

    def give_turn(self, now: float) -> None:
        self.seen = now
        if self.start is None:
            self._turns.put(None)
        else:
            self.start()
            self.start = None

    def defer(self) -> None:
        self._slice_began = -math.inf  # as if it had worked for ever

    def cancel(self) -> None:
        """It takes no lock, since the garbage collector may call it at any moment."""
        self.cancelled = True
        self._turns.put(None)

    def leave(self) -> None:
        self.due = _always  # or each job would keep the one before it
        _line.leave(self)


class _Line:
    """Quick work goes first. The other lanes take turns, and are never shut out altogether."""

    def __init__(self) -> None:
        self.waiting: dict[Lane, list[Ticket]] = {lane: [] for lane in Lane}
        self._lock = threading.Lock()
        self._running: Ticket | None = None
        self._lane = Lane.QUICK  # the last to be given the turn
        self._served = dict.fromkeys(Lane, 0.0)  # when each lane last had the turn
        self._slow_served = 0.0  # when any but the quick one did, or none of them had to wait
        self._can_interrupt = self._interrupted = self._is_watched = False

    def join(self, ticket: Ticket) -> None:
        with self._lock:
            self.waiting[ticket.lane].append(ticket)
            if self._running in (ticket, None):
                self._hand_on()
            elif ticket.lane is Lane.QUICK:
                self._interrupted = self._can_interrupt
            if not self._is_watched and any(self.waiting.values()):
                self._is_watched = _try(threading.Thread(target=self._watch, daemon=True).start)

    def leave(self, ticket: Ticket) -> None:
        with self._lock:
            if self._running is ticket:
                self._hand_on()

    def must_yield(self, ticket: Ticket) -> bool:
        return self._running is not ticket or self._interrupted

    def _watch(self) -> None:
        while True:
            sleep(TICK)
            with self._lock:
                if self._running is None or monotonic() - self._running.seen > AWAY:
                    self._hand_on()
                if not any(self.waiting.values()):
                    self._is_watched = False
                    return

    def _hand_on(self) -> None:
        now = monotonic()
        lanes = self._due_by_lane(now)
        self._running, self._interrupted = None, False
        if self._lane is not Lane.QUICK or lanes.keys() <= {Lane.QUICK}:
            self._slow_served = now
        if not lanes:
            return
        self._lane = lane = self._next_lane(set(lanes), now)
        self._running = ticket = min(lanes[lane], key=lambda ticket: ticket.place(now))
        self._can_interrupt = Lane.QUICK not in lanes  # a slice that was owed is a whole one
        if _try(lambda: ticket.give_turn(now)):
            self.waiting[lane].remove(ticket)

    def _due_by_lane(self, now: float) -> dict[Lane, list[Ticket]]:
        lanes: dict[Lane, list[Ticket]] = {}
        for lane, line in self.waiting.items():
            for ticket in [ticket for ticket in line if ticket.cancelled]:
                line.remove(ticket)
                ticket.start = None  # which holds the work, and all its data
            # Optional work is owed nothing while its visitor may move again.
            is_passed = lane is Lane.OPTIONAL and Lane.QUICK in lanes
            settled = now - SETTLED if is_passed else math.inf
            if due := [ticket for ticket in line if ticket.since < settled and ticket.due(now)]:
                lanes[lane] = due
        return lanes

    def _next_lane(self, lanes: set[Lane], now: float) -> Lane:
        slow = lanes - {Lane.QUICK}
        if not slow or (Lane.QUICK in lanes and now - self._slow_served < PATIENCE):
            return Lane.QUICK
        if Lane.NORMAL in slow and now - self._served[Lane.HEAVY] < PATIENCE:
            slow.discard(Lane.HEAVY)
        lane = min(slow, key=self._served.__getitem__)
        self._served[lane] = now
        return lane


def _always(_now: float) -> bool:
    return True


def _try(start_thread: Callable[[], None]) -> bool:
    try:
        start_thread()
    except RuntimeError:  # Python is exiting, or has no thread to spare just now
        return False
    return True


_line = _Line()


def crowded() -> bool:
    """Whether several jobs want the processor."""
    now, tickets = monotonic(), [ticket for line in _line.waiting.values() for ticket in line[:]]
    return sum(not ticket.cancelled and ticket.due(now) for ticket in tickets) > 1


def sliders_waiting() -> int:
    """How many sliders' solves have yet to get their turn."""
    return sum(not ticket.cancelled for ticket in _line.waiting[Lane.QUICK][:])

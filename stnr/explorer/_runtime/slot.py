"""Work off the event loop, where the latest request wins."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from stnr.explorer._runtime.inbox import Inbox
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._runtime.scheduler import Lane


class Slot:
    """Runs one job at a time: a new request cancels the one before it.

    Parameters
    ----------
    lane : Lane
        Whether the jobs go ahead of others, as a slider's solve does, or can be done without.
    grace : float
        Seconds of work in which a job may still finish and be shown, before its
        successor. This is what lets the figures follow a slider that never stops moving.
    """

    def __init__(self, inbox: Inbox, *, lane: Lane = Lane.NORMAL, grace: float = 0.0) -> None:
        self._inbox, self._lane, self._grace = inbox, lane, grace
        self._latest: Job | None = None
        self._undelivered: list[Job] = []
        inbox.slots.add(self)

    @property
    def busy(self) -> bool:
        """Whether the latest request has yet to be answered."""
        return self._latest is not None

    def submit(
        self,
        work: Callable[[Job], Any],
        done: Callable[[Any], None],
        *,
        progress: Callable[[Any], None] | None = None,
        failed: Callable[[Exception], None] | None = None,
        delay: float = 0.0,
    ) -> None:
        """Run ``work(job)`` on a thread after `delay` seconds, and pass its result to `done`.

        `done`, `progress` and `failed` may change figures and widgets; `work` may not.
        None of them is called for a cancelled job.
        """
        job = Job(self._lane, partial(self._post, progress, False))
        with self._inbox.lock:
            if self._lane is Lane.QUICK and self._latest and not self._latest._began:
                # Or in a long line, a visitor who keeps moving would never reach the front.
                job._ticket.since = self._latest._ticket.since
            earlier = self._spare_one()
            self._latest = job
            self._undelivered.append(job)
        job._ticket.due = partial(self._is_due, monotonic() + delay, earlier)
        arguments = (job, earlier, work, done, failed or self._inbox.on_error)
        job._ticket.enter(
            lambda: threading.Thread(
                target=self._run, args=arguments, name="stnr-job", daemon=True
            ).start()
        )

    def cancel(self) -> None:
        for job in self._undelivered:
            job._ticket.cancel()
        self._latest, self._undelivered = None, []

    def _spare_one(self) -> Job | None:
        """Cancel every job but the newest that has begun, if there is a grace for it."""
        begun = [job for job in self._undelivered if job._began and not job.cancelled]
        spared = begun[-1:] if self._grace else []
        self._undelivered = [job for job in self._undelivered if job not in spared]
        self.cancel()
        self._undelivered = spared
        return spared[0] if spared else None

    def _is_due(self, rested: float, earlier: Job | None, now: float) -> bool:
        if now < rested or (self._lane is Lane.OPTIONAL and self._inbox.unattended):
            return False
        if earlier is None or earlier._finished:
            return True
        return max(earlier._ticket.used, now - earlier._ticket.seen) > self._grace

    def _run(
        self,
        job: Job,
        earlier: Job | None,
        work: Callable[[Job], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
    ) -> None:
        if earlier is not None and not earlier._finished:
            earlier._ticket.cancel()
        try:
            job.check()
            job._began = True
            self._post(done, True, job, work(job))
        except Exception as error:  # including Cancelled, which is never delivered
            self._post(failed, True, job, error)
        finally:
            job._finished = True
            job._ticket.leave()

    def _post(self, call: Callable[[Any], None] | None, last: bool, job: Job, value: Any) -> None:
        def deliver() -> None:
            if job.cancelled or call is None:
                return
            if last:
                self._undelivered.remove(job)
                self._latest = None if job is self._latest else self._latest
            call(value)

        if not job.cancelled:
            self._inbox.post(deliver)

"""Work off the event loop, where the latest request wins."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from stnr.explorer._inbox import Inbox
from stnr.explorer._turns import Turn

REPORT_EVERY = 0.25  # seconds between progress reports


class Cancelled(Exception):
    """Raised by `Job.check` to abandon work that nobody wants any more."""


class Job:
    """What a piece of work sees of its own running."""

    def __init__(self, urgent: bool, report: Callable[[Job, Any], None]) -> None:
        self._turn = Turn(urgent)
        self._report = report
        self._reported = 0.0
        self._began: float | None = None
        self._finished = threading.Event()

    @property
    def cancelled(self) -> bool:
        return self._turn.cancelled

    def checkpoint(self, _progress: object = None) -> bool:
        """Let more urgent work go first, then say whether to stop. A solver callback."""
        self._turn.wait()
        return self.cancelled

    def check(self) -> None:
        """A checkpoint that leaves the work at once if it is cancelled."""
        if self.checkpoint():
            raise Cancelled

    def defer(self) -> None:
        """Count as heavy from here on, and so go after every job that is still young."""
        self._turn.defer()
        self.check()

    def report(self, progress: Any) -> None:
        """Offer everything found so far. Reports that come too fast are dropped."""
        if monotonic() - self._reported >= REPORT_EVERY:
            self._reported = monotonic()
            self._report(self, progress)


class Slot:
    """Runs one job at a time: a new request cancels the one before it.

    Parameters
    ----------
    urgent : bool
        Whether the jobs go ahead of others, as a slider's solve does.
    grace : float
        Seconds from its start in which a job may still finish and be shown, before its
        successor. This is what lets the figures follow a slider that never stops moving.
    """

    def __init__(self, inbox: Inbox, *, urgent: bool = False, grace: float = 0.0) -> None:
        self._inbox, self._urgent, self._grace = inbox, urgent, grace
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
        with self._inbox.lock:
            earlier = self._spare_one()
            job = self._latest = Job(self._urgent, partial(self._post, progress, False))
            self._undelivered.append(job)
        arguments = (job, earlier, delay, work, done, failed or self._inbox.on_error)
        threading.Thread(target=self._run, args=arguments, name="stnr-job", daemon=True).start()

    def cancel(self) -> None:
        for job in self._undelivered:
            job._turn.cancel()
        self._latest, self._undelivered = None, []

    def _spare_one(self) -> Job | None:
        """Cancel every job but the newest that has begun, if there is a grace for it."""
        begun = [job for job in self._undelivered if job._began and not job.cancelled]
        spared = begun[-1:] if self._grace else []
        self._undelivered = [job for job in self._undelivered if job not in spared]
        self.cancel()
        self._undelivered = spared
        return spared[0] if spared else None

    def _run(
        self,
        job: Job,
        earlier: Job | None,
        delay: float,
        work: Callable[[Job], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
    ) -> None:
        if earlier is not None and earlier._began is not None:
            left = earlier._began + self._grace - monotonic()
            if not earlier._finished.wait(max(left, 0)):
                earlier._turn.cancel()
        try:
            job._finished.wait(delay)
            job.check()
            job._began = monotonic()
            self._post(done, True, job, work(job))
        except Exception as error:  # including Cancelled, which is never delivered
            self._post(failed, True, job, error)
        finally:
            job._turn.leave()
            job._finished.set()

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

"""Work off the event loop, where the latest request wins."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import Any

from stnr.explorer._runtime.inbox import Inbox
from stnr.explorer._runtime.jobs import Job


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
                earlier._ticket.cancel()
        try:
            job._finished.wait(delay)
            job.check()
            job._began = monotonic()
            self._post(done, True, job, work(job))
        except Exception as error:  # including Cancelled, which is never delivered
            self._post(failed, True, job, error)
        finally:
            job._ticket.leave()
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

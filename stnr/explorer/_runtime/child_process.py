"""Read a file or fit a model in a child process, within limits on its memory and time.

Parsers are Python through and through: on a thread, one would hold the interpreter and slow
every visitor's solves. A process can also be stopped midway, and gives all its memory back.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from time import monotonic
from typing import TypeVar

import psutil

from stnr.explorer._runtime.jobs import Cancelled

T = TypeVar("T")

MEGABYTE = 2**20
POLL = 0.02  # seconds between looks at the child; it can touch some 50 MB in that time
TURN = 60.0  # seconds of processor time for which a patient child may keep others waiting

# Not multiprocessing, which would run the user's script again in the child.
_CHILD = """
import pickle, sys
answer, sys.stdout = sys.stdout.buffer, sys.stderr
try:
    outcome = pickle.load(sys.stdin.buffer)()
except (ValueError, OSError, MemoryError, ImportError) as error:
    outcome = error
pickle.dump(outcome, answer, protocol=5)
"""
_places = threading.BoundedSemaphore(2)
# Long work has a line of its own. More at once would finish no sooner, and would hold more memory.
_PATIENT = max(2, (os.cpu_count() or 1) // 2)
_patient_places = threading.BoundedSemaphore(_PATIENT)
_long_places = threading.BoundedSemaphore(_PATIENT)  # for those who have had their turn
_LOWEST_PRIORITY = getattr(psutil, "IDLE_PRIORITY_CLASS", 19)  # the name is Windows's


@dataclass(frozen=True)
class Limits:
    """The most that a child may hold in bytes, take in seconds, and hand back in bytes.

    A `patient` child gets only the processor time that nothing else wants. After its `TURN` it
    leaves its place in line to the next, and goes on only if few others have done the same.
    """

    memory: float = math.inf
    seconds: float = math.inf
    answer: float = math.inf
    patient: bool = False


class LimitError(ValueError):
    """The child went past one of its `Limits`, and was stopped."""


def run_in_child(
    call: Callable[[], T],
    cancelled: Callable[[], bool] = lambda: False,
    limits: Limits | None = None,
) -> T:
    """Return what a picklable call returns in another process, or raise what it raises."""
    limits = limits or Limits()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    places = _patient_places if limits.patient else _places
    with (
        contextlib.closing(_Place(places, cancelled)) as place,
        TemporaryFile() as question,
        TemporaryFile() as answer,
    ):
        pickle.dump(call, question)
        question.seek(0)
        command = [sys.executable, "-P", "-c", _CHILD]
        with subprocess.Popen(command, stdin=question, stdout=answer, env=environment) as child:
            try:
                _supervise(child, cancelled, limits, place)
            except BaseException:
                child.kill()
                raise
        if child.returncode:
            raise OSError("The work ended unfinished; the server's log may say why.")
        if (size := answer.seek(0, os.SEEK_END)) > limits.answer:
            raise LimitError(
                f"Its data would fill {_megabytes(size)}, and there is room for "
                f"{_megabytes(limits.answer)}."
            )
        answer.seek(0)
        outcome = pickle.load(answer)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


class _Place:
    """Taking one waits until few enough children are running."""

    def __init__(self, places: threading.Semaphore, cancelled: Callable[[], bool]) -> None:
        while not places.acquire(timeout=0.1):
            if cancelled():
                raise Cancelled
        self._places = places

    def step_aside(self) -> None:
        """Make room for the next in line."""
        if self._places is _long_places:
            return
        if not _long_places.acquire(blocking=False):
            raise LimitError(
                f"It needs more than {TURN:g} seconds of processor time, and the server is busy "
                "with other long work."
            )
        self.close()
        self._places = _long_places

    def close(self) -> None:
        self._places.release()


def _supervise(
    child: subprocess.Popen, cancelled: Callable[[], bool], limits: Limits, place: _Place
) -> None:
    """Return when the child ends, and raise as soon as it should be stopped.

    Its memory is watched rather than limited by `setrlimit`, which only Linux enforces, and which
    counts the address space that Arrow and the BLAS reserve and never use.
    """
    with contextlib.suppress(OSError):  # if Linux runs out of memory, it ends this child first
        Path(f"/proc/{child.pid}/oom_score_adj").write_text("1000")
    if limits.patient:
        with contextlib.suppress(psutil.Error):  # it has ended already
            psutil.Process(child.pid).nice(_LOWEST_PRIORITY)
    deadline = monotonic() + limits.seconds
    while child.poll() is None:
        if cancelled():
            raise Cancelled
        if monotonic() > deadline:
            raise LimitError(f"It took more than {limits.seconds:g} seconds.")
        resident, worked = _usage(child.pid)
        if resident > limits.memory:
            raise LimitError(f"It took more than {_megabytes(limits.memory)} of memory.")
        if limits.patient and worked > TURN:
            place.step_aside()
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(POLL)


def _usage(pid: int) -> tuple[int, float]:
    """The bytes that a child holds, and the seconds of processor time that it has had."""
    try:
        process = psutil.Process(pid)
        # On Windows a virtual environment's Python is a launcher, whose child does the work.
        family = [process, *process.children()] if os.name == "nt" else [process]
        resident = sum(member.memory_info().rss for member in family)
        return resident, sum(sum(member.cpu_times()[:2]) for member in family)
    except psutil.Error:  # it has just ended
        return 0, 0.0


def _megabytes(size: float) -> str:
    return f"{size / MEGABYTE:,.0f} MB"

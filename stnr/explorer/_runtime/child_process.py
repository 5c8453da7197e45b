"""Read a file in a process of its own.

Parsers are Python through and through: on a thread, one would hold the interpreter and slow
every visitor's solves. A process can also be stopped midway, and gives all its memory back.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from tempfile import TemporaryFile
from typing import TypeVar

from stnr.explorer._runtime.jobs import Cancelled

T = TypeVar("T")

# Not multiprocessing, which would run the user's script again in the child.
_CHILD = """
import pickle, sys
answer, sys.stdout = sys.stdout.buffer, sys.stderr
try:
    outcome = pickle.load(sys.stdin.buffer)()
except (ValueError, OSError, MemoryError) as error:
    outcome = error
pickle.dump(outcome, answer)
"""
_places = threading.BoundedSemaphore(2)


def run_in_child(call: Callable[[], T], cancelled: Callable[[], bool] = lambda: False) -> T:
    """Return what a picklable call returns in another process, or raise what it raises."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with _places, TemporaryFile() as question, TemporaryFile() as answer:
        pickle.dump(call, question)
        question.seek(0)
        command = [sys.executable, "-P", "-c", _CHILD]
        with subprocess.Popen(command, stdin=question, stdout=answer, env=environment) as child:
            while child.poll() is None:
                if cancelled():
                    child.kill()
                    raise Cancelled
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(0.1)
        if child.returncode:
            raise OSError("The file could not be read; the server's log may say why.")
        answer.seek(0)
        outcome = pickle.load(answer)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome

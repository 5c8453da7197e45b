"""A child process is stopped at its limits, and its parent carries on."""

import os
import threading
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import partial

import numpy as np
import psutil
import pytest

from stnr.explorer._runtime import child_process
from stnr.explorer._runtime.child_process import MEGABYTE, LimitError, Limits, run_in_child
from stnr.explorer._runtime.jobs import Cancelled

GREEDY = "held = []\nfor _ in range(100): held.append(b'x' * 10_000_000)"  # 1 GB


@pytest.fixture(autouse=True)
def no_child_is_left():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def test_a_child_that_takes_too_much_memory_is_stopped():
    with pytest.raises(LimitError, match="more than 100 MB of memory"):
        run_in_child(partial(exec, GREEDY, {}), limits=Limits(memory=100 * MEGABYTE))
    assert run_in_child(partial(abs, -2), limits=Limits(memory=100 * MEGABYTE)) == 2


def test_a_child_that_takes_too_long_is_stopped():
    with pytest.raises(LimitError, match="seconds"):
        run_in_child(partial(time.sleep, 600), limits=Limits(seconds=0.1))


def test_an_answer_that_is_too_large_stays_out_of_this_process():
    with pytest.raises(LimitError, match="would fill 8 MB, and there is room for 1 MB"):
        run_in_child(partial(np.ones, MEGABYTE), limits=Limits(answer=MEGABYTE))


def test_a_child_that_dies_is_an_error():
    with pytest.raises(OSError, match="ended unfinished"):
        run_in_child(partial(os._exit, 1))


@pytest.mark.skipif(os.name == "nt", reason="Windows has classes of priority")
def test_a_patient_child_has_the_lowest_priority():
    ask = partial(eval, "__import__('time').sleep(0.3) or __import__('os').nice(0)")
    assert run_in_child(ask, limits=Limits(patient=True)) == 19


def test_long_children_hold_nobody_up_and_one_too_many_is_stopped(monkeypatch):
    monkeypatch.setattr(child_process, "TURN", 0.5)
    monkeypatch.setattr(psutil.Process, "nice", lambda process, value: None)
    for name in ("_patient_places", "_long_places"):
        monkeypatch.setattr(child_process, name, threading.BoundedSemaphore(1))
    patient, stop = Limits(seconds=60, patient=True), threading.Event()
    endless = partial(run_in_child, partial(exec, "while True: pass"), stop.is_set, patient)
    with ThreadPoolExecutor() as threads:
        both = [threads.submit(endless) for _ in range(2)]
        try:
            (stopped,), (going,) = wait(both, return_when=FIRST_COMPLETED)
            assert "busy with other long work" in str(stopped.exception())
            assert run_in_child(partial(abs, -2), limits=patient) == 2
            assert not going.done()
        finally:
            stop.set()
    assert isinstance(going.exception(), Cancelled)
    assert child_process._long_places.acquire(blocking=False)


def test_reading_can_be_stopped():
    with pytest.raises(Cancelled):
        run_in_child(partial(time.sleep, 600), cancelled=lambda: True)

"""A child process is stopped at its limits, and its parent carries on."""

import os
import time
from functools import partial

import numpy as np
import psutil
import pytest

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


def test_reading_can_be_stopped():
    with pytest.raises(Cancelled):
        run_in_child(partial(time.sleep, 600), cancelled=lambda: True)

"""The C library's settings, each against a process without it."""

import platform
import subprocess
import sys

import pytest

from stnr.explorer._runtime import memory

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs the GNU C library")

# Four jobs, one after another, on threads that overlap. Each works on 40 MB of small arrays, and
# leaves a little of it in the cache.
JOBS = """
import runpy, sys, threading, time, psutil
memory = runpy.run_path(sys.argv[1])
kept, done, process = [], threading.Semaphore(0), psutil.Process()

def job():
    arrays = [b"x" * size for size in [20_000] * 2000]
    kept.extend(arrays[99::100])
    del arrays
    done.release()
    time.sleep(60)

if "share" in sys.argv:
    memory["share_one_heap"]()
before = process.memory_info().rss
for _ in range(4):
    threading.Thread(target=job, daemon=True).start()
    done.acquire()
if "release" in sys.argv:
    settings = memory["release_soon"].__globals__
    settings["RELEASE_AFTER"] = 0
    memory["release_soon"]()
    settings["_release"].join()
print((process.memory_info().rss - before) / 1e6)
"""


def megabytes_held(*settings):
    command = [sys.executable, "-c", JOBS, memory.__file__, *settings]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def test_jobs_reuse_each_others_memory_and_then_give_it_back():
    assert megabytes_held() > 140
    assert 35 < megabytes_held("share") < 60
    assert megabytes_held("share", "release") < 15

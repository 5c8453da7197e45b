"""The server that the dashboard's benchmarks measure, in a process of its own on loopback."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil


class Server(NamedTuple):
    url: str
    teacher: str  # the link to the teacher's view
    process: psutil.Process


@contextlib.contextmanager
def running(*options: str, stubbed: bool = False) -> Iterator[Server]:
    """Run `stnr serve` with these options."""
    command = [sys.executable, __file__] if stubbed else [sys.executable, "-m", "stnr"]
    with subprocess.Popen(
        [*command, "serve", "--no-browser", "--port", "0", *options],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])},
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            assert server.stdout is not None
            url, teacher = (re.findall(r"http\S+", server.stdout.readline())[0] for _ in range(2))
            yield Server(url, teacher, psutil.Process(server.pid))
        finally:
            server.terminate()


def processor_seconds(server: psutil.Process) -> float:
    """Those of all the server's processes, also any that have ended."""
    return sum(sum(process.cpu_times()[:4]) for process in _family(server))


def megabytes(server: psutil.Process) -> float:
    return sum(process.memory_info().rss for process in _family(server)) / 2**20


def _family(server: psutil.Process) -> list[psutil.Process]:
    return [server, *server.children()]


def stub_the_solves() -> None:
    """Answer every move with one of two results made in advance: all the drawing, no solving."""
    from stnr.explorer._ui import state
    from stnr.explorer._views import convergence

    solve, run_cold = state.compute_result, convergence.cold_runs
    made: dict[Any, Any] = {}
    turn = itertools.cycle((0.1, 0.2))

    def prepared_result(request: Any, previous: Any, job: Any, prepared: Any = None) -> Any:
        request = replace(request, alpha_share=next(turn), beta_share=0.1)
        if request not in made:
            made[request] = solve(request, previous, job, prepared)
        return made[request]

    def prepared_runs(result: Any, job: Any) -> Any:
        if result not in made:
            made[result] = run_cold(result, job)
        return made[result]

    state.cached_result = lambda request, current: None
    state.compute_result, convergence.cold_runs = prepared_result, prepared_runs


if __name__ == "__main__":
    from stnr.cli import main

    stub_the_solves()
    sys.exit(main())

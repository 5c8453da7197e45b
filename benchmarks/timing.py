"""Timing, memory and tables for the benchmarks."""

import tracemalloc
from collections.abc import Callable
from time import perf_counter
from typing import Any


def best_time(run: Callable[[], Any], budget: float = 1.5, most: int = 25) -> float:
    """Return the shortest of up to `most` runs that together take about `budget` seconds."""
    times: list[float] = []
    while sum(times) < budget and len(times) < most:
        started = perf_counter()
        run()
        times.append(perf_counter() - started)
    return min(times)


def best_times(runs: list[Callable[[], Any]], rounds: int = 4) -> list[float]:
    """Time the runs in turns, so that a slow spell of the machine hits them all."""
    turns = [[best_time(run, budget=0.3) for run in runs] for _ in range(rounds)]
    return [min(times) for times in zip(*turns, strict=True)]


def peak_megabytes(run: Callable[[], Any]) -> float:
    """Return the most memory that `run` holds at once, beyond its input."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def header(*titles: str) -> None:
    print()
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)

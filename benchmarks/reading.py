"""How long stnr.load takes on clean CSV files, as a multiple of pandas.read_csv's time.

    python -m benchmarks.reading

It takes about a minute. Times are the least CPU time of five alternating runs. It also reads
a file of categories at two widths. The exit status is 1 if any ratio to pandas is above 3, or if
ten times the width takes more than 13 times as long.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from stnr.data import load

TARGET = 3.0
GROWTH = 13.0
REPEATS = 5
LABELS = 3


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(0)
    yield "17 digits", pd.DataFrame(rng.normal(size=(20_000, 50)))
    yield "3 decimals", pd.DataFrame(rng.uniform(1, 500, size=(20_000, 100)).round(3))
    yield "zeros and ones", pd.DataFrame(rng.integers(2, size=(5_000, 1_000)))
    yield "tall", pd.DataFrame(rng.normal(size=(300_000, 4)).round(5))
    yield "wide", pd.DataFrame(rng.normal(size=(200, 10_000)).round(4))
    yield "small", pd.DataFrame(rng.normal(size=(2_400, 100)).round(6))
    gaps = rng.normal(size=(50_000, 30)).round(4)
    mixed = pd.DataFrame(np.where(rng.random(gaps.shape) < 0.05, np.nan, gaps))
    mixed.insert(0, "id", [f"s{i}" for i in range(len(mixed))])
    mixed["site"] = rng.choice(["north", "south", "east, upper"], len(mixed))
    yield "identifiers, categories, gaps", mixed


def write(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")
    labels = np.random.default_rng(1).integers(2, size=(len(frame), LABELS))
    pd.concat([frame, pd.DataFrame(labels).add_prefix("y")], axis=1).to_csv(path, index=False)


def cpu_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def growth(path: Path) -> float:
    """How many times as long ten times as many genotypes take."""
    times = []
    for width in (2_000, 20_000):
        write(pd.DataFrame(np.random.default_rng(0).choice(["AA", "AB", "BB"], (30, width))), path)
        times.append(min(cpu_seconds(partial(load, path, -LABELS)) for _ in range(2)))
    print(f"\n30 x 2,000 categories: {times[0]:.2f} s. Ten times as wide: {times[1]:.2f} s.")
    return times[1] / times[0]


def main() -> int:
    print("| Table | Rows x columns | pandas, s | stnr, s | Ratio |\n|---|---|--:|--:|--:|")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in tables():
            write(frame, path := Path(folder) / "table.csv")
            readers = (partial(pd.read_csv, path), partial(load, path, -LABELS))
            runs = [[cpu_seconds(reader) for reader in readers] for _ in range(REPEATS)]
            theirs, ours = np.min(runs, axis=0)
            ratios.append(ours / theirs)
            shape = f"{len(frame):,} x {frame.shape[1] + LABELS:,}"
            print(f"| {name} | {shape} | {theirs:.3f} | {ours:.3f} | {ratios[-1]:.1f} |")
        wider = growth(path)
    return int(max(ratios) > TARGET or wider > GROWTH)


if __name__ == "__main__":
    sys.exit(main())

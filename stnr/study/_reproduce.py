"""What `stnr reproduce` runs, and the files that it leaves."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from stnr.data import fetch
from stnr.solver import Problem
from stnr.study._convergence import inner_run, inner_runs, solver_runs
from stnr.study._figure import figure_html, figure_text
from stnr.study._protocol import QUICK, SETUPS, THOROUGH
from stnr.study._report import split_frame, table_text
from stnr.study._store import Store, write_text
from stnr.study._table import dask_cluster, run_table

_PAPER_SHAPE = (10_000, 5_000)


def reproduce_table(
    folder: Path,
    *,
    quick: bool,
    sets: Sequence[str] | None,
    splits: int | None,
    fresh: bool,
    jobs: int | None,
    dask: str | None,
) -> str:
    """Write table1.md and table1.csv, resuming from the splits in `folder`; return the table."""
    names = list(dict.fromkeys(sets or (["scene", "scene-rbf"] if quick else SETUPS)))
    for name in names:
        if name not in SETUPS:
            raise ValueError(f"unknown set {name!r}; choose from {', '.join(SETUPS)}")
    protocol, splits = (QUICK, splits or 2) if quick else (THOROUGH, splits or 10)
    store = Store(folder / "splits")
    with dask_cluster(dask) if dask else nullcontext():
        jobs = -1 if dask else jobs
        frame = split_frame(run_table(names, splits, protocol, store, fresh=fresh, jobs=jobs))
    text = table_text(frame)
    write_text(folder / "table1.csv", frame.to_csv(index=False, lineterminator="\n"))
    write_text(folder / "table1.md", text + "\n")
    return text


def reproduce_figure(folder: Path, *, quick: bool, large: bool) -> str:
    """Write figure1.html and figure1.md, and return the latter's tables."""
    folder.mkdir(parents=True, exist_ok=True)
    scene = fetch("scene")
    with threadpool_limits(1):  # Threads only add noise to the times of such small products.
        runs = solver_runs(Problem(scene.X, scene.Y), 300 if quick else 10_000)
        solvers = list(tqdm(runs, desc="Figure 1, solvers", unit="run", total=9))
    with tqdm(desc="Figure 1, inner loop", unit=" sweeps") as bar:
        inner = list(inner_runs((100, 50) if quick else (400, 200), bar.update))
        if large:
            inner.append(inner_run(_PAPER_SHAPE, 0.5, 0.5, 10, bar.update))
    text = figure_text(solvers, inner)
    write_text(folder / "figure1.html", figure_html(solvers, inner))
    write_text(folder / "figure1.md", text + "\n")
    return text

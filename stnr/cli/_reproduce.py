"""Reproduce Table 1 and Figure 1 of Chen and Ye's paper. An interrupted table resumes."""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("part", nargs="?", choices=["table", "figure"], help="only this part (default: both)")
    add("--quick", action="store_true", help="Scene only, two splits, a coarse grid, short curves")
    add(
        "--out",
        type=Path,
        metavar="FOLDER",
        help="where results go (default: stnr-reproduction, or stnr-reproduction-quick)",
    )
    table = parser.add_argument_group("Table 1")
    add = table.add_argument
    add(
        "--sets",
        type=_names,
        metavar="A,B",
        help="some of scene, scene-rbf, arts, business and health (default: all)",
    )
    add("--splits", type=_count, metavar="N", help="random 1:9 splits of each set (default: 10)")
    add("--fresh", action="store_true", help="discard the saved splits that this run would use")
    add = table.add_mutually_exclusive_group().add_argument
    add("--jobs", type=_jobs, metavar="N", help="splits at a time; -1 for all cores (default: 1)")
    add("--dask", metavar="ADDRESS", help="run the splits on the Dask cluster with this scheduler")
    parser.add_argument_group("Figure 1").add_argument(
        "--large",
        action="store_true",
        help="add the inner loop at the paper's 10000 × 5000 (minutes, and gigabytes of memory)",
    )


def run(args: argparse.Namespace) -> int:
    from ..study._reproduce import reproduce_figure, reproduce_table

    folder = args.out or Path("stnr-reproduction" + "-quick" * args.quick)
    table = {name: getattr(args, name) for name in ("sets", "splits", "jobs", "dask", "fresh")}
    if args.part == "figure" and any(table.values()):
        raise ValueError(f"--{next(filter(table.get, table))} applies only to the table")
    if args.part == "table" and args.large:
        raise ValueError("--large applies only to the figure")
    if args.part != "figure":
        try:
            print(reproduce_table(folder, quick=args.quick, **table), end="\n\n", flush=True)
        except KeyboardInterrupt:
            again = "Run again without --fresh" if args.fresh else "Run again"
            print(f"Finished splits are kept in {folder}. {again} to resume.", file=sys.stderr)
            raise
    if args.part != "table":
        print(reproduce_figure(folder, quick=args.quick, large=args.large), end="\n\n")
    print(f"Results are in {folder}")
    return 0


def _names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def _jobs(text: str) -> int:
    return -1 if text == "-1" else _count(text)

"""What the commands share: reading options, messages and output paths."""

import argparse
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from stnr._console import printable


def add_table_options(group: Any) -> None:
    group.add_argument("--encoding", help="such as cp1252 (default: UTF-8, or else a guess)")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma")
    group.add_argument("--sheet", help="the sheet of a workbook (default: the fullest)")
    group.add_argument(
        "--transpose",
        action=argparse.BooleanOptionalAction,
        help="whether each column is a sample (default: if the names show it)",
    )
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row holds names (default: judged from the file)",
    )


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    names = ("encoding", "decimal", "sheet", "header", "transpose")
    return {name: getattr(args, name) for name in names}


def add_data_options(group: Any) -> None:
    add = group.add_argument
    add("--targets", help="names, a glob, a sheet or array, 6 (the first six) or -6 (the last six)")
    add("--features", metavar="COLUMNS", help="written as --targets (default: all other columns)")
    add("--covariates", metavar="COLUMNS", help="features to adjust for, which get no penalty")
    add("--exposure", metavar="COLUMN", help="for counts: the effort, time or size behind each row")
    add("--task", choices=["labels", "regression"], help="default: judged from the targets")
    add("--drop", metavar="COLUMNS", help="columns to leave out, written as --targets")
    add("--nominal", metavar="COLUMNS", help="columns whose numbers are categories")
    add("--text", metavar="COLUMNS", help="columns to use as counts of words or character pieces")
    add("--targets-from", metavar="FILE", help="a second file that holds the targets")
    add(
        "--key",
        metavar="COLUMNS",
        help="what identifies a sample, or A=B (default: the identifier)",
    )
    add("--by", metavar="COLUMN", help="in a long table, the column that names each row's target")
    add("--absent", type=float, metavar="VALUE", help="with --by: what no row means, such as 0")
    add("--groups", metavar="COLUMN", help="keep rows with one value on one side of every split")
    add("--xml", metavar="FILE", help="Mulan's list of labels (default: beside an ARFF file)")
    add_table_options(group)


def data_options(args: argparse.Namespace) -> dict[str, Any]:
    names = ("targets", "features", "covariates", "exposure", "xml", "task", "drop", "nominal")
    layout = ("text", "targets_from", "key", "by", "absent", "groups")
    return {name: getattr(args, name) for name in names + layout} | table_options(args)


def is_named_set(file: str, options: dict[str, Any]) -> bool:
    """Whether FILE is a set's name. A file of that name comes first."""
    from stnr.data import catalogue

    if Path(file).is_file() or file not in catalogue():
        return False
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"--{given[0].replace('_', '-')} is for files, and {file} is a named set")
    return True


def tell(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"note: {printable(notice)}", file=sys.stderr)


def check_output(out: str | None, *inputs: str | None) -> None:
    """Fail before the work and not after it, and never overwrite an input."""
    if out is None:
        return
    path = Path(out).expanduser()
    if path.is_dir():
        raise ValueError(f"--out {out} is a folder; name a file")
    if not path.parent.is_dir():
        raise ValueError(f"--out {out}: the folder {path.parent} does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"--out {out}: no permission to write there")
    sources = [Path(name).expanduser() for name in inputs if name]
    if path.is_file() and any(source.exists() and source.samefile(path) for source in sources):
        raise ValueError(f"--out {out} would overwrite an input file")

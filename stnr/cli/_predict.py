"""Predict the rows of a data file with a saved model, and write them as CSV.

Columns are matched by name, and targets in the file are ignored.
"""

import argparse
import csv
import io
import re
import sys
from typing import Any

from ._common import add_table_options, check_output, table_options, tell

# A spreadsheet may start a cell after a semicolon or a tab, as well as after a comma.
_FORMULA = re.compile(r"(^|[;\t\n])(?=\s*[=+\-@])|^(?=\t)")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model from stnr fit --out")
    add("file", metavar="FILE", help="the rows to predict")
    add("--scores", action="store_true", help="write scores instead of labels or classes")
    add("-o", "--out", metavar="CSV", help="default: standard output")
    add("-q", "--quiet", action="store_true", help="no notes")
    add_table_options(parser.add_argument_group("data"))


def run(args: argparse.Namespace) -> int:
    from stnr._files import replacing
    from stnr.data import load_features
    from stnr.learning import load_model

    check_output(args.out, args.model, args.file)
    model = load_model(args.model)
    X, notices, ids = load_features(
        args.file, model.feature_names, model.categories, **table_options(args)
    )
    tell([] if args.quiet else notices)
    values = model.scores(X) if args.scores else model.predict(X)
    names = ["class"] if values.ndim == 1 else model.target_names
    columns = {name: cells for name, cells in ids.items() if name not in names}
    columns |= dict(zip(names, values.reshape(len(values), -1).T.tolist(), strict=True))
    if args.out:
        with replacing(args.out) as stream:
            stream.write(_csv(columns))
    else:
        sys.stdout.buffer.write(_csv(columns))
        sys.stdout.buffer.flush()
    return 0


def _csv(columns: dict[str, list[Any]]) -> bytes:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for row in [columns, *zip(*columns.values(), strict=True)]:
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue().encode()


def _inert(text: str) -> str:
    """Put an apostrophe before anything that a spreadsheet would run as a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)

"""Predict the rows of a data file with a saved model, and write them as CSV.

Columns are matched by name, and targets in the file are ignored. There is one row of output for
each row of the file, in the same order.
"""

import argparse
import csv
import io
import sys
from typing import Any

from stnr._files import replacing
from stnr._spreadsheet import inert

from ._common import add_table_options, check_output, table_options, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model from stnr fit --out")
    add("file", metavar="FILE", help="the rows to predict")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--scores", action="store_true", help="write scores instead of labels or classes")
    instead("--probabilities", action="store_true", help="for a model fitted with --loss logistic")
    add("-o", "--out", metavar="CSV", help="default: standard output")
    add("-q", "--quiet", action="store_true", help="no notes")
    add_table_options(parser.add_argument_group("data"))


def run(args: argparse.Namespace) -> int:
    from stnr.data import load_features
    from stnr.learning import load_model

    check_output(args.out, args.model, args.file)
    model = load_model(args.model)
    X, notices, ids = load_features(
        args.file,
        model.feature_names,
        model.categories,
        reading=model.reading,
        **table_options(args),
    )
    method = "predict_proba" if args.probabilities else "scores" if args.scores else "predict"
    values = getattr(model, method)(X)
    tell([] if args.quiet else notices + _filled_in(X, model))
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


def _filled_in(X: Any, model: Any) -> list[str]:
    """A notice of the missing values, which the model replaces by their training means."""
    import numpy as np
    from scipy import sparse

    rows, features = sparse.coo_array(X != X).coords  # Only NaN differs from itself.
    if not len(rows):
        return []
    # A missing category is one value, however many indicators it has.
    source = {
        f"{name}={level}": name for name, levels in model.categories.items() for level in levels
    }
    names, numbers = np.unique([source.get(f, f) for f in model.feature_names], return_inverse=True)
    cells = np.unique(rows.astype(np.int64) * len(names) + numbers[features])
    columns, counts = np.unique(cells % len(names), return_counts=True)
    per_column = [
        f"{str(names[j])!r} ({count:,})" for j, count in zip(columns, counts, strict=True)
    ]
    affected = [str(row + 1) for row in np.unique(rows)]
    values = "1 missing value" if len(cells) == 1 else f"{len(cells):,} missing values"
    return [
        f"Filled in {values} with the training mean: {_some(per_column)}, "
        f"in {'row' if len(affected) == 1 else 'rows'} {_some(affected)}."
    ]


def _some(items: list[str], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def _csv(columns: dict[str, list[Any]]) -> bytes:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for row in [columns, *zip(*columns.values(), strict=True)]:
        writer.writerow([inert(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue().encode()

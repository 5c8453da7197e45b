"""A file's predictions as CSV, which `stnr predict` writes and the explorer offers."""

import csv
import io
from typing import Any

import numpy as np
from scipy import sparse

from stnr._spreadsheet import inert
from stnr._words import listing
from stnr.data import load_features
from stnr.learning._features.ranges import far_notices
from stnr.learning._models.model import Model


def predictions_csv(
    model: Model, file: Any, kind: str = "predict", **options: Any
) -> tuple[bytes, list[str]]:
    """A row for each row of the file, and the notices.

    `kind` is "predict", "scores" or "predict_proba", and `options` go to `load_features`.
    """
    new = load_features(
        file, model.feature_names, model.categories, reading=model.reading, **options
    )
    values = getattr(model, kind)(new.X, new._offset)
    names = ["class"] if values.ndim == 1 else model.target_names
    columns = {name: cells for name, cells in new.ids.items() if name not in names}
    columns |= dict(zip(names, values.reshape(len(values), -1).T.tolist(), strict=True))
    return _csv(columns), new.notices + _filled_in(new.X, model) + far_notices(model, new.X)


def _filled_in(X: Any, model: Model) -> list[str]:
    """A notice of the missing values, which the model replaces by their training means."""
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
        f"Filled in {values} with the training mean: {listing(per_column, 8)}, "
        f"in {'row' if len(affected) == 1 else 'rows'} {listing(affected, 8)}."
    ]


def _csv(columns: dict[str, list[Any]]) -> bytes:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for row in [columns, *zip(*columns.values(), strict=True)]:
        writer.writerow([inert(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue().encode()

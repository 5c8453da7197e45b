"""DataFrames, Series and arrays that may hold text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from stnr.data._tables.table import Table, factorise, rows_of


def read(data: Any, name: str, prefix: str = "x") -> Table:
    """Unnamed columns are called ``prefix`` and a number."""
    frame = pd.DataFrame(data).infer_objects()
    if 0 in frame.shape:
        raise ValueError(f"{name} must have rows and columns, but its shape is {frame.shape}")
    given = column_names(frame)
    names = given or [f"{prefix}{j + 1}" for j in range(frame.shape[1])]
    origins = rows_of(name, len(frame))
    if (matrix := as_sparse(frame)) is not None:
        return Table(names, matrix, origins, named=bool(given))
    values = np.empty(frame.shape, order="F")
    levels, nominal = {}, set()
    for j, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            values[:, j] = np.where(column.isna(), np.nan, column.cat.codes)
            levels[j] = [str(level) for level in column.cat.categories]
            nominal.add(j)
        elif column.dtype.kind in "biuf":
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
        else:
            values[:, j], levels[j] = factorise(map(_text, column))
    return Table(
        names, values, origins, levels=levels, nominal=nominal, named=bool(given), decimal="."
    )


def column_names(frame: pd.DataFrame) -> list[str] | None:
    if list(frame.columns) == list(range(frame.shape[1])):
        return None
    parts = (name if isinstance(name, tuple) else (name,) for name in frame.columns)
    return [" ".join(map(str, part)) for part in parts]


def as_sparse(frame: pd.DataFrame) -> Any:
    """A frame of sparse columns whose gaps are zeros as a sparse matrix; otherwise None."""
    if all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in frame.dtypes):
        return frame.sparse.to_coo()
    return None


def _text(value: Any) -> str | None:
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return f"[{';'.join(sorted(map(str, value)))}]"
    return None if pd.isna(value) else str(value).strip() or None

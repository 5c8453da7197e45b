"""DataFrames, Series and arrays that may hold text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from stnr.data._tables.column_kinds import has_naming_header
from stnr.data._tables.table import Table, factorise, rows_of


def read(data: Any, name: str, prefix: str = "x", *, with_index: bool = False) -> Table:
    """Unnamed columns are called ``prefix`` and a number. An index can become the first columns."""
    frame = _as_pandas(data)
    if 0 in frame.shape:
        raise ValueError(f"{name} must have rows and columns, but its shape is {frame.shape}")
    given = column_names(frame)
    names = given or [f"{prefix}{j + 1}" for j in range(frame.shape[1])]
    origins = rows_of(name, len(frame))
    if (matrix := as_sparse(frame)) is not None:
        return Table(names, matrix, origins, named=bool(given))
    index = _index_columns(frame, names) if with_index else []
    pairs = zip(names, frame.items(), strict=True)
    columns = index + [each for key, (_, column) in pairs for each in _spread(key, column)]
    table = Table(
        [key for key, _ in columns],
        np.empty((len(frame), len(columns)), order="F"),
        origins,
        row_labels=set(range(len(index))),
        named=bool(given),
        decimal=".",
    )
    for j, (key, column) in enumerate(columns):
        _fill(table, j, key, column)
    return table


def _as_pandas(data: Any) -> pd.DataFrame:
    """polars' own conversion needs pyarrow, and pandas' would lose the names."""
    if hasattr(data, "get_columns"):
        data = {
            column.name: column.to_numpy() if column.dtype.is_numeric() else column.to_list()
            for column in data.get_columns()
        }
    return pd.DataFrame(data)


def _index_columns(frame: pd.DataFrame, names: list[str]) -> list[tuple[str, pd.Series]]:
    index = frame.index
    if index.names == [None] and index.equals(pd.RangeIndex(len(frame))):
        return []
    return [
        ("Unnamed: 0" if key is None else str(key), pd.Series(index.get_level_values(i)))
        for i, key in enumerate(index.names)
        if key not in names
    ]


def _spread(name: str, column: pd.Series) -> list[tuple[str, pd.Series]]:
    """A column of equally long float vectors, such as embeddings, as one column per entry."""
    if column.dtype != object or not all(isinstance(cell, list | np.ndarray) for cell in column):
        return [(name, column)]
    first = np.asarray(column.iloc[0])
    if len(set(map(len, column))) > 1 or first.dtype.kind != "f" or not first.size:
        return [(name, column)]
    vectors = np.array(column.tolist(), dtype=float).reshape(len(column), -1)
    return [(f"{name}.{i + 1}", pd.Series(values)) for i, values in enumerate(vectors.T)]


def _fill(table: Table, j: int, name: str, column: pd.Series) -> None:
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.infer_objects()
    if isinstance(column.dtype, pd.CategoricalDtype):
        table.values[:, j] = np.where(column.isna(), np.nan, column.cat.codes)
        table.levels[j] = [str(level) for level in column.cat.categories]
        table.nominal.add(j)
    elif column.dtype.kind in "biuf" and not _are_long_identifiers(name, column):
        table.values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        table.values[:, j], table.levels[j] = factorise(map(_text, column))


def _are_long_identifiers(name: str, column: pd.Series) -> bool:
    """Floats would round them, and so make two of them equal."""
    return (
        column.dtype.kind in "iu" and has_naming_header(name) and bool((column.abs() > 2**53).any())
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

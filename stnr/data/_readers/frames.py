"""DataFrames, Series and arrays that may hold text."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stnr.data._readers.options import ReadOptions
from stnr.data._tables import cell_text, lists
from stnr.data._tables.table import EXACT, ROW_NAMES, Table, factorise, rows_of


def read(
    data: Any,
    name: str,
    prefix: str = "x",
    *,
    with_index: bool = False,
    options: ReadOptions | None = None,
) -> Table:
    """Unnamed columns are called ``prefix`` and a number. An index can become the first columns."""
    options = options or ReadOptions()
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
    columns = index + [(key, column) for key, (_, column) in pairs]
    table = Table(
        [key for key, _ in columns],
        np.empty((len(frame), len(columns)), order="F"),
        origins,
        row_labels=set(range(len(index))),
        named=bool(given),
        decimal=".",
    )
    vectors = {}
    for j, (key, column) in enumerate(columns):
        if not options.is_verbatim(key) and (block := _vectors(column)) is not None:
            vectors[j] = block
        else:
            _fill(table, j, column, options.version)
    return lists.replaced(table, vectors)


def with_columns(frame: pd.DataFrame, new: Mapping[Any, Any]) -> pd.DataFrame:
    """Built afresh, since pandas takes time in proportion to the width to replace one column."""
    if not new:
        return frame
    columns = {j: new.get(name, column) for j, (name, column) in enumerate(frame.items())}
    return pd.DataFrame(columns, copy=False).set_axis(frame.columns, axis=1)


def _as_pandas(data: Any) -> pd.DataFrame:
    """polars' own conversion needs pyarrow, and pandas' would lose the names."""
    if hasattr(data, "get_columns"):
        data = {column.name: _from_polars(column) for column in data.get_columns()}
    return pd.DataFrame(data)


def _from_polars(column: Any) -> Any:
    if column.dtype.is_integer() and column.null_count():  # As floats, long ones would be rounded.
        return pd.array(column.to_list())
    return column.to_numpy() if column.dtype.is_numeric() else column.to_list()


def _index_columns(frame: pd.DataFrame, names: list[str]) -> list[tuple[str, pd.Series]]:
    index = frame.index
    if index.names == [None] and index.equals(pd.RangeIndex(len(frame))):
        return []
    return [
        (ROW_NAMES if key is None else str(key), pd.Series(index.get_level_values(i)))
        for i, key in enumerate(index.names)
        if key not in names
    ]


def _vectors(column: pd.Series) -> np.ndarray | None:
    """Equally long lists of floats, such as embeddings, without the detour through their text."""
    if column.dtype != object:
        return None
    known = column.notna().to_numpy()
    cells = column[known]
    if not len(cells) or not all(isinstance(cell, list | tuple | np.ndarray) for cell in cells):
        return None
    try:
        first = np.asarray([item for item in cells.iloc[0] if item is not None])
        if first.dtype.kind != "f" or not first.size:
            return None
        vectors = np.array(cells.tolist(), dtype=float).reshape(len(cells), -1)
    except (ValueError, TypeError):
        return None
    block = np.full((len(column), vectors.shape[1]), np.nan)
    block[known] = vectors
    return block


def _fill(table: Table, j: int, column: pd.Series, version: int) -> None:
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.infer_objects()
    if isinstance(column.dtype, pd.CategoricalDtype):
        table.values[:, j] = np.where(column.isna(), np.nan, column.cat.codes)
        table.levels[j] = [str(level) for level in column.cat.categories]
        table.nominal.add(j)
    elif column.dtype.kind in "biuf" and not _is_too_long(column):
        table.values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        table.values[:, j], table.levels[j] = factorise(_text(v, version) for v in column.tolist())


def _is_too_long(column: pd.Series) -> bool:
    """Whether floats would round its whole numbers, and so make two identifiers equal."""
    return column.dtype.kind in "iu" and bool((column.abs() > EXACT).any())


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


def _text(value: Any, version: int) -> str | None:
    if isinstance(value, str):
        return value.strip() or None
    if not isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return None if pd.isna(value) else str(value).strip() or None
    items = list(map(_item if version > 1 else str, value))
    if isinstance(value, set | frozenset) and version > 1:
        return f"{{{';'.join(sorted(items))}}}"
    # The positions of numbers matter, and those of tags do not.
    are_tags = version == 1 or any(isinstance(item, str) for item in value)
    return f"[{';'.join(sorted(items) if are_tags else items)}]"


def _item(item: Any) -> str:
    """Anything but a plain word is quoted, so that it is neither cut nor taken for a number."""
    is_word = isinstance(item, str) and item.isidentifier() and not cell_text.is_missing(item)
    if isinstance(item, str) and not (is_word and cell_text.truth(item) is None):
        return json.dumps(item, ensure_ascii=False)
    return str(item)

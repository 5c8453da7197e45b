"""R files: mldr objects, data frames, matrices, and lists of these."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers import arrays
from stnr.data._readers.input_file import InputFile, require
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import ROW_NAMES, Table, factorise, listing, rows_of, with_row_names

if TYPE_CHECKING:
    from stnr.data._readers.r_parser import Value


def require_rdata(name: str) -> None:
    require(name, "R files", "rdata", "rdata")


def read(source: InputFile, options: ReadOptions) -> Table:
    require_rdata(source.name)
    from stnr.data._readers.r_parser import parse

    objects = parse(source)
    try:
        return _table(source.name, objects, options)
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(
            f"{source.name}: an R object is not laid out as expected ({error})"
        ) from None


def _table(name: str, objects: dict[str, Value], options: ReadOptions) -> Table:
    if sets := [key for key, value in objects.items() if "mldr" in value.strings("class")]:
        if len(sets) > 1:
            raise ValueError(f"{name}: holds several data sets, {listing(sets)}. Save one per file")
        return _mldr(name, objects[sets[0]].items())
    members: dict[str, Value] = {}
    for key, value in objects.items():
        nested = {} if _is_frame(value) else value.items()
        members |= {f"{key}${part}": item for part, item in nested.items()} or {key: value}
    vectors = (value.content for value in members.values() if value.kind == "numbers")
    _limits.check_values(name, sum(map(len, vectors)))  # They are about to be unpacked.
    matrices, names, tables = {}, {}, {}
    # Matrices precede data frames, which fixes the order of the features.
    for key, value in sorted(members.items(), key=lambda member: _is_frame(member[1])):
        if _is_frame(value):
            tables[key] = frame = _frame(name, value)
            if not frame.levels.keys() - frame.row_labels:
                first = len(frame.row_labels)
                matrices[key], names[key] = frame.values[:, first:], frame.names[first:]
        elif (matrix := _matrix(name, value)) is not None:
            matrices[key], names[key] = matrix, _dimension_names(value, 1)
            labels = _dimension_names(value, 0) or value.strings("names")
            if options.version > 1 and len(labels) == matrix.shape[0] > 0 < matrix.shape[1]:
                tables[key] = arrays.labelled(name, key, matrix, names, labels)
        elif (words := _words(name, key, value)) is not None:
            tables[key] = words
    return arrays.build(name, matrices, names, options, tables)


def _words(name: str, key: str, value: Value) -> Table | None:
    """A factor or a vector of strings as a table of one column."""
    is_factor = value.kind == "numbers" and "factor" in value.strings("class")
    if (
        not (is_factor or value.kind == "strings")
        or "dim" in value.attributes
        or not len(value.content)
    ):
        return None
    codes, levels = _column(name, value)
    origins, nominal = rows_of(name, len(codes)), {0} if is_factor else set()
    table = Table([key.rpartition("$")[2]], codes[:, None], origins, {0: levels or []}, nominal)
    labels = value.strings("names")
    return with_row_names(table, labels) if len(labels) == len(codes) else table


def _is_frame(value: Value) -> bool:
    return "data.frame" in value.strings("class")


def _mldr(name: str, parts: dict[str, Value]) -> Table:
    table = _frame(name, parts["dataset"], ignore=(".labelcount", ".SCUMBLE", ROW_NAMES))
    table.targets = sorted(int(index) - 1 for index in parts["labels"].items()["index"].content)
    if not set(table.targets) <= set(range(len(table.names))):
        raise ValueError(f"{name}: the labels of the mldr object are not among its columns")
    return table


def _frame(name: str, frame: Value, ignore: tuple[str, ...] = ()) -> Table:
    names: list[str] = []
    columns, levels, nominal, parts = [], {}, set(), {}
    members = list(zip(frame.strings("names"), frame.content, strict=False))
    row_names = [] if ROW_NAMES in ignore else _row_names(frame)
    for key, value in row_names + members:
        j = len(names)
        if key in ignore:
            continue
        if "dim" in value.attributes and (matrix := _matrix(name, value)) is not None:
            labels = _dimension_names(value, 1) or [str(i + 1) for i in range(matrix.shape[1])]
            names += [f"{key}.{label}" for label in labels]
            columns += list(matrix.T)
            parts[key] = list(range(j, len(names)))
            continue
        names.append(str(key))
        column, found = _column(f"{name}, column {key!r}", value)
        columns.append(column)
        if found is not None:
            levels[j] = found
        if "factor" in value.strings("class"):
            nominal.add(j)
    if len({len(column) for column in columns}) != 1 or not len(columns[0]):
        raise ValueError(f"{name}: the data frame is empty or ragged")
    values = _join(name, columns)
    origins = rows_of(name, values.shape[0])
    table = Table(names, values, origins, levels=levels, nominal=nominal, parts=parts, decimal=".")
    table.row_labels = set(range(len(row_names)))
    return table


def _row_names(frame: Value) -> list[tuple[str, Value]]:
    """The row names as a column, unless they only count the rows."""
    found = frame.attributes.get("row.names")
    if found is None or found.kind not in ("strings", "numbers") or not len(found.content):
        return []
    counting = np.arange(1, len(found.content) + 1)
    if found.kind == "numbers":  # R writes 1:n as NA and then n.
        automatic = np.isnan(np.asarray(found.content)[0]) or np.array_equal(
            found.content, counting
        )
    else:
        automatic = found.content == counting.astype(str).tolist()
    return [] if automatic else [(ROW_NAMES, found)]


def _column(where: str, value: Value) -> tuple[Any, list[str] | None]:
    """A column's numbers, or its positions and levels."""
    classes = set(value.strings("class"))
    if value.kind == "strings":
        return factorise(value.content)
    if value.kind == "list" and "POSIXlt" in classes:
        year, month, day = (
            np.asarray(value.items()[key].content) for key in ("year", "mon", "mday")
        )
        days = zip(year + 1900, month + 1, day, strict=True)
        return factorise(
            None if np.isnan(y) else f"{y:04.0f}-{m:02.0f}-{d:02.0f}" for y, m, d in days
        )
    if value.kind != "numbers":
        raise ValueError(f"{where}: holds neither plain numbers, text nor a factor")
    if "integer64" in classes:  # bit64 stores each in the bits of a float, and NA as the smallest.
        whole = np.asarray(value.content).view(np.int64).tolist()
        return factorise(None if each == -(2**63) else str(each) for each in whole)
    if "factor" in classes:
        return np.asarray(value.content) - 1, [str(level) for level in value.strings("levels")]
    if classes & {"Date", "POSIXct"}:  # days, or seconds, since 1970
        numbers = np.asarray(value.content)
        known = np.abs(numbers) < 1e12
        dates = np.where(known, numbers, 0).astype(
            "datetime64[D]" if "Date" in classes else "datetime64[s]"
        )
        return factorise(
            text if ok else None for text, ok in zip(dates.astype(str).tolist(), known, strict=True)
        )
    return value.content, None


def _join(name: str, columns: list[Any]) -> Any:
    """Columns as a matrix: sparse if they are many and nearly all zero."""
    n = len(columns[0])
    count = sum(
        np.count_nonzero(c) if isinstance(c, np.ndarray) else len(c.values) for c in columns
    )
    dense = len(columns) < 500 or int(count) > 0.1 * n * len(columns)
    _limits.check_shape(name, n, len(columns), dense=dense)
    if dense:
        values = np.empty((n, len(columns)), order="F")
        for j, column in enumerate(columns):
            values[:, j] = column
        return values
    stored = [
        (np.flatnonzero(column), column[column != 0])
        if isinstance(column, np.ndarray)
        else (column.positions, column.values)
        for column in columns
    ]
    ends = np.cumsum([0, *(len(positions) for positions, _ in stored)])
    rows, values = (np.concatenate(part) for part in zip(*stored, strict=True))
    return sparse.csc_array((values, rows, ends), shape=(n, len(columns)))


def _matrix(name: str, value: Value) -> Any:
    """A numeric vector or matrix, or a sparse one from the Matrix package; otherwise None."""
    slots = {key: item.content for key, item in value.attributes.items()}
    if value.kind == "numbers" and "levels" not in slots:
        shape = [int(size) for size in slots.get("dim", [len(value.content), 1])]
        if len(shape) != 2 or shape[0] * shape[1] != len(value.content):
            return None
        return np.asarray(value.content).reshape(shape, order="F")
    if not {"dgCMatrix", "lgCMatrix", "ngCMatrix"} & set(value.strings("class")):
        return None
    rows, columns = map(int, slots["Dim"])
    _limits.check_shape(name, rows, columns)
    entries = np.asarray(slots.get("x", np.ones(len(slots["i"]))))
    parts = entries, np.asarray(slots["i"], int), np.asarray(slots["p"], int)
    matrix = sparse.csc_array(parts, shape=(rows, columns))
    matrix.check_format(full_check=True)
    return matrix


def _dimension_names(value: Value, axis: int) -> list[str]:
    both = value.attributes.get("dimnames") or value.attributes.get("Dimnames")
    named = both and both.kind == "list" and len(both.content) == 2
    found = both.content[axis] if both and named else None
    return [str(name) for name in found.content] if found and found.kind == "strings" else []

"""R files: mldr objects, data frames, matrices, and lists of these."""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers import arrays
from stnr.data._readers.input_file import InputFile
from stnr.data._tables.table import Table, factorise, listing, rows_of

if TYPE_CHECKING:
    from stnr.data._readers.r_parser import Value


def require_rdata(name: str) -> None:
    if find_spec("rdata") is None:
        raise ValueError(f"{name}: reading R files needs the rdata extra: pip install rdata")


def read(source: InputFile) -> Table:
    require_rdata(source.name)
    from stnr.data._readers.r_parser import parse

    objects = parse(source)
    try:
        return _table(source.name, objects)
    except (KeyError, IndexError, TypeError) as error:
        raise ValueError(
            f"{source.name}: an R object is not laid out as expected ({error})"
        ) from None


def _table(name: str, objects: dict[str, Value]) -> Table:
    if sets := [key for key, value in objects.items() if "mldr" in value.strings("class")]:
        if len(sets) > 1:
            raise ValueError(f"{name}: holds several data sets, {listing(sets)}. Save one per file")
        return _mldr(name, objects[sets[0]].items())
    members: dict[str, Value] = {}
    for key, value in objects.items():
        nested = {} if _is_frame(value) else value.items()
        members |= {f"{key}${part}": item for part, item in nested.items()} or {key: value}
    frames = {key: _frame(name, value) for key, value in members.items() if _is_frame(value)}
    matrices, names = {}, {}
    for key, value in members.items():
        if (matrix := _matrix(name, value)) is not None:
            matrices[key], names[key] = matrix, _column_names(value)
    if len(frames) == 1:
        (frame,) = frames.values()
        if not any(frame.n_rows in matrix.shape for matrix in matrices.values()):
            return frame
    for key, frame in frames.items():
        if frame.levels:
            raise ValueError(
                f"{name}: {key!r} has text or factors, and is not the only table. "
                "Save features and targets as one data frame"
            )
        matrices[key], names[key] = frame.values, frame.names
    return arrays.build(name, matrices, names)


def _is_frame(value: Value) -> bool:
    return "data.frame" in value.strings("class")


def _mldr(name: str, parts: dict[str, Value]) -> Table:
    table = _frame(name, parts["dataset"], ignore=(".labelcount", ".SCUMBLE"))
    table.targets = sorted(int(index) - 1 for index in parts["labels"].items()["index"].content)
    if not set(table.targets) <= set(range(len(table.names))):
        raise ValueError(f"{name}: the labels of the mldr object are not among its columns")
    return table


def _frame(name: str, frame: Value, ignore: tuple[str, ...] = ()) -> Table:
    names: list[str] = []
    columns, levels, nominal, groups = [], {}, set(), {}
    for key, value in zip(frame.strings("names"), frame.content, strict=False):
        j = len(names)
        if key in ignore:
            continue
        if "dim" in value.attributes and (matrix := _matrix(name, value)) is not None:
            labels = _column_names(value) or [str(i + 1) for i in range(matrix.shape[1])]
            names += [f"{key}.{label}" for label in labels]
            columns += list(matrix.T)
            groups[key] = list(range(j, len(names)))
            continue
        names.append(str(key))
        if value.kind == "strings":
            codes, levels[j] = factorise(value.content)
            columns.append(codes)
        elif value.kind != "numbers" or "integer64" in value.strings("class"):
            raise ValueError(
                f"{name}, column {key!r}: holds neither plain numbers, text nor a factor"
            )
        elif "factor" in value.strings("class"):
            levels[j] = [str(level) for level in value.strings("levels")]
            columns.append(np.asarray(value.content) - 1)
            nominal.add(j)
        else:
            columns.append(value.content)
    if len({len(column) for column in columns}) != 1 or not len(columns[0]):
        raise ValueError(f"{name}: the data frame is empty or ragged")
    values = _join(name, columns)
    origins = rows_of(name, values.shape[0])
    return Table(names, values, origins, levels=levels, nominal=nominal, groups=groups, decimal=".")


def _join(name: str, columns: list[Any]) -> Any:
    """Columns as a matrix: sparse if they are many and nearly all zero."""
    n = len(columns[0])
    stored = [
        (np.flatnonzero(column), column[column != 0])
        if isinstance(column, np.ndarray)
        else (column.positions, column.values)
        for column in columns
    ]
    ends = np.cumsum([0, *(len(positions) for positions, _ in stored)])
    dense = len(columns) < 500 or ends[-1] > 0.1 * n * len(columns)
    _limits.check_shape(name, n, len(columns), dense=dense)
    rows, values = (np.concatenate(part) for part in zip(*stored, strict=True))
    matrix = sparse.csc_array((values, rows, ends), shape=(n, len(columns)))
    return matrix.toarray() if dense else matrix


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
    parts = entries, slots["i"].astype(int), slots["p"].astype(int)
    matrix = sparse.csc_array(parts, shape=(rows, columns))
    matrix.check_format(full_check=True)
    return matrix


def _column_names(value: Value) -> list[str]:
    both = value.attributes.get("dimnames") or value.attributes.get("Dimnames")
    named = both and both.kind == "list" and both.content[-1].kind == "strings"
    return [str(name) for name in both.content[-1].content] if both and named else []

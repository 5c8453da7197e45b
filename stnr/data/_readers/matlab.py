"""MATLAB files up to version 7."""

from __future__ import annotations

import io
import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers import arrays
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table

# Codes of the version 5 format: data types, then array classes and flags.
_MATRIX, _COMPRESSED, _VALUE_TYPES = 14, 15, {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE, _VALUE_CLASSES, _COMPLEX = 5, range(4, 16), 0x800
_CONTAINERS, _OPAQUE = (1, 2, 3), 17  # cell arrays, structs and objects


def read(source: InputFile, options: ReadOptions) -> Table:
    from scipy.io import loadmat, whosmat

    if source.head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError(f"{source.name}: version 7.3 is not supported. Save it again with -v7")
    _check_structure(source)
    for _, shape, kind in _guarded(source, whosmat):
        rows, columns = max(shape, default=0), min(shape, default=0)
        _limits.check_shape(source.name, rows, columns, dense=kind != "sparse")
    variables = _flatten(_guarded(source, loadmat))
    numeric, names, cells = {}, {}, {}
    for key, value in variables.items():
        if value.dtype.kind in "biuf":
            numeric[key] = _checked(source, value)
        elif (strings := _strings(value)) is not None:
            names[key.rpartition("$")[2]] = strings
        elif value.dtype == object and all(_is_matrix(cell) for cell in value.flat):
            cells[key] = [_checked(source, cell) for cell in value.ravel(order="F")]
    if not arrays.xy_names(numeric) and (table := arrays.build_tasks(source.name, cells, names)):
        return table
    return arrays.build(source.name, numeric, names, options)


def _is_matrix(cell: Any) -> bool:
    return hasattr(cell, "dtype") and cell.dtype.kind in "biuf" and cell.ndim == 2


def _guarded(source: InputFile, reader: Any) -> Any:
    with source.guarded("not a readable MATLAB file"):
        return reader(io.BytesIO(source.data))


def _check_structure(source: InputFile) -> None:
    """Check sizes and type codes first: scipy trusts them, and a wrong one can crash Python."""
    order = {b"IM": "<", b"MI": ">"}.get(source.data[126:128])
    if order is None:  # Version 4 has no nested parts.
        return
    try:
        parts = list(_elements(memoryview(source.data)[128:], order))
        sizes = [_declared(source, kind, content, order) for kind, content in parts]
        _limits.check_bytes(source.name, sum(size for size, _ in sizes), source.limit)
        _limits.check_values(source.name, sum(values for _, values in sizes))
        total = 0
        for (kind, content), (size, _) in zip(parts, sizes, strict=True):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(content, size + 8)
                kind, content = next(_elements(memoryview(unpacked), order))
            total += _check_matrix(content, order)
            _limits.check_values(source.name, total)
    except (struct.error, zlib.error, StopIteration, IndexError, RecursionError) as error:
        raise ValueError(f"{source.name}: damaged or cut short ({error})") from None


def _declared(source: InputFile, kind: int, content: memoryview, order: str) -> tuple[int, int]:
    """A variable's bytes and dense values, from its first bytes alone."""
    size = len(content)
    if kind == _COMPRESSED:
        start = memoryview(zlib.decompressobj().decompress(content, 256))
        (size,), content = struct.unpack_from(f"{order}I", start, 4), start[8:]
    if not content:
        return size, 0
    flags, shape = _flags_and_shape(list(islice(_elements(content, order), 2)), order)
    _limits.check_shape(source.name, max(shape, default=0), min(shape, default=0))
    return size, 0 if flags & 0xFF == _SPARSE else math.prod(shape)


def _flags_and_shape(
    parts: list[tuple[int, memoryview]], order: str
) -> tuple[int, tuple[int, ...]]:
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    if flags & 0xFF == _OPAQUE:  # An object such as a table or a string has no shape here.
        return flags, ()
    return flags, struct.unpack_from(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes share the eight with their tag.
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        else:
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _check_matrix(data: memoryview, order: str) -> int:
    """Return how many dense values a matrix declares, with those of the matrices in it."""
    if not (parts := list(_elements(data, order))):
        return 0
    flags, shape = _flags_and_shape(parts, order)
    if (flags & 0xFF) in _VALUE_CLASSES:
        # Flags, shape, name and values; then row and column indices, and imaginary parts.
        expected = 4 + 2 * (flags & 0xFF == _SPARSE) + bool(flags & _COMPLEX)
        if len(parts) != expected or any(kind not in _VALUE_TYPES for kind, _ in parts):
            raise struct.error("a matrix has the wrong parts")
        return 0 if flags & 0xFF == _SPARSE else math.prod(shape)
    if flags & 0xFF in _CONTAINERS and math.prod(shape) > len(parts):
        raise struct.error("an array declares more cells than it has")
    return sum(_check_matrix(content, order) for kind, content in parts if kind == _MATRIX)


def _flatten(variables: dict[str, Any]) -> dict[str, Any]:
    """The variables, with the fields of each single struct as ``struct$field``."""
    flat: dict[str, Any] = {}
    for key, value in variables.items():
        if key.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.names and value.size == 1:
            flat |= _flatten({f"{key}${field}": value[field].item() for field in value.dtype.names})
        else:
            flat[key] = value
    return flat


def _checked(source: InputFile, matrix: Any) -> Any:
    if sparse.issparse(matrix) and matrix.format == "csc":
        try:
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise ValueError(f"{source.name}: a sparse matrix is damaged ({error})") from None
    return matrix


def _strings(value: Any) -> list[str] | None:
    """The text in a character matrix or a cell array of strings."""
    if sparse.issparse(value):
        return None
    cells = [np.ravel(cell) for cell in value.ravel()]
    if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
        return [str(cell[0]).strip() for cell in cells]
    return None

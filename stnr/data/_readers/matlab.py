"""MATLAB files up to version 7."""

from __future__ import annotations

import io
import struct
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers import arrays
from stnr.data._source import Source
from stnr.data._table import Table

_COMPRESSED = 15


def read(source: Source) -> Table:
    from scipy.io import loadmat, whosmat

    if source.head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError(f"{source.name}: version 7.3 is not supported. Save it again with -v7")
    _limits.check_bytes(source.name, _unpacked_size(source.data), source.limit)
    for _, shape, kind in _guarded(source, whosmat):
        rows, columns = max(shape, default=0), min(shape, default=0)
        _limits.check_shape(source.name, rows, columns, dense=kind != "sparse")
    variables = _flatten(_guarded(source, loadmat))
    numeric, names = {}, {}
    for key, value in variables.items():
        if value.dtype.kind in "biuf":
            numeric[key] = _checked(source, value)
        elif (strings := _strings(value)) is not None:
            names[key.rpartition("$")[2]] = strings
    return arrays.build(source.name, numeric, names)


def _guarded(source: Source, reader: Any) -> Any:
    try:
        return reader(io.BytesIO(source.data))
    except Exception as error:  # scipy raises a dozen kinds on a damaged file
        raise ValueError(f"{source.name}: not a readable MATLAB file ({error})") from None


def _unpacked_size(data: bytes) -> int:
    """Add up the sizes that the variables declare, without unpacking them."""
    order = {b"IM": "<", b"MI": ">"}.get(data[126:128])
    total, at = 0, 128
    while order and at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        total += size
        if kind == _COMPRESSED:
            try:
                tag = zlib.decompressobj().decompress(data[at + 8 : at + 1032], 8)
                total += struct.unpack(f"{order}II", tag)[1] - size
            except (zlib.error, struct.error):
                break  # scipy reports the damage
        at += 8 + size
    return total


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


def _checked(source: Source, matrix: Any) -> Any:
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

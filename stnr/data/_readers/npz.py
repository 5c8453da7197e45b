"""NumPy archives, read without pickle."""

from __future__ import annotations

import math
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers import arrays
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table, listing


def read(source: InputFile, archive: zipfile.ZipFile, options: ReadOptions) -> Table:
    try:
        members = {
            member.filename.removesuffix(".npy"): member
            for member in archive.infolist()
            if member.filename.endswith(".npy")
        }
        sizes = {key: _declared_size(archive, member) for key, member in members.items()}
        counted = (
            size or 0 for key, size in sizes.items() if not key.endswith(("indices", "indptr"))
        )
        _limits.check_values("its arrays", sum(counted))
        stored = {
            key: None if sizes[key] is None else _array(archive, member)
            for key, member in members.items()
        }
        found = {key: value for key, value in stored.items() if value is not None}
        _gather_sparse(found)
    except (ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{source.name}: {error}") from None
    numeric = {key: value for key, value in found.items() if value.dtype.kind in "biuf"}
    names = {
        key: value.ravel().astype(str).tolist()
        for key, value in found.items()
        if value.dtype.kind in "US" and value.size <= _limits.MAX_COLUMNS
    }
    if pickled := [key for key, value in stored.items() if value is None]:
        message = f"{listing(pickled)}: Python objects, which are never unpickled"
        if not all(key.endswith("names") for key in pickled):
            raise ValueError(f"{source.name}: cannot read {message}. Save plain numeric arrays")
        source.notices.append(f"Ignored {message}.")
    return arrays.build(source.name, numeric, names, options)


def _declared_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int | None:
    """How many values an array has by its header, or None if it is pickled."""
    with archive.open(member) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * max(1, dtype.itemsize) > member.file_size:
        raise ValueError(f"{member.filename} claims the shape {shape}, which it does not hold")
    if len(shape) == 2:
        _limits.check_shape(member.filename, max(shape), min(shape), dense=True)
    return math.prod(shape)


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    with archive.open(member) as file:
        array = npy.read_array(file, allow_pickle=False)
        file.read(1)  # Reaching the end verifies the checksum.
    return array


def _gather_sparse(found: dict[str, Any]) -> None:
    """Replace the parts of a sparse matrix, as scipy.sparse.save_npz names them, by the matrix."""
    for prefix in [key.removesuffix("indptr") for key in found if key.endswith("indptr")]:
        if any(prefix + part not in found for part in ("data", "indices", "shape")):
            raise ValueError("a sparse matrix needs the arrays data, indices, indptr and shape")
        *parts, shape = (found.pop(prefix + key) for key in ("data", "indices", "indptr", "shape"))
        rows, columns = map(int, shape)
        _limits.check_shape("its sparse matrix", rows, columns)
        by_column = found.pop(prefix + "format", np.array("csr")).astype(str) == "csc"
        found.pop(prefix + "_is_array", None)
        matrix = (sparse.csc_array if by_column else sparse.csr_array)(
            tuple(parts), (rows, columns)
        )
        matrix.check_format(full_check=True)
        found[prefix.rstrip("_") or "X"] = matrix

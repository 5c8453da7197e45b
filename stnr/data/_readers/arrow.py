"""Parquet and Feather, through pyarrow."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile, require
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table

# In a Feather file, each LZ4 or Zstandard frame follows eight bytes that give its unpacked size.
_FRAME = re.compile(rb"\0\0\0(?:\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)")


def read(file: InputFile, options: ReadOptions) -> Table:
    require(file.name, "Parquet and Feather", "pyarrow", "parquet")
    import pyarrow

    from stnr.data._readers import frames

    try:
        frame = (_parquet if file.head.startswith(b"PAR1") else _feather)(file)
    except (pyarrow.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        if isinstance(error, MemoryError) or str(error).startswith(file.name):
            raise
        reason = " ".join(str(error).split())
        raise ValueError(f"{file.name}: damaged or cut short ({reason})") from None
    return frames.read(frame, file.name, with_index=True, options=options)


def _parquet(file: InputFile) -> Any:
    import pyarrow
    from pyarrow import parquet

    from stnr.data._readers import frames

    stored = parquet.ParquetFile(pyarrow.BufferReader(file.data))
    about = stored.metadata
    _limits.check_shape(file.name, about.num_rows, about.num_columns, dense=True)
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    _limits.check_values(file.name, sum(chunk.num_values for chunk in chunks))
    _limits.check_bytes(file.name, sum(c.total_uncompressed_size for c in chunks), file.limit)
    # A string that is stored once for many rows must stay one string, however long it is.
    kinds = (pyarrow.string(), pyarrow.large_string(), pyarrow.binary(), pyarrow.large_binary())
    texts = [column.name for column in stored.schema_arrow if column.type in kinds]
    shared = parquet.ParquetFile(pyarrow.BufferReader(file.data), read_dictionary=texts)
    frame = _as_frame(shared.read(use_threads=False))
    stored_once = set(texts)
    plain = {name: _shared(column) for name, column in frame.items() if name in stored_once}
    return frames.with_columns(frame, plain)


def _as_frame(table: Any) -> Any:
    """By default, whole numbers with a gap become floats, which rounds long identifiers."""
    import pandas as pd
    import pyarrow

    whole = {pyarrow.int64(): pd.Int64Dtype(), pyarrow.uint64(): pd.UInt64Dtype()}
    return table.to_pandas(use_threads=False, types_mapper=whole.get)


def _shared(column: Any) -> Any:
    import pandas as pd

    return pd.Series(np.asarray(column, dtype=object), index=column.index, dtype=object)


def _feather(file: InputFile) -> Any:
    import pyarrow
    from pyarrow import feather, ipc

    if file.head.startswith(b"FEA1"):  # The first version is never compressed.
        return _as_frame(feather.read_table(pyarrow.BufferReader(file.data)))
    starts = (match.start() for match in _FRAME.finditer(file.data))
    size = sum(int.from_bytes(file.data[at - 5 : at], "little") for at in starts if at % 8 == 5)
    _limits.check_bytes(file.name, size, file.limit)
    options = ipc.IpcReadOptions(use_threads=False)
    stored = ipc.open_file(pyarrow.BufferReader(file.data), options=options)
    table = stored.read_all()  # Its bytes are within the limit, and it is not yet floats.
    _limits.check_shape(file.name, table.num_rows, table.num_columns, dense=True)
    lists = (
        chunk for column in table.columns for chunk in column.chunks if hasattr(chunk, "values")
    )
    _limits.check_values(file.name, sum(len(chunk.values) for chunk in lists))
    return _as_frame(table)

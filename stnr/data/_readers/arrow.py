"""Parquet and Feather, through pyarrow."""

from __future__ import annotations

import re
from importlib.util import find_spec
from typing import Any

import numpy as np

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._tables.table import Table

# In a Feather file, each LZ4 or Zstandard frame follows eight bytes that give its unpacked size.
_FRAME = re.compile(rb"\0\0\0(?:\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)")


def read(file: InputFile) -> Table:
    if find_spec("pyarrow") is None:
        raise ValueError(
            f"{file.name}: reading Parquet and Feather needs the parquet extra: pip install pyarrow"
        )
    import pyarrow

    from stnr.data._readers import frames

    try:
        frame = (_parquet if file.head.startswith(b"PAR1") else _feather)(file)
    except (pyarrow.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        if isinstance(error, MemoryError) or str(error).startswith(file.name):
            raise
        reason = " ".join(str(error).split())
        raise ValueError(f"{file.name}: damaged or cut short ({reason})") from None
    return frames.read(frame, file.name, with_index=True)


def _parquet(file: InputFile) -> Any:
    import pyarrow
    from pyarrow import parquet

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
    frame = shared.read(use_threads=False).to_pandas(use_threads=False)
    return frame.assign(**{name: _shared(frame[name]) for name in texts if name in frame})


def _shared(column: Any) -> Any:
    import pandas as pd

    return pd.Series(np.asarray(column, dtype=object), index=column.index, dtype=object)


def _feather(file: InputFile) -> Any:
    import pyarrow
    from pyarrow import feather, ipc

    if file.head.startswith(b"FEA1"):  # The first version is never compressed.
        return feather.read_table(pyarrow.BufferReader(file.data)).to_pandas(use_threads=False)
    starts = (match.start() for match in _FRAME.finditer(file.data))
    size = sum(int.from_bytes(file.data[at - 5 : at], "little") for at in starts if at % 8 == 5)
    _limits.check_bytes(file.name, size, file.limit)
    options = ipc.IpcReadOptions(use_threads=False)
    stored = ipc.open_file(pyarrow.BufferReader(file.data), options=options)
    _limits.check_shape(file.name, stored.count_rows(), len(stored.schema), dense=True)
    table = stored.read_all()
    lists = (
        chunk for column in table.columns for chunk in column.chunks if hasattr(chunk, "values")
    )
    _limits.check_values(file.name, sum(len(chunk.values) for chunk in lists))
    return table.to_pandas(use_threads=False)

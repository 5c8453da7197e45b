"""A file's first rows as they are written, to show before any column has a role."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stnr.data._readers.options import ReadOptions
from stnr.data._readers.source import Source
from stnr.data._tables import column_kinds
from stnr.data._tables.table import Table, cells_of

_MOST_ROWS = 20
_MOST_CELLS = 200_000  # A very wide file shows fewer rows, so that the answer stays small.
_GUESSES = {
    None: "feature",
    column_kinds.IDENTIFIERS: "identifier",
    column_kinds.FREE_TEXT: "text",
    column_kinds.DATES: "date",
}


class Preview(NamedTuple):
    names: list[str]  # of every column, as the options of `load` take them
    rows: list[list[str]]  # a cell for each name, blank where it is missing
    guesses: list[str]  # "target" if the file says so, "identifier", "text", "date" or "feature"
    tables: list[str]  # the sheets, arrays or tables that `targets` and `features` may name
    notices: list[str]


def preview(path: Any, **options: Any) -> Preview:
    """Takes `load`'s encoding, decimal, header, sheet, max_bytes, xml and transpose.

    Only the start of a text file or a sheet is parsed, and a row of the wrong length is shown
    instead of refused.
    """
    # A table that is to be turned is read whole, since each of its rows becomes a column.
    purpose: Any = "fit" if options.get("transpose") else "preview"
    table = Source([path], ReadOptions(purpose=purpose, **options)).table()
    first = table.values[: np.clip(_MOST_CELLS // len(table.names), 2, _MOST_ROWS)]
    first = first.toarray() if sparse.issparse(first) else first
    return Preview(
        table.names,
        [cells_of(first, table.levels, row) for row in range(len(first))],
        _guesses(table),
        table.tables if len(table.tables) > 1 else [],
        table.notices,
    )


def _guesses(table: Table) -> list[str]:
    stated = set(table.targets or ())
    return [
        "target" if j in stated else _GUESSES[column_kinds.why_unusable(table, j)]
        for j in range(len(table.names))
    ]

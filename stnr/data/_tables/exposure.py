"""The exposure behind each row's counts, such as the hours of fishing or the depth of reading."""

from __future__ import annotations

import numpy as np

from stnr.data._tables import column_kinds
from stnr.data._tables.choose import choose_option
from stnr.data._tables.table import Table, listing

_LOG_OF_ZERO = -1e4  # finite, yet so low that an expected count is exactly 0


def choose_exposure(table: Table, choice: str | None) -> list[int]:
    """One column, or a matrix that repeats it for each target, as R's count models have it."""
    chosen = sorted(choose_option(table, "exposure", choice))
    first = table.column(chosen[0]) if chosen else np.empty(0)
    if not all(np.array_equal(table.column(j), first, equal_nan=True) for j in chosen):
        names = listing(table.names[j] for j in chosen)
        raise ValueError(f"{table.source}: `exposure` takes one column, and {names} differ")
    return chosen


def read_exposure(table: Table, j: int, decimal: str | None = None) -> np.ndarray:
    values = column_kinds.parse(table, j, decimal)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        row = int(wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:g}"
        raise ValueError(
            f"{table.where(row, j)}: the exposure is {found}. Each row needs the effort, time or "
            "size behind its counts, as a number of 0 or more and not as a logarithm"
        )
    return values


def exposed_rows(table: Table, j: int, Y: np.ndarray) -> np.ndarray:
    """The rows to learn from. With no exposure nothing can be counted, which teaches nothing."""
    unexposed = read_exposure(table, j) == 0
    if (impossible := unexposed & (np.nan_to_num(Y) != 0).any(axis=1)).any():
        raise ValueError(
            f"{table.where(int(impossible.argmax()), j)}: the exposure is 0, yet something was "
            "counted. Correct it, or remove the row"
        )
    if unexposed.all():
        raise ValueError(f"{table.source}: the exposure {table.names[j]!r} is 0 in every row")
    if unexposed.any():
        table.notices.append(f"Left out {unexposed.sum():,} of {len(Y):,} rows with no exposure.")
    return np.flatnonzero(~unexposed)


def as_offset(exposure: np.ndarray) -> np.ndarray:
    return np.log(exposure, out=np.full(len(exposure), _LOG_OF_ZERO), where=exposure > 0)

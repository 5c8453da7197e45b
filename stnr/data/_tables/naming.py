"""Which columns of one table may name its rows, and which only number them."""

from __future__ import annotations

from itertools import islice

import numpy as np

from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.respelling import plain_form
from stnr.data._tables.table import Table, has_fractions

RowKey = tuple[str, ...] | None  # None if a cell of the key is blank

_AT_EACH_END = 50  # columns among which an identifier with a plain name is looked for
_THINNEST = 100  # Row numbers are taken to survive filters that keep down to one row in so many.
_MOST_NAMING = 20  # columns of a table to try as its identifier


def naming_columns(table: Table) -> list[int]:
    """The columns that may name the rows: by their header, by coming first, or by not repeating."""
    columns = [j for j in range(len(table.names)) if not are_positions(table, j)]
    likely = (j for place, j in enumerate(columns) if place < 3 or is_named(table, j))
    unique = (j for j in _at_ends(columns) if never_repeats(table, j) and may_be_key(table, j))
    return list(dict.fromkeys([*islice(likely, _MOST_NAMING), *islice(unique, _MOST_NAMING)]))


def codes_at_ends(table: Table) -> list[int]:
    """The columns of words or whole numbers near either end, other than row numbers."""
    ends = _at_ends(list(range(len(table.names))))
    return [j for j in ends if is_whole_or_words(table, j) and not are_positions(table, j)]


def _at_ends(columns: list[int]) -> list[int]:
    return list(dict.fromkeys(columns[::-1][:_AT_EACH_END] + columns[:_AT_EACH_END]))


def never_repeats(table: Table, j: int) -> bool:
    head = table.column(j)[:1000]  # enough to rule out most columns of a long table
    return len(np.unique(head)) == len(head) and n_distinct(table, j) == table.n_rows


def may_be_key(table: Table, j: int) -> bool:
    return is_named(table, j) or is_whole_or_words(table, j)


def is_named(table: Table, j: int) -> bool:
    """Whether the file or the header says that a column names the rows."""
    return j in table.row_labels or column_kinds.has_naming_header(table.names[j])


def counts_rows(table: Table, j: int) -> bool:
    cells = table.cells(j)
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def was_sorted(table: Table) -> bool:
    """Whether the table's own row numbers are out of order."""
    numbered = (j for j in table.row_labels if are_positions(table, j))
    return any(np.any(np.diff([float(c) for c in table.cells(j) if c]) < 0) for j in numbered)


def are_positions(table: Table, j: int) -> bool:
    """Whether they are row numbers, perhaps filtered, and not nameless codes such as 1001, 1002."""
    if not column_kinds.numbers_rows(table, j):
        return False
    numbers = list(map(float, table.text(j)[1]))
    return 2 * min(numbers) <= max(2, *numbers) < _THINNEST * table.n_rows


def is_small_count(table: Table, j: int) -> bool:
    """Whether a column could have come from numbering the rows, before or after sorting them."""
    levels = table.text(j)[1]
    small = (
        level.isdecimal() and len(level) < 10 and int(level) <= 2 * len(levels) for level in levels
    )
    return all(small)


def n_distinct(table: Table, j: int) -> int:
    column = table.column(j)
    return len(np.unique(column[~np.isnan(column)]))


def has_words(table: Table, j: int) -> bool:
    known = (level for level in table.levels.get(j, ())[:100] if level not in cell_text.MISSING)
    return not all(map(cell_text.is_number, known))


def is_whole_or_words(table: Table, j: int) -> bool:
    if j not in table.levels:
        return not has_fractions(table.column(j))
    levels = cell_text.without_zero_fraction(table.levels[j][:100])
    return all(level.isdecimal() or not cell_text.is_number(level) for level in levels)


def plain_forms(table: Table, j: int) -> list[str]:
    return ["" if cell in cell_text.MISSING else plain_form(cell) for cell in table.cells(j)]


def row_keys(table: Table, columns: list[int]) -> list[RowKey]:
    return [row if all(row) else None for row in zip(*map(table.cells, columns), strict=True)]


def holds_identifiers(table: Table, j: int) -> bool:
    return column_kinds.why_unusable(table, j) == column_kinds.IDENTIFIERS

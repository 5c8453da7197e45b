"""Tables with a sample in each column, as expression and OTU tables come."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds, naming
from stnr.data._tables.choose import Finder, folded
from stnr.data._tables.respelling import plain_form, rewritten_by_r
from stnr.data._tables.table import (
    EXACT,
    ROW_NAMES,
    Origin,
    Table,
    cells_of,
    factorise,
    listing,
    look_up,
    with_row_names,
)

# The share of a header such as 1, 2, 3 that must be keys. For other names, half will do.
_CLEAR_MATCH = 0.8
# Columns of numbers that describe a gene, a marker or a peak, and would otherwise pass for samples.
_ANNOTATION = re.compile(
    r"(?i)(gene|row)?[\W_]?(chr|chrom|chromosome|start|end|pos|position|length|description|m/?z|rt"
    r"|retention[\W_]time|total|sum)"
)


def header_key(table: Table, other: Table, named: Collection[str] = ()) -> str | None:
    """The column of `other` whose keys are the header of `table`, if there is one."""
    if not table.named and not (table.typed and label_column(table) is not None):
        return None
    names = table.names if table.named else table.row(0)
    as_written = set(map(plain_form, names))
    # Without names for the rows, X1, X2, … are more likely variables than R's spelling of 1, 2, …
    may_be_rewritten = names if label_column(table) is not None else []
    given = [i for i, name in enumerate(other.names) if folded(name) in named]
    for i in given + naming.naming_columns(other):
        levels = other.text(i)[1]
        restored = map(plain_form, rewritten_by_r(may_be_rewritten, levels).values())
        cells = set(map(plain_form, levels))
        both, sizes = as_written.union(restored) & cells, (len(as_written) - 1, len(cells))
        counts = all(cell.isdecimal() and len(cell) <= len(str(max(sizes))) for cell in both)
        needed = _CLEAR_MATCH * max(sizes) if counts else min(sizes) / 2
        is_key = i in given or naming.may_be_key(other, i)
        if is_key and len(both) >= max(2, needed):
            return other.names[i]
    return None


def lies_turned(table: Table, needed: Iterable[str]) -> bool:
    """Whether the needed columns are named down the first column, and not along the header."""
    if (label := label_column(table)) is None:
        return False
    finders, names = (Finder(table.names), Finder(table.text(label)[1])), list(needed)
    along, down = (sum(each.find(name) is not None for name in names) for each in finders)
    return down > (along if table.named else len(names) / 2)


def read_turned(read: Callable[[frozenset[str]], Table], key: str, spelt: frozenset[str]) -> Table:
    """`read` gives the table as it lies, with some columns' spelling kept."""
    table = read(spelt)
    if table.turned:
        return table
    label = label_column(table)
    if table.typed and label is not None and spelt.intersection(map(folded, table.cells(label))):
        table = read(frozenset(map(folded, table.names)))  # Codes run through every column.
    return turn(table, key, spelt)


def label_column(table: Table) -> int | None:
    """The column that names the rows of a table that is yet to be turned.

    It comes first, or after row numbers, or failing that last. Genes may go by number.
    """
    last = len(table.names) - 1
    if last > 1 and column_kinds.numbers_rows(table, 0) and _is_label(table, 1):
        return 1
    if _is_label(table, 0) or naming.has_words(table, 0):
        return 0
    is_sample = not table.named or re.search(r"\d", table.names[0])
    if table.typed and not is_sample and naming.may_be_key(table, 0):
        return 0
    return last if _is_all_words(table, last) else None


def _is_label(table: Table, j: int) -> bool:
    name = table.names[j]
    is_header = name == ROW_NAMES or column_kinds.has_naming_header(name)
    if j in table.row_labels or (is_header and (j == 0 or not re.search(r"\d", name))):
        return True
    levels = table.levels.get(j, [])[:100]
    words = sum(not (cell_text.is_number(cell) or cell_text.is_missing(cell)) for cell in levels)
    return 2 * words > len(levels) >= min(100, table.n_rows / 2)


def turn(
    table: Table, key: str = "sample", spelt: Collection[str] = (), prefix: str = "x"
) -> Table:
    """Make each column a row. The header becomes the column `key`, and the first column the header.

    The rows that `spelt` names stay text. Without a first column, names start with `prefix`.
    """
    label = label_column(table)
    samples = _sample_columns(table, label)
    if not samples:
        raise ValueError(f"{table.source}: has no columns to read as samples. See `transpose`")
    _limits.check_shape(table.source, len(samples), table.n_rows)
    given = [""] * table.n_rows if label is None else table.cells(label)
    names = [cell_text.tidy(name) or f"{prefix}{i + 1}" for i, name in enumerate(given)]
    values, levels = _turned_values(table, samples, [folded(name) in spelt for name in names])
    turned = Table(
        names,
        values,
        [Origin(table.source, range(1, len(samples) + 1), "sample")],
        levels,
        tables=table.tables,
        turned=table.tables[:1] or [table.source],
        named=label is not None,
        typed=table.typed,
        decimal=table.decimal,
        decimal_given=table.decimal_given,
        encoding=table.encoding,
        notices=[*table.notices, f"Read each column of {table.source} as a sample."],
    )
    if not table.named:
        return turned
    header = _unnumbered([table.names[j] for j in samples])
    if table.typed and all(map(cell_text.is_number, header)):
        turned.notices.append(
            f"{listing(header)} were read as the samples' names. If they are data, set `header`."
        )
    corner = ROW_NAMES if label is None else table.names[label]
    if corner != ROW_NAMES and folded(corner) in spelt:  # An option calls the header by this name.
        key = corner
    counts = header == list(map(str, range(len(header))))  # pandas' default names
    return with_row_names(turned, header, ROW_NAMES if counts and key == "sample" else key)


def _sample_columns(table: Table, label: int | None) -> list[int]:
    """The columns besides the label, without a few that describe the rows, such as a taxonomy."""
    start = int(label == 1 and column_kinds.numbers_rows(table, 0))
    rest = [j for j in range(start, len(table.names)) if j != label]
    notes = [j for j in rest if _is_label(table, j) or _is_all_words(table, j)]
    notes = notes if 2 * len(notes) < len(rest) else []
    notes = sorted({*notes, *(j for j in rest if _ANNOTATION.fullmatch(table.names[j]))})
    if len(notes) in (0, len(rest)):
        return rest
    names = listing(table.names[j] for j in notes)
    table.notices.append(
        f"Left out the columns {names}, which describe the rows and are no samples."
    )
    return sorted(set(rest) - set(notes))


def _is_all_words(table: Table, j: int) -> bool:
    known = [cell for cell in table.levels.get(j, ())[:100] if not cell_text.is_missing(cell)]
    return bool(known) and not any(map(cell_text.is_number, known))


def _turned_values(
    table: Table, samples: list[int], spelt: list[bool]
) -> tuple[np.ndarray, dict[int, list[str]]]:
    """A row of words, such as the samples' sex, made every column text. Now it alone is."""
    block = table.values[:, samples]
    texts = {i: table.levels[j] for i, j in enumerate(samples) if j in table.levels}
    if not texts:
        return block.T, {}
    codes = block.toarray() if sparse.issparse(block) else block
    values, wordy = codes.T.copy(), np.array(spelt)
    for i, cells in texts.items():
        numbers = [_plain(cell, table.decimal or ".") for cell in cells]
        values[i] = look_up(codes[:, i], numbers)
        wordy |= np.isinf(values[i])
    levels = {}
    for row in np.flatnonzero(wordy).tolist():
        cells = cells_of(codes, texts, row)
        values[:, row], levels[row] = factorise(cell or None for cell in cells)
    return values, levels


def _plain(cell: str, decimal: str) -> float:
    """A cell's number, or infinity if its column must decide what it means."""
    if cell in cell_text.MISSING:
        return np.nan
    doubtful = "%" in cell or ("," if decimal == "." else ".") in cell
    value = None if doubtful else cell_text.number(cell, decimal)
    return np.inf if value is None or abs(value) >= EXACT else value


def _unnumbered(names: list[str]) -> list[str]:
    """The header as it was written, since samples may repeat as column names may not."""
    known = set(names)
    stems = (re.sub(r" \(\d+\)$", "", name) for name in names)
    return [stem if stem in known else name for stem, name in zip(stems, names, strict=True)]

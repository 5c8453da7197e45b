"""The rows of a CSV file or a sheet as a table, without titles, totals and notes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from stnr.data import _limits
from stnr.data._readers.header import Top, filled
from stnr.data._tables import cell_text
from stnr.data._tables.column_kinds import has_id_name
from stnr.data._tables.table import Origin, Table, factorise, quote

Row = tuple[int, list[str]]  # a line number and its cells, not all of them empty

_NOTE = re.compile(r"(?i)[`*©]|(source|note|generated|exported)s?\b")
_SPELT = re.compile(r"0\d|\d{16}")
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|summe|gesamt|mean|average)\s*:?")


def build(name: str, unit: str, rows: list[Row], header: bool | None, decimal: str | None) -> Table:
    """Make a table of the rows, with a notice for each one that is not data."""
    if not rows:
        raise ValueError(f"{name}: the file is empty")
    top = Top([cells for _, cells in rows[:100]])
    at, start = top.locate(header)
    names = None if at is None else top.rows[at]
    body, skipped = _body(rows[start:], names, top.width)
    skipped = [row for i, row in enumerate(rows[:start]) if i != at] + skipped
    if not body:
        raise ValueError(f"{name}: there are no rows of data below the header")
    names, columns = _columns(name, unit, names, body)
    _limits.check_shape(name, len(body), len(names), dense=True)
    table = _typed(names, columns, Origin(name, [number for number, _ in body], unit), decimal)
    table.named = at is not None
    if at is None and header is None:
        table.notices.append(f"{name} seems to have no header. If it has one, set `header`.")
    for number, cells in skipped[:5]:
        content = quote(" ".join(" ".join(cells).split()))
        table.notices.append(f"Skipped {unit} {number} of {name}, which is not data: {content}.")
    if len(skipped) > 5:
        table.notices.append(f"Skipped {len(skipped) - 5:,} more such {unit}s.")
    return table


def _body(rows: list[Row], names: list[str] | None, width: int) -> tuple[list[Row], list[Row]]:
    """Separate data from comments, repeated headers, totals and footnotes."""
    body, skipped = list[Row](), list[Row]()
    for row in rows:
        cells = row[1]
        comment = (
            cells[0].startswith("#") and len(cells) < width and cells[0] not in cell_text.MISSING
        )
        again = names and cells[0].strip() == names[0] and [c.strip() for c in cells] == names
        repeated = again and not all(map(cell_text.is_number, filter(None, names or ())))
        (skipped if comment or repeated else body).append(row)
    while len(body) > 1 and _is_footer(body, width):
        skipped.append(body.pop())
    return body, sorted(skipped)


def _is_footer(body: list[Row], width: int) -> bool:
    """Whether the last row is a total or a note."""
    (above, previous), (number, cells) = body[-2:]
    j, first = next((j, cell.strip()) for j, cell in enumerate(cells) if cell.strip())
    if _SUMMARY.fullmatch(first) and j < 2:
        earlier = (other[j].strip() for _, other in body[:-1] if j < len(other))
        return first not in earlier and len(body) > 2
    if (
        j > 0
        or filled(cells) > 1
        or width < 2
        or cell_text.is_missing(first)
        or cell_text.is_value(first)
    ):
        return _is_sum(body)
    out_of_place = cell_text.is_value(previous[0].strip()) and " " in first
    return bool(_NOTE.match(first)) or number > above + 1 or out_of_place


def _is_sum(body: list[Row]) -> bool:
    """Whether each number in the last row is the sum of its column."""
    matches = 0
    for j, cell in enumerate(body[-1][1] if len(body) > 4 else []):
        if total := _amount(cell):
            parts = [_amount(cells[j]) for _, cells in body[:-1] if j < len(cells)]
            if not math.isclose(total, sum(parts), rel_tol=1e-6):
                return False
            matches += sum(map(bool, parts)) > 1
    return matches > 1


def _amount(cell: str) -> float:
    return cell_text.number(cell.strip()) or cell_text.number(cell.strip(), ",") or 0


def _columns(
    name: str, unit: str, names: list[str] | None, body: list[Row]
) -> tuple[list[str], list[Sequence[str]]]:
    """Check that every row fits the header, and cut the rows into named columns."""
    headed = names is not None
    names = [cell_text.tidy(cell) for cell in names] if names else [""] * len(body[0][1])
    names[0] = names[0].removeprefix("# ")  # numpy.savetxt writes its header as a comment
    if headed and all(len(cells) == len(names) + 1 for _, cells in body):
        firsts = {cells[0] for _, cells in body}
        counted = any(firsts == set(map(str, range(i, i + len(body)))) for i in (0, 1))
        named = len(firsts) == len(body) and not any(map(cell_text.is_number, firsts))
        if (counted or named) and any(cells[-1].strip() for _, cells in body):
            names = ["", *names]  # R's write.table gives row names no header
    needed = max((j + 1 for j, text in enumerate(names) if text), default=len(names))
    for number, cells in body:
        if len(cells) < needed or any(map(str.strip, cells[len(names) :])):
            expected = "the header has" if headed else "the first has"
            raise ValueError(
                f"{name}, {unit} {number}: {len(cells)} cells, but {expected} {needed}"
            )
        cells.extend([""] * (len(names) - len(cells)))
    columns = zip(*(cells for _, cells in body), strict=False)
    kept = [
        (text, column)
        for text, column in zip(names, columns, strict=False)
        if text or any(map(str.strip, column))
    ]
    unnamed = ["Unnamed: 0" if headed and not j else f"column{j + 1}" for j in range(len(kept))]
    return [text or unnamed[j] for j, (text, _) in enumerate(kept)], [column for _, column in kept]


def _typed(
    names: list[str], columns: list[Sequence[str]], origin: Origin, decimal: str | None
) -> Table:
    values = np.empty((len(columns[0]), len(columns)), order="F")
    levels, marks = {}, set()
    for j, cells in enumerate(columns):
        # Identifiers such as 007 are copied into predictions, so their spelling matters.
        spelt = has_id_name(names[j]) and any(_SPELT.match(cell) for cell in cells)
        if not spelt and (plain := cell_text.plain_numbers(cells, decimal)):
            values[:, j] = plain[0]
            marks |= plain[1]
        else:
            stripped = map(str.strip, cells)
            values[:, j], levels[j] = factorise(
                None if c in cell_text.MISSING else c for c in stripped
            )
            marks |= cell_text.decimal_marks(levels[j][:: 1 + len(levels[j]) // 200])
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    return Table(names, values, [origin], levels=levels, typed=True, decimal=decimal)

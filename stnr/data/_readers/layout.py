"""Finding the table among the rows of a CSV file or a sheet: titles, header, units, totals."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from stnr.data import _cells, _limits
from stnr.data._table import Origin, Table, factorise, quote

Row = tuple[int, list[str]]  # a line number and its cells, not all of them empty

_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|summe|gesamt|mean|average)\s*:?")


def build(name: str, unit: str, rows: list[Row], header: bool | None, decimal: str | None) -> Table:
    """Make a table of the rows, with a notice for each one that is not data."""
    if not rows:
        raise ValueError(f"{name}: the file is empty")
    top = _Top(rows)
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


class _Top:
    """The first rows, and which columns hold values (numbers, yes or no) further down."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = [[cell.strip() for cell in cells] for _, cells in rows[:100]]
        self.width = max(map(_filled, self.rows))
        full = [row for row in self.rows if _filled(row) > self.width / 2]
        sample = (full[1:] or full)[-20:]
        self.valued = []
        for j in range(min(max(map(len, sample)), 2000)):
            known = [row[j] for row in sample if j < len(row) and not _cells.is_missing(row[j])]
            if known and 2 * sum(map(_cells.is_value, known)) >= len(known):
                self.valued.append(j)

    def _over_values(self, row: list[str]) -> tuple[int, set[str]]:
        """In the columns of values: how many values a row has, and which words."""
        cells = [row[j] for j in self.valued if j < len(row) and not _cells.is_missing(row[j])]
        words = [cell for cell in cells if not _cells.is_value(cell)]
        return len(cells) - len(words), set(words)

    def locate(self, header: bool | None) -> tuple[int | None, int]:
        """The positions of the header, if there is one, and of the first row of data."""
        first = next((i for i, row in enumerate(self.rows) if self._is_data(row)), None)
        head = self.rows[: 1 + (first if first is not None else 30)]
        wide = [i for i, row in enumerate(head) if _filled(row) > self.width / 2] or [0]
        at = max(wide, key=lambda i: (len(self._over_values(head[i])[1]), _filled(head[i]), -i))
        if self.valued and not self._over_values(head[at])[1]:
            at = wide[0]
        if header is False or (header is None and not self._is_header(at)):
            return None, next(
                i for i, row in enumerate(self.rows) if i == at or self._has_value(row)
            )
        start = at + 1
        while start < min(at + 3, len(self.rows) - 1) and self._is_units(self.rows[start]):
            start += 1
        return at, start

    def _is_data(self, row: list[str]) -> bool:
        values, _ = self._over_values(row)
        return values > len(self.valued) / 2 and _filled(row) > self.width / 2

    def _has_value(self, row: list[str]) -> bool:
        values, words = self._over_values(row)
        return values > 0 and not words

    def _is_units(self, row: list[str]) -> bool:
        values, words = self._over_values(row)
        return bool(words) and not values and len(self.valued) > 1

    def _is_header(self, at: int) -> bool:
        row, below = self.rows[at], self.rows[at + 1 :]
        values, words = self._over_values(row)
        if words or not values:
            return True
        counted = row[1:] if not row[0] else row
        if len(counted) > 2 and counted == [str(j) for j in range(len(counted))]:
            return True  # pandas' default column names
        # Numbers as names, such as wavelengths, beside the name of a column of classes.
        for j in set(range(min(len(row), 2000))) - set(self.valued):
            column = [other[j] for other in below if j < len(other)]
            if row[j] and row[j] not in column and 0 < 5 * len(set(column)) <= len(column):
                return True
        return False


def _filled(row: list[str]) -> int:
    return sum(1 for cell in row if cell.strip())


def _body(rows: list[Row], names: list[str] | None, width: int) -> tuple[list[Row], list[Row]]:
    """Separate data from comments, repeated headers, totals and footnotes."""
    body, skipped = list[Row](), list[Row]()
    for row in rows:
        cells = row[1]
        comment = cells[0].startswith("#") and len(cells) < width and cells[0] not in _cells.MISSING
        again = names and cells[0].strip() == names[0] and [c.strip() for c in cells] == names
        repeated = again and not all(map(_cells.is_number, filter(None, names or ())))
        (skipped if comment or repeated else body).append(row)
    while len(body) > 1 and _is_footer(body, width):
        skipped.append(body.pop())
    return body, sorted(skipped)


def _is_footer(body: list[Row], width: int) -> bool:
    cells = [cell.strip() for cell in body[-1][1]]
    j, first = next((j, cell) for j, cell in enumerate(cells) if cell)
    if _SUMMARY.fullmatch(first) and j < 2:
        above = (other[j].strip() for _, other in body[:-1] if j < len(other))
        return first not in above and len(body) > 2
    wordy = " " in first or first.startswith(("`", "*"))
    return width > 2 and j == 0 and _filled(cells) == 1 and wordy and not _cells.is_value(first)


def _columns(
    name: str, unit: str, names: list[str] | None, body: list[Row]
) -> tuple[list[str], list[Sequence[str]]]:
    """Check that every row fits the header, and cut the rows into named columns."""
    headed = names is not None
    names = [_cells.tidy(cell) for cell in names] if names else [""] * len(body[0][1])
    names[0] = names[0].removeprefix("# ")  # numpy.savetxt writes its header as a comment
    if headed and all(len(cells) == len(names) + 1 for _, cells in body):
        firsts = {cells[0] for _, cells in body}
        if len(firsts) == len(body) and any(cells[-1].strip() for _, cells in body):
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
        plain = _cells.plain_numbers(cells, decimal)
        if plain is not None:
            values[:, j] = plain
            marks |= {"."} if np.any(plain != np.round(plain), where=~np.isnan(plain)) else set()
        else:
            stripped = map(str.strip, cells)
            values[:, j], levels[j] = factorise(
                None if c in _cells.MISSING else c for c in stripped
            )
            marks |= _cells.decimal_marks(levels[j][:: 1 + len(levels[j]) // 200])
    decimal = decimal or (marks.pop() if len(marks) == 1 else None)
    return Table(names, values, [origin], levels=levels, decimal=decimal)

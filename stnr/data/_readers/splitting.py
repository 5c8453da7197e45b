"""Delimited text as rows of cells: which separator it has, and which quotes are quotes.

Written by hand because the csv module takes one rule for a whole file, so that a stray quote
swallows the rows up to the next one, and because it limits the length of a cell.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from stnr.data import _limits
from stnr.data._readers.input_file import line_end, numbered_lines
from stnr.data._tables import cell_text

Row = tuple[int, list[str]]  # a line number and its cells

SPACES = " "  # as a separator: any run of spaces and tabs
NO_SEPARATOR = "\0"  # which the text never holds
_SEPARATORS = "\t;|,"  # In a tie the rarer character wins: commas are also decimal marks.
_STATED = re.compile(r'(?i)"?sep=(.)"?[^\S\n]*(?=\n)')
_SAMPLE = 2**17  # characters, enough for a few cells of many lines
# A quote within a quoted cell is doubled or, by R's write.table, escaped.
_QUOTED = {'""': r'[^"]*+(?:""[^"]*+)*+', '\\"': r'(?:[^"\\]++|\\"|\\)*+'}


def find_separator(text: str) -> tuple[str, int]:
    """The character that cuts the most lines into equally many cells, and how many."""
    filled = (line for _, line in numbered_lines(text) if line.strip() and line[0] != "#")
    lines, size = [], 0
    for line in islice(filled, 100):
        lines.append(line[: 40 * _limits.MAX_COLUMNS])
        if (size := size + len(line)) > 8 * _SAMPLE and len(lines) > 5:
            break
    sample = "\n".join(lines)
    if sample.count('"') % 2:  # Perhaps it ends within a cell.
        sample += "\n" + "\n".join(islice(filled, 2000))[:_SAMPLE]
    if stated := _STATED.match(text):
        return stated[1], _regularity(_widths(sample, stated[1]))[1]
    widths = {separator: _widths(sample, separator) for separator in _SEPARATORS}
    best = max(widths, key=lambda separator: _regularity(widths[separator])[0])
    if _regularity(widths[best][-20:])[0] < 0.25:
        share, width = _regularity(_widths(sample, SPACES)[-20:])
        if share > 0.5:
            return SPACES, width
    return best, _regularity(widths[best])[1]


def _widths(sample: str, separator: str) -> list[int]:
    if '"' in sample:
        edge = re.escape(separator) + r"\n"
        cell = rf'"(?<![^{edge} ]"){_QUOTED[chr(34) * 2]}" *?(?![^{edge}])'
        sample = re.sub(cell, "_", sample.replace('\\"', ""))
    lines = sample.split("\n", 100)[:100]
    if separator == SPACES:
        return [len(line.split(maxsplit=_limits.MAX_COLUMNS)) for line in lines]
    return [line.count(separator) + 1 for line in lines]


def _regularity(widths: list[int]) -> tuple[float, int]:
    """The share of lines that have the commonest width above one, and that width."""
    counts = Counter(width for width in widths if width > 1)
    count, width = max(((count, width) for width, count in counts.items()), default=(0, 1))
    return count / max(1, len(widths)), width


class Splitter:
    """Cuts text into rows. Each row is read by the quoting rule that gives it `width` cells."""

    def __init__(self, name: str, text: str, separator: str, width: int) -> None:
        self.name, self.text, self.separator, self.width = name, text, separator, width
        spaced, mark = separator == SPACES, re.escape(separator)
        between, padding = (r"[ \t]++", "") if spaced else (mark, " *+")
        bare = r'[^ \t\n"][^ \t\n]*+' if spaced else rf'(?! *+")[^{mark}\n]*+'
        margin = r"[ \t]*+" if spaced else ""
        self._rules = []
        for escape, inside in _QUOTED.items():
            cell = rf'(?:{padding}"{inside}"{padding}|{bare})'
            row = rf"{margin}{cell}(?:{between}{cell})*+{margin}(?=\n|\Z)"
            cells = rf'{margin}(?:{padding}"({inside})"{padding}|({bare})){between}'
            self._rules.append((escape, re.compile(row), re.compile(cells)))

    def rows(self) -> Iterator[Row]:
        """Every row but the empty lines, which only in a single column are empty cells."""
        text, start, number = self.text, 0, 1
        if stated := _STATED.match(text):
            start, number = stated.end() + 1, 2
        while start < len(text):
            end = line_end(text, start)
            line = text[start:end]
            if len(line) > _limits.MAX_COLUMNS and '"' not in line:
                _limits.check_shape(self.name, 0, self._bare_width(line))
            if '"' in line:
                cells, end = self._quoted(start, line, number)
                yield number, cells
                number += text.count("\n", start, end)
            elif line.strip(" ") or (self.width == 1 and text[end : end + 1000].strip()):
                yield number, self._bare(line.removeprefix("# ") if number == 1 else line) or [""]
            start, number = end + 1, number + 1

    def _bare(self, line: str) -> list[str]:
        if self.separator == SPACES:
            return [cell for cell in line.replace("\t", " ").split(" ") if cell]
        return line.split(self.separator)

    def _bare_width(self, line: str) -> int:
        if self.separator == SPACES:
            return len(line.split(maxsplit=_limits.MAX_COLUMNS))
        return line.count(self.separator) + 1

    def _quoted(self, start: int, line: str, number: int) -> tuple[list[str], int]:
        """The cells of the row that starts on a line with quotes, and where that row ends."""
        readings = []
        for escape, row, cell in self._rules:
            if (match := row.match(self.text, start)) and not self._swallows_rows(match[0]):
                found = cell.findall(match[0] + self.separator)
                cells = [bare or quoted.replace(escape, '"') for quoted, bare in found]
                if len(cells) == self.width:
                    return cells, match.end()
                readings.append((cells, match.end()))
        # With a quoted separator, "a,b",1 is a short row rather than three cells with stray quotes.
        may_be_stray = not readings or self.separator == "\t" or readings[0][1] > start + len(line)
        if may_be_stray and self._bare_width(line) == self.width:
            return self._bare(line), start + len(line)
        if readings:
            return readings[0]
        if self._bare_width(line) <= self.width / 2:  # a title or a note
            return self._bare(line), start + len(line)
        raise ValueError(f"{self.name}, line {number}: a quote is misplaced or not closed")

    def _swallows_rows(self, row: str) -> bool:
        """Whether what reads as one row of several lines is in fact a whole row on each."""
        if "\n" not in row or self.width == 1 or ('""' in row and self.separator != "\t"):
            return False
        lines = [self._bare(line) for line in row.split("\n") if line]
        whole = [cells for cells in lines if len(cells) == self.width]
        if min(map(len, lines)) < self.width or 2 * len(whole) <= len(lines):
            return False
        # Prose can have the right number of commas by chance, but not cells of the right kinds.
        columns = [cells for cells in zip(*whole, strict=True) if '"' not in cells[0]]
        return 2 * sum(map(_are_alike, columns)) > len(columns) or not columns


def _are_alike(cells: tuple[str, ...]) -> bool:
    known = [cell for cell in cells if not cell_text.is_missing(cell.strip())]
    return len({_kind(cell) for cell in known}) <= 1


def _kind(cell: str) -> str:
    if cell_text.is_number(cell.strip(' "')):
        return "number"
    return "clause" if cell.startswith(" ") else "word"

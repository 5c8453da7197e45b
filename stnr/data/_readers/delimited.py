"""CSV and its relatives, split into rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.layout import Row

# In a tie the rarer character wins: commas are also decimal marks.
_SEPARATORS = "\t;|,"


def read(source: InputFile) -> list[Row]:
    lines = source.text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator, lines[0] = stated[1], ""
    else:
        separator = _separator(lines)
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
        lines[0] = lines[0].removeprefix("# ")  # numpy.savetxt writes its header as a comment
    widths = [line.count(separator) + 1 for line in lines]
    _limits.check_shape(source.name, len(lines), sum(widths) // len(lines), dense=True)
    _limits.check_shape(source.name, 0, max(widths))
    # Spaces after a closing quote are harmless, but the strict reader refuses them.
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    rows: list[Row] = []
    for attempt in (lines, (padding.sub('"', line) for line in lines)):
        rows, start = [], 1
        reader = _reader(iter(attempt), separator, strict=True)
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    rows.append((start, cells))
                start = reader.line_num + 1
        except csv.Error as error:
            problem = f"{source.name}, line {start}: a quote is misplaced or not closed ({error})"
        else:
            return rows
    raise ValueError(problem)


def _reader(lines: Iterator[str], separator: str, *, strict: bool) -> Any:
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(lines: list[str]) -> str:
    """The character that cuts the most lines into equally many cells."""
    filled = (line for line in lines if line.strip() and not line.startswith("#"))
    sample = list(islice(filled, 100))

    def regularity(separator: str) -> float:
        try:
            widths = [len(cells) for cells in _reader(iter(sample), separator, strict=False)]
        except csv.Error:
            return 0
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values(), default=0) / max(1, len(widths))

    best = max(_SEPARATORS, key=regularity)
    sample = sample[-20:]
    found = regularity(best)
    sample = [line.strip() for line in sample]
    return " " if found < 0.25 and regularity(" ") > 0.5 else best

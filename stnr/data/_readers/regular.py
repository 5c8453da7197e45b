"""The quick way through delimited text: pandas' parser, for a body with nothing odd in it.

pandas pads short rows and forgives stray quotes, so its result is checked. On any doubt the answer
is None, and `read_rows` goes through the file row by row.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from stnr.data._readers.blocks import Block, collect
from stnr.data._readers.footers import is_footer
from stnr.data._readers.input_file import numbered_lines
from stnr.data._readers.plan import Plan
from stnr.data._readers.splitting import SPACES, Splitter
from stnr.data._tables import cell_text
from stnr.data._tables.table import Table, cells_of

_BLOCK = 2**18  # cells
_MOST_TEXTS = 1000  # With more columns of text, pandas' cost for each outweighs its speed.
# Before 3.1, pandas' default parser can be wrong in the last digit, and it silently cuts a row
# that is too long if that row is the first of a block.
_IS_OLD = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _IS_OLD else {}


class _Slice:
    """Part of a string as a file, without the copy that StringIO would make."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self.text, self.start, self.end = text, start, end

    def read(self, size: int) -> str:
        part = self.text[self.start : min(self.start + size, self.end)]
        self.start += len(part)
        return part

    def __iter__(self) -> Iterator[str]:
        """pandas takes only what can be iterated over for a file."""
        return iter(lambda: self.read(_BLOCK), "")


def read(text: str, separator: str, plan: Plan, likely_rows: int) -> Table | None:
    start, end = 0, len(text)
    for _ in range(plan.first_number - 1):
        start = text.index("\n", start) + 1
    while text[end - 1] == "\n":
        end -= 1
    if len(plan.texts) > _MOST_TEXTS:
        return None
    if not plan.is_regular or not separator.isascii() or _has_odd_quote(text, separator):
        return None
    # pandas cannot take the separator as decimal mark, and its older exact parser takes any dot.
    if plan.decimal == "," and (separator == "," or (_IS_OLD and "." in text)):
        return None
    try:
        values, levels = collect(
            plan.name,
            lambda texts: _blocks(_Slice(text, start, end), separator, plan, texts),
            plan.texts,
            (likely_rows, len(plan.names)),
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    lines = 1 + _occurrences("\n", values, levels)
    if not _is_sound(values, levels, separator, plan):
        return None
    if np.isnan(values[:, -1]).any():  # Perhaps a short row, which only a count can rule out.
        separators = (
            len(values) * (values.shape[1] - 1) + _occurrences(separator, values, levels).sum()
        )
        if separator == SPACES or separators != text.count(separator, start, end):
            return None
    numbers = plan.first_number + np.cumsum(lines) - lines
    if _IS_OLD and not _are_whole(text, numbers[:: _block_rows(plan)], separator, plan):
        return None
    return plan.table(values, levels, numbers, [])


def _block_rows(plan: Plan) -> int:
    return max(500, _BLOCK // len(plan.names))


def _are_whole(text: str, numbers: np.ndarray, separator: str, plan: Plan) -> bool:
    """Whether the lines of these numbers have one cell for each name."""
    width, wanted = len(plan.names), set(numbers.tolist())
    lines = (line for number, line in numbered_lines(text) if number in wanted)
    try:
        rows = (row for line in lines for row in Splitter("", line, separator, width).rows())
        return all(len(cells) == width for _, cells in rows)
    except ValueError:
        return False


def _has_odd_quote(text: str, separator: str) -> bool:
    """Whether a quote is escaped, or stands alone amid a cell: pandas would silently drop it."""
    if '"' not in text:
        return False
    amid = rf'[^{re.escape(separator)}\n"]'
    return ("\\" in text and '\\"' in text) or bool(re.search(rf'"(?<={amid}")(?={amid})', text))


def _blocks(body: _Slice, separator: str, plan: Plan, texts: set[int]) -> Iterator[Block]:
    width, missing = len(plan.names), list(cell_text.MISSING)  # In text, NA may be a level.
    with pd.read_csv(
        body,
        sep=r"\s+" if separator == SPACES else separator,
        header=None,
        decimal=plan.decimal or ".",
        dtype=dict.fromkeys(texts, object) or None,
        na_values={j: missing for j in range(width) if j not in texts} if texts else missing,
        keep_default_na=False,
        skipinitialspace=separator != SPACES,
        skip_blank_lines=False,
        low_memory=False,
        chunksize=_block_rows(plan),
        **_EXACT,
    ) as frames:
        for frame in frames:
            if frame.shape[1] != width:
                raise pd.errors.ParserError
            others = texts | {j for j, kind in enumerate(frame.dtypes) if kind.kind not in "iuf"}
            if not others:
                yield Block(frame.to_numpy(float), {})
                continue
            # pandas takes time in proportion to the width for each column that is replaced.
            values, numeric = np.zeros(frame.shape), sorted(set(range(width)) - others)
            values[:, numeric] = frame[numeric].to_numpy(float)
            yield Block(values, {j: np.asarray(frame[j]).tolist() for j in others})


def _occurrences(character: str, values: np.ndarray, levels: dict[int, list[str]]) -> np.ndarray:
    """How often a character occurs within the cells of each row."""
    counts = np.zeros(len(values), dtype=np.int64)
    for j, spellings in levels.items():
        if character in "".join(spellings):
            each = np.array([*(level.count(character) for level in spellings), 0])
            counts += each[np.nan_to_num(values[:, j], nan=-1).astype(np.intp)]
    return counts


def _is_sound(values: np.ndarray, levels: dict[int, list[str]], separator: str, plan: Plan) -> bool:
    """Whether there is no blank row, repeated header, footer or swallowed row."""
    if np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any():
        return False
    header = {j: name for j, name in enumerate(plan.header or ()) if name}
    if header and all(name in levels.get(j, ()) for j, name in header.items()):
        return False
    for spellings in levels.values():
        several_lines = (re.sub("\n+", "\n", level) for level in spellings if "\n" in level)
        per_line = values.shape[1] - 1
        if any(level.count(separator) == per_line * level.count("\n") for level in several_lines):
            return False
        if plan.decimal is None and "," in cell_text.decimal_marks(
            spellings[:: 1 + len(spellings) // 200]
        ):
            return False
    last = [(i, cells_of(values, levels, i)) for i in range(len(values))[-3:]]
    return len(last) == 3 and not is_footer(last, plan.width, set())

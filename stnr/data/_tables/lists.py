"""Cells that hold several things: vectors, tags, and the answers to a multiple-choice question."""

from __future__ import annotations

import ast
import contextlib
import re
import warnings
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from stnr.data import _limits
from stnr.data._tables import cell_text
from stnr.data._tables.table import Table, has_fractions, listing, look_up, quote

NUMBERED_TAGS = re.compile(r"\d+( ?[;|] ?\d+)+|\d+(, ?\d+){2,}|\d+(, \d+)+|\d+( \d\d?)+|\[.*\]")
_VECTOR = re.compile(r"(?s)\[(.+)\]|c?\((.+, .+)\)")  # Without a space, (1,234) is a debt.
_LIST = re.compile(r"(?s)\[(.*)\]|\{(.*)\}|\((['\"].*)\)")
_R_VECTOR = re.compile(r'(?s)c\((["\d].*, .*)\)|(?:character|integer|numeric)\(0\)')
_QUOTED = r"""(?<![^\s,;|])(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')(?![^\s,;|])"""
_AMOUNT = r"[$€£¥₹]\d+(,\d{3})+|(?<![\d,])\d{1,3}(,[05]00|,999)+(?![\d,])"  # as in income brackets
_NULL = cell_text.MISSING | {"None"}
_CHOICES = re.compile(r"[1-9]\d?(,[1-9]\d?)*")
_MOST_CHOICES = 30  # With more different numbers around its commas, a column holds measurements.
_MOST_ANSWERS = 12  # With more different cells, recurring words are tags and not a rating scale.


def spread(table: Table, whole: Collection[int] = (), labels: Collection[int] = ()) -> Table:
    """Give each position of equally long lists of numbers a column: ``name.1``, ``name.2``, …

    The columns in `whole` stay as they are. So do those in `labels` unless they are 0/1, for
    then they list the labels' numbers.
    """
    blocks = {}
    for j, levels in table.levels.items():
        vectors = None if j in whole or j in table.nominal else _vectors(levels)
        if vectors is None or (j in labels and np.any(np.abs(vectors) > 1)):
            continue
        _limits.check_shape(table.source, table.n_rows, vectors.shape[1], dense=True)
        blocks[j] = look_up(table.column(j), vectors)
        if np.nanmax(vectors) > 1 and not has_fractions(vectors):
            table.notices.append(
                f"Each position in the lists of {table.names[j]!r} became a column. If they are "
                "targets that list the numbers of labels, set `task` to 'labels'."
            )
    return replaced(table, blocks)


def replaced(table: Table, blocks: dict[int, np.ndarray]) -> Table:
    """The table with a block of columns in place of each of some columns."""
    if not blocks:
        return table
    pieces, places, end = [], {}, len(table.names)
    for j, block in blocks.items():
        name, width = table.names[j], block.shape[1]
        names = [f"{name}.{i + 1}" for i in range(width)]
        parts = {name: list(range(width))}
        pieces.append(Table(names, block, table.origins, parts=parts, lists={name}, named=False))
        places[j], end = range(end, end + width), end + width

    def moved(columns: Collection[int]) -> list[int]:
        return [i for j in columns for i in places.get(j, [j])]

    parts = {name: moved(columns) for name, columns in table.parts.items()}
    wide = replace(table, parts=parts, targets=table.targets and moved(table.targets))
    return wide.beside(pieces).select(moved(range(len(table.names))))


def _vectors(levels: list[str]) -> np.ndarray | None:
    """A row for each level, if all are missing or lists of equally many numbers, at least two."""
    rows: dict[int, list[float]] = {}
    for i, level in enumerate(levels):
        if not (match := _VECTOR.fullmatch(level)):
            if level in _NULL:
                continue
            return None
        items = re.split(r"\s*[,;]\s*|\s+", (match[1] or match[2]).strip())
        try:
            rows[i] = [_entry(item) for item in items]
        except ValueError:
            return None
    if len(widths := set(map(len, rows.values()))) != 1 or min(widths) < 2:
        return None
    vectors = np.full((len(levels), min(widths)), np.nan)
    vectors[list(rows)] = list(rows.values())
    return None if np.isnan(vectors).all() else vectors


def _entry(item: str) -> float:
    if item in _NULL:
        return np.nan
    if item.lower() in ("true", "false"):
        return float(item.lower() == "true")
    return float(re.sub(r"np\.\w+\((.*)\)", r"\1", item) if "(" in item else item.replace("_", "?"))


def tags(levels: list[str]) -> list[list[str]] | None:
    """The tags in each distinct cell, or None if every cell is a single class."""
    if any(map(_R_VECTOR.fullmatch, levels)):
        return list(map(_r_items, levels))
    if any(map(_LIST.fullmatch, levels)):
        levels = ["[]" if level in _NULL else level for level in levels]
    lists = [_LIST.fullmatch(level) for level in levels]
    listed = all(lists)
    if listed:
        levels = ["".join(match.groups("")) for match in lists if match]
    bare = [re.sub(_QUOTED if listed else _AMOUNT, "", level) for level in levels]
    separator = next((mark for mark in ";|,\n" if any(mark in level for level in bare)), " ")
    numbered = any(map(NUMBERED_TAGS.fullmatch, levels))
    if listed:
        if separator == " " and not (numbered or _recombine(_cut(bare, " "))):
            separator = "\0"
        return [_items(level, separator) for level in levels]
    cells = _cut(levels, separator)
    if separator == " " and not (numbered or _recombine(cells)):
        return None
    return None if separator == "," and _are_sentences(levels, cells) else cells


def _cut(levels: list[str], separator: str) -> list[list[str]]:
    known = ("" if cell_text.is_missing(level) else level for level in levels)
    return [list(filter(None, map(str.strip, level.split(separator)))) for level in known]


def _items(text: str, separator: str) -> list[str]:
    """What stands between the brackets of a list. A quoted item is whole, whatever it holds."""
    mark = re.escape(separator)
    found = re.findall(rf"({_QUOTED})|([^{mark}\s][^{mark}]*)", text)
    items = (
        _unquoted(quoted) if quoted else bare.strip()
        for quoted, bare in found
        if bare.strip() not in _NULL or quoted
    )
    return [item for item in items if item]


def _r_items(cell: str) -> list[str]:
    """R writes one item bare, and consecutive numbers as 2:4."""
    if match := _R_VECTOR.fullmatch(cell):
        return _items(match[1] or "", ",")
    if match := re.fullmatch(r"(\d{1,4}):(\d{1,4})", cell):
        first, last = sorted(map(int, match.groups()))
        return list(map(str, range(first, last + 1)))
    return [] if cell in _NULL else [cell]


def _unquoted(item: str) -> str:
    if "\\" in item:
        with contextlib.suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            return str(ast.literal_eval(item)).strip()
    return item[1:-1].strip()


def _recombine(cells: list[list[str]]) -> bool:
    """Whether a few words recur in new combinations, and not as "strongly" does before "agree"."""
    cells = [cell for cell in cells if cell]
    words = {word for cell in cells for word in cell}
    stand_alone = words == {cell[0] for cell in cells} == {cell[-1] for cell in cells}
    return len(words) < len(cells) and (stand_alone or len(cells) > _MOST_ANSWERS)


def _are_sentences(levels: list[str], cells: list[list[str]]) -> bool:
    """Whether commas stand within answers, as in "Yes, often": no piece ever changes its place.

    A capital that is followed by small letters may also stand alone, as "Yes" does.
    """
    places = defaultdict(set)
    runs_on = all(c[0][0].isupper() and c[-1][0].islower() for c in cells if len(c) > 1)
    for cell in cells:
        for i, piece in enumerate(cell):
            places[piece].add(i if len(cell) > 1 or runs_on else None)
    spaced = all(level.count(",") == level.count(", ") for level in levels)
    fixed = all(len(each) == 1 and not piece.isdecimal() for piece, each in places.items())
    return spaced and fixed and len(levels) <= _MOST_ANSWERS


def lists_choices(levels: list[str]) -> bool:
    """Whether cells such as 1,2 may be the numbers of the answers that were chosen."""
    known = [level for level in levels if level not in cell_text.MISSING]
    if not all(map(_CHOICES.fullmatch, known)) or not any("," in level for level in known):
        return False
    return len({number for level in known for number in level.split(",")}) <= _MOST_CHOICES


def holds_choices(table: Table, j: int) -> bool:
    return lists_choices(table.levels[j]) and j in choice_columns(table)


def choice_columns(table: Table) -> list[int]:
    """Where "1,2" is two answers and not 1.2: among decimal points, or cells such as "1,2,3"."""
    found = [j for j, cells in table.levels.items() if lists_choices(cells)]
    proven = [j for j in found if any(cell.count(",") > 1 for cell in table.levels[j])]
    if table.decimal_given:
        return found if table.decimal == "." else proven
    return found if proven or (found and _has_decimal_points(table)) else []


def _has_decimal_points(table: Table) -> bool:
    return table.decimal != "," and any(
        "." in cell_text.decimal_marks(table.levels[j][:20])
        if j in table.levels
        else has_fractions(table.column(j))
        for j in range(len(table.names))
    )


def mark_choices(table: Table) -> None:
    if found := [j for j in choice_columns(table) if j not in table.nominal]:
        table.nominal.update(found)
        example = next(level for level in table.levels[found[0]] if "," in level)
        table.notices.append(
            f"In {listing(table.names[j] for j in found)}, a cell such as {quote(example)} was "
            "read as a list. If it is a number, set `decimal` to ','."
        )

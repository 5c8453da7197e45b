"""Which sheets of an Excel workbook to read, whether it is .xlsx or .xls."""

from __future__ import annotations

import contextlib
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._readers.parts import Merger
from stnr.data._readers.plan import Plan, read_rows
from stnr.data._readers.splitting import Row
from stnr.data._tables.choose import Finder, find_part
from stnr.data._tables.roles import OF_SAMPLE
from stnr.data._tables.table import Table, listing

# A stored 1.234 is no thousand, which this ending says to the reader of text. It is taken off again
# wherever the spelling matters.
_NO_THOUSAND = "e+0"


class Sheet(NamedTuple):
    visible: bool
    cells: int
    shape: tuple[int, int]
    rows: Callable[[], Iterator[tuple[int, list[Any]]]]  # each row's number and values, afresh


def read(file: InputFile, sheets: dict[str, Sheet], options: ReadOptions) -> Table:
    """Read the named sheet or else the fullest, or join the sheets that the roles name."""
    if options.sheet and options.sheet not in sheets:
        raise ValueError(f"{file.name}: no sheet {options.sheet!r} among {listing(sheets, 30)}")
    titles = [title for title, sheet in sheets.items() if sheet.visible and sheet.cells]
    if not (titles or options.sheet):
        raise ValueError(f"{file.name}: the file is empty")
    main = options.sheet or max(titles, key=lambda title: sheets[title].cells)
    asked = options.roles.names("targets", *OF_SAMPLE)
    named = {each: title for each in asked if (title := find_part(sheets, each))}
    if set(named.values()) - {main} or (named and len(titles) > 1):
        table = None
        with contextlib.suppress(ValueError):  # A column goes before a sheet of the same name.
            table = _table(file, sheets[main], options)
        if table is None or None in map(Finder(table.names).find, named):
            return _joined(file, sheets, [main, *titles], set(named.values()), options)
    else:
        table = _table(file, sheets[main], options)
    if not options.sheet and (others := [title for title in titles if title != main]):
        file.notices.append(f"Read the sheet {main!r} and not {listing(others)}. See `sheet`.")
    table.tables = titles
    return table


def _joined(
    file: InputFile,
    sheets: dict[str, Sheet],
    titles: list[str],
    named: set[str],
    options: ReadOptions,
) -> Table:
    roles, parts = options.roles, {}
    if options.purpose != "predict":
        options = replace(options, purpose="join")
    for title in sheets:
        try:
            if title in named or title in titles:
                parts[title] = _table(file, sheets[title], replace(options, transpose=None))
        except ValueError as error:  # A sheet of notes need not be a table.
            if title in named:
                raise ValueError(f"{error} (in the sheet {title!r})") from None
    if options.sheet and roles.features is None:
        roles = replace(roles, features=[options.sheet])

    def reread(title: str, verbatim: frozenset[str]) -> Table:
        return _table(file, sheets[title], replace(options, transpose=True, verbatim=verbatim))

    return Merger(file.name, parts, replace(options, roles=roles), False, reread=reread).table()


def _table(file: InputFile, sheet: Sheet, options: ReadOptions) -> Table:
    def rows() -> Iterator[Row]:
        return ((number, list(map(_text, values))) for number, values in sheet.rows())

    _limits.check_shape(file.name, *sheet.shape, dense=True)
    table = read_rows(rows, Plan(file.name, "row", rows(), options), sheet.shape[0])
    table.names = [name.removesuffix(_NO_THOUSAND) for name in table.names]
    if table.decimal != ",":
        for j, levels in table.levels.items():
            table.respell(j, [level.removesuffix(_NO_THOUSAND) for level in levels])
    return table


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else unicodedata.normalize("NFC", str(value))
    text = repr(value).removesuffix(".0")
    return text + _NO_THOUSAND if text[-4:-3] == "." and "e" not in text else text


def with_merged(
    rows: Iterator[tuple[int, list[Any]]], merged: dict[int, list[tuple[int, int, int]]]
) -> Iterator[tuple[int, list[Any]]]:
    """The rows, with a merged cell's value repeated in each row that it spans.

    `merged` has, by first row: the first and last column, counted from 0, and the last row.
    """
    spans: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
    for number, values in rows:
        for left, right, bottom in merged.get(number, ()):
            # Text across columns is a title or a heading, and must not look like a full row.
            if left < len(values):
                last = left if isinstance(values[left], str) else min(right, len(values) - 1)
                spans |= dict.fromkeys(range(left, last + 1), (bottom, values[left]))
        for j, (bottom, value) in spans.items():
            if number <= bottom and j < len(values):
                values[j] = value
        yield number, values

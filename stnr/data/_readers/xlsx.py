"""Excel workbooks."""

from __future__ import annotations

import io
import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._readers.plan import Plan, read_rows
from stnr.data._readers.splitting import Row
from stnr.data._tables.table import Table, listing

_LAST_ROW = 2**20  # Excel's own limit
_CELL = re.compile(rb"<(?:\w+:)?c(?: [^>]*[^/>])?>(?!</)")  # one that holds something
_PLACE = re.compile(rb' r="([A-Z]{1,3})(\d+)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')


@dataclass
class _Extent:
    """What a quick look through a sheet's XML shows, and openpyxl's streaming reader does not."""

    cells: int = 0
    rows: int = 0
    width: int = 0
    last_row: int = 0
    # By first row: the first and last column, counted from 0, and the last row.
    merged: dict[int, list[tuple[int, int, int]]] = field(default_factory=lambda: defaultdict(list))


def read(file: InputFile, options: ReadOptions) -> Table:
    """Read the named sheet, or else the fullest visible one."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles and extensions
        sheet, extent = _choose_sheet(file, options.sheet)
        _limits.check_shape(file.name, extent.rows, extent.width, dense=True)
        plan = Plan(file.name, "row", _rows(file, sheet, extent), options)
        return read_rows(lambda: _rows(file, sheet, extent), plan, extent.rows)


def _choose_sheet(file: InputFile, wanted: str | None) -> tuple[Any, _Extent]:
    import openpyxl  # It parses XML with defusedxml, which refuses entities.

    with _guarded(file):
        book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
        extents = {
            sheet.title: _extent(sheet)
            for sheet in book.worksheets
            if (sheet.title == wanted if wanted else sheet.sheet_state == "visible")
        }
    if not extents:
        absent = f"no sheet {wanted!r} among {listing(book.sheetnames, 30)}"
        raise ValueError(f"{file.name}: {absent if wanted else 'the file is empty'}")
    title = max(extents, key=lambda title: extents[title].cells)
    if others := [other for other in extents if other != title and extents[other].cells]:
        file.notices.append(f"Read the sheet {title!r} and not {listing(others)}. See `sheet`.")
    return book[title], extents[title]


@contextmanager
def _guarded(file: InputFile) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        reason = " ".join(str(error).split())
        raise ValueError(f"{file.name}: cannot read this workbook ({reason})") from None


def _extent(sheet: Any) -> _Extent:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return column_index_from_string(letters.decode()) - 1

    extent, rest, rows, columns = _Extent(), b"", set[bytes](), set[bytes]()
    with sheet._get_source() as xml:
        while chunk := xml.read(2**20):
            # Cut after a tag that closes something, so that no opening tag is left in two halves.
            text = rest + chunk
            cut = max(text.rfind(b"/>"), text.rfind(b"</"), len(text) - 10_000, 0)
            whole, rest = text[: cut + 2], text[cut + 2 :]
            cells = _CELL.findall(whole)
            extent.cells += len(cells)
            places = _PLACE.findall(b"".join(cells))
            columns.update(letters for letters, _ in places)
            rows.update(number for _, number in places)
            if len(rows) > _LAST_ROW:
                raise ValueError(f"more than {_LAST_ROW:,} rows")
            for left, top, right, bottom in _MERGED.findall(whole):
                extent.merged[int(top)].append((column(left), column(right), int(bottom)))
    extent.rows, extent.last_row = len(rows), max(map(int, rows), default=_LAST_ROW)
    extent.width = 1 + max(map(column, columns), default=-1)
    return extent


def _rows(file: InputFile, sheet: Any, extent: _Extent) -> Iterator[Row]:
    """The rows, with a merged cell's value repeated in each row that it spans."""
    sheet.reset_dimensions()  # The declared size is often wrong, in either direction.
    spans: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
    with _guarded(file):
        rows = sheet.iter_rows(max_col=extent.width or None, values_only=True)
        for number, found in enumerate(rows, 1):
            if number > min(extent.last_row, _LAST_ROW):
                if extent.last_row > _LAST_ROW:
                    raise ValueError(f"more than {_LAST_ROW:,} rows")
                return
            values = list(found) or [None] * max(1, extent.width)
            for left, right, bottom in extent.merged.get(number, ()):
                # Text across columns is a title or a heading, and must not look like a full row.
                if left < len(values):
                    last = left if isinstance(values[left], str) else min(right, len(values) - 1)
                    spans |= dict.fromkeys(range(left, last + 1), (bottom, values[left]))
            for j, (bottom, value) in spans.items():
                if number <= bottom and j < len(values):
                    values[j] = value
            yield number, [_text(value) for value in values]


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else unicodedata.normalize("NFC", str(value))
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 is no thousand

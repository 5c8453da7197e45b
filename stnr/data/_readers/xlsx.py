"""The sheets of an .xlsx workbook, through openpyxl."""

from __future__ import annotations

import io
import posixpath
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

from stnr.data._readers import workbooks
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table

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
    merged: dict[int, list[tuple[int, int, int]]] = field(default_factory=lambda: defaultdict(list))


def read(file: InputFile, archive: zipfile.ZipFile, options: ReadOptions) -> Table:
    import openpyxl  # It parses XML with defusedxml, which refuses entities.

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles and extensions
        sheets = {}
        with file.guarded("cannot read this workbook"):
            book = openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=True)
            members = _members(archive)
            for sheet in book.worksheets:
                with archive.open(members[sheet.title]) as xml:
                    extent = _extent(xml)
                sheets[sheet.title] = workbooks.Sheet(
                    sheet.sheet_state == "visible",
                    extent.cells,
                    (extent.rows, extent.width),
                    partial(_rows, file, sheet, extent),
                )
        return workbooks.read(file, sheets, options)


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet's XML lies in the archive, by the sheet's title."""
    from defusedxml.ElementTree import fromstring

    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.get("name"): posixpath.normpath(paths[link])[1:]
        for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id") and link in paths
    }


def _extent(xml: IO[bytes]) -> _Extent:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return column_index_from_string(letters.decode()) - 1

    extent, rest, rows, columns = _Extent(), b"", set[bytes](), set[bytes]()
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


def _rows(file: InputFile, sheet: Any, extent: _Extent) -> Iterator[tuple[int, list[Any]]]:
    def stored() -> Iterator[tuple[int, list[Any]]]:
        rows = sheet.iter_rows(max_col=extent.width or None, values_only=True)
        for number, found in enumerate(rows, 1):
            if number > min(extent.last_row, _LAST_ROW):
                if extent.last_row > _LAST_ROW:
                    raise ValueError(f"more than {_LAST_ROW:,} rows")
                return
            yield number, list(found) or [None] * max(1, extent.width)

    sheet.reset_dimensions()  # The declared size is often wrong, in either direction.
    with file.guarded("cannot read this workbook"):
        yield from workbooks.with_merged(stored(), extent.merged)

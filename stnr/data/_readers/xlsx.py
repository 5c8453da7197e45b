"""Excel workbooks, as rows of cells."""

from __future__ import annotations

import io
import unicodedata
import warnings
from typing import Any

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.layout import Row
from stnr.data._tables.table import listing

_LAST_ROW = 2**20  # Excel's own limit


def read(source: InputFile, sheet: str | None) -> list[Row]:
    """Read the named sheet, or else the fullest visible one."""
    sheets = _sheets(source, sheet)
    if not sheets:
        return []
    title = max(sheets, key=lambda title: sum(len(cells) for _, cells in sheets[title]))
    if others := [other for other in sheets if other != title and sheets[other]]:
        source.notices.append(f"Read the sheet {title!r} and not {listing(others)}. See `sheet`.")
    rows = sheets[title]
    width = max((len(cells) for _, cells in rows), default=0)
    _limits.check_shape(source.name, len(rows), width, dense=True)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _sheets(source: InputFile, wanted: str | None) -> dict[str, list[Row]]:
    import openpyxl  # It parses XML with defusedxml, which refuses entities.

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # on styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            sheets = {
                sheet.title: _rows(sheet)
                for sheet in book.worksheets
                if (sheet.title == wanted if wanted else sheet.sheet_state == "visible")
            }
    except Exception as error:  # openpyxl raises whatever its XML and zip layers do
        reason = " ".join(str(error).split())
        raise ValueError(f"{source.name}: cannot read this workbook ({reason})") from None
    if wanted and not sheets:
        raise ValueError(f"{source.name}: no sheet {wanted!r} among {listing(book.sheetnames, 30)}")
    return sheets


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # The declared size is often wrong, in either direction.
    rows, seen = [], 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        seen += len(values)
        if number > _LAST_ROW or seen > _limits.MAX_CELLS:
            raise ValueError(f"more than {_LAST_ROW:,} rows or {_limits.MAX_CELLS:,} cells")
        cells = [_text(value) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            rows.append((number, cells))
    return rows


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else unicodedata.normalize("NFC", str(value))
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 is no thousand

"""The sheets of an .xls workbook, through xlrd. Each has at most 65,536 × 256 cells."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from stnr.data import _limits
from stnr.data._readers import workbooks
from stnr.data._readers.input_file import InputFile, require
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.table import Table

_PROBLEM = "cannot read this old or password-protected Excel file. Save it as .xlsx or CSV"


def read(file: InputFile, options: ReadOptions) -> Table:
    require(file.name, "old Excel files (.xls)", "xlrd", "xls")
    import xlrd

    sheets, total = {}, 0
    with file.guarded(_PROBLEM):
        book = xlrd.open_workbook(
            file_contents=file.data,
            logfile=io.StringIO(),
            formatting_info=True,  # for the merged cells
            on_demand=True,
            ragged_rows=True,
        )
        for sheet in map(book.sheet_by_index, range(book.nsheets)):
            _limits.check_values(file.name, total := total + sheet.nrows * sheet.ncols)
            kinds = (kind for row in range(sheet.nrows) for kind in sheet.row_types(row))
            cells = sum(kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK) for kind in kinds)
            rows = partial(_rows, file, sheet, book.datemode)
            shape = sheet.nrows, sheet.ncols
            sheets[sheet.name] = workbooks.Sheet(not sheet.visibility, cells, shape, rows)
    return workbooks.read(file, sheets, options)


def _rows(file: InputFile, sheet: Any, epoch: int) -> Iterator[tuple[int, list[Any]]]:
    merged = defaultdict(list)
    for top, bottom, left, right in sheet.merged_cells:
        merged[top + 1].append((left, right - 1, bottom))
    rows = ([_value(cell, epoch) for cell in row] for row in sheet.get_rows())
    padded = (row + [None] * (max(1, sheet.ncols) - len(row)) for row in rows)
    with file.guarded(_PROBLEM):
        yield from workbooks.with_merged(enumerate(padded, 1), merged)


def _value(cell: Any, epoch: int) -> Any:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, epoch)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    return None if cell.value == "" else cell.value

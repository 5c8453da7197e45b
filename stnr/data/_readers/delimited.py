"""CSV and its relatives."""

from __future__ import annotations

import re

from stnr.data import _limits
from stnr.data._readers import splitting
from stnr.data._readers.input_file import InputFile, line_end
from stnr.data._readers.options import ReadOptions
from stnr.data._readers.plan import Plan, read_rows
from stnr.data._tables import cell_text, lists
from stnr.data._tables.choose import folded
from stnr.data._tables.table import Table, listing, quote

_WORTH_PANDAS = 2**15  # characters
_SAFE_TO_HOLD = 2**25  # bytes


def read(file: InputFile, options: ReadOptions) -> Table:
    _check_size(file)
    text = file.text
    if text.startswith("!Series_"):  # GEO's series matrix, whose notes are as wide as its table
        text = re.sub(r"(?m)^!.*", "", text)
    separator, width = splitting.find_separator(text)
    first_line = text[: line_end(text, 0)].strip(' "') if options.only_column else ""
    if options.only_column and folded(first_line) == folded(options.only_column):
        separator, width = splitting.NO_SEPARATOR, 1
    _limits.check_shape(file.name, 0, width)
    splitter = splitting.Splitter(file.name, text, separator, width)
    plan = Plan(file.name, "line", splitter.rows(), options)
    table, likely_rows = None, min(file.extent.lines + 1, len(text) // len(plan.names) + 1)
    if len(text) > _WORTH_PANDAS and width > 1 and options.purpose != "preview":
        from stnr.data._readers import regular

        table = regular.read(text, separator, plan, likely_rows)
    table = table or read_rows(splitter.rows, plan, likely_rows)
    if separator == ";" and table.decimal is None and options.purpose != "predict":
        table.notices += _doubtful_dots(table)
    if separator == "," and not table.decimal_given and options.purpose != "predict":
        table.notices += _doubtful_commas(table)
    return table


def _doubtful_commas(table: Table) -> list[str]:
    """Between commas, "1,2" may be a number or two answers, unless other cells settle it."""
    found = [table.names[j] for j, cells in table.levels.items() if lists.lists_choices(cells)]
    if not found or lists.choice_columns(table):
        return []
    return [
        f"In {listing(found)}, a comma was read as a decimal mark. If it separates the answers "
        "that were chosen, set `decimal` to '.', or for a target set `task` to 'labels'."
    ]


def _check_size(file: InputFile) -> None:
    """Refuse too many cells from a count of the separators, before the text is held."""
    if file.extent.size <= min(_SAFE_TO_HOLD, _limits.MAX_CELLS):
        return
    separator, width = splitting.find_separator(file.opening)
    lines = max(1, file.extent.lines)
    cells = file.count(separator) + lines
    if file.opening.count("\n") > 2:  # Then the width is known, and padding does not count.
        cells = min(cells, lines * width)
    _limits.check_shape(file.name, lines - 1, cells // (lines + 1))
    _limits.check_values(file.name, cells - cells // lines)


def _doubtful_dots(table: Table) -> list[str]:
    """Semicolons suggest a country where 1.200 is twelve hundred, but nothing here proves it."""
    for j, levels in table.levels.items():
        dotted = [level for level in levels[:200] if "." in level]
        if dotted and all(map(cell_text.is_number, dotted)) and not cell_text.decimal_marks(dotted):
            return [
                f"In {table.names[j]!r}, the dot in {quote(dotted[0])} was read as a decimal mark. "
                "If it marks thousands, set `decimal` to ','."
            ]
    return []

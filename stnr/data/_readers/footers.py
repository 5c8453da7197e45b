"""Totals and notes below the rows of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import chain

import numpy as np

from stnr.data._readers.header import filled
from stnr.data._readers.splitting import Row
from stnr.data._tables import cell_text
from stnr.data._tables.table import Table, look_up

NOTE = re.compile(r"(?i)[`*©]|(source|note|generated|exported)s?\b")
SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|summe|gesamt|mean|average)\s*:?")


def pop_footers(
    body: list[Row], width: int, summaries: set[str], is_data: Callable[[list[str]], bool]
) -> list[Row]:
    footers = []
    while len(body) > 1 and is_footer(body, width, summaries) and not is_data(body[-1][1]):
        footers.append(body.pop())
    return footers


def is_footer(body: list[Row], width: int, summaries: set[str]) -> bool:
    """Whether the last row is a total or a note. `summaries` are words like "mean" seen earlier."""
    (above, previous), (number, cells) = body[-2:]
    j, first = next((j, cell.strip()) for j, cell in enumerate(cells) if cell.strip())
    if SUMMARY.fullmatch(first) and j < 2:
        earlier = (other[j].strip() for _, other in body[:-1] if j < len(other))
        return width > 1 and first not in chain(summaries, earlier) and len(body) > 2
    if j > 0 or filled(cells) > 1 or width < 2:
        return False
    if cell_text.is_missing(first) or cell_text.is_value(first):
        return False
    out_of_place = cell_text.is_value(previous[0].strip()) and " " in first
    after_gap = number > above + 1 + sum(cell.count("\n") for cell in previous)
    return bool(NOTE.match(first)) or after_gap or out_of_place


def ends_in_sum(table: Table, labelled: bool = False) -> bool:
    """Whether each number in the last row is the sum of its column.

    A row that is `labelled` as a total needs less proof that this is no accident.
    """
    matches = 0
    for j in range(len(table.names) if table.n_rows > (2 if labelled else 4) else 0):
        column = table.column(j)
        if j in table.levels:
            if np.isnan(column[-1]) or not _amount(table.levels[j][int(column[-1])]):
                continue
            column = look_up(column, [_amount(level) for level in table.levels[j]])
        if column[-1] and not np.isnan(column[-1]):
            with np.errstate(all="ignore"):
                if not math.isclose(column[-1], np.nansum(column[:-1]), rel_tol=1e-6):
                    return False
            matches += int(np.count_nonzero(np.nan_to_num(column[:-1])) > 1)
    return matches > (0 if labelled else 1)


def _amount(cell: str) -> float:
    return cell_text.number(cell) or cell_text.number(cell, ",") or 0

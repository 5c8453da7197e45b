"""What a whole column is: numbers, categories, or something that is no feature."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
from scipy import sparse

from stnr.data._tables import cell_text
from stnr.data._tables.table import Table, look_up, quote

_INDEX = re.compile(r"Unnamed: 0(\.\d+)?")
_ID = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|identifier)|id[\W_].*|index|idx|level_0|row[\W_]?(names?|number)?"
    r"|#|no\.?|nr\.?|(sample|subject|patient|record|instance|case|user|item|image|doc)id)"
    r"|.*[a-z]I[dD]"
)
_NAME = re.compile(r"(?i)(.*[\W_])?((file)?name|title|sample|file|key|url|path)")


def numbers(table: Table, j: int) -> np.ndarray | None:
    """A column as numbers, or None if it holds words. A mixture is an error."""
    if j not in table.levels:
        return None if j in table.nominal else table.column(j)
    levels = table.levels[j]
    if (truths := cell_text.truths(levels)) is not None:
        return look_up(table.column(j), truths)
    if j in table.nominal or not _is_numeric(table, j):
        return None
    return parse(table, j)


def parse(table: Table, j: int) -> np.ndarray:
    """A column that has to be numbers."""
    if j not in table.levels:
        return table.column(j)
    levels = table.levels[j]
    decimal = _decimal(table, j)
    values = []
    for i, level in enumerate(levels):
        value = np.nan if cell_text.is_missing(level) else cell_text.number(level, decimal)
        if value is None and (value := cell_text.truth(level)) is None:
            raise ValueError(
                f"{table.where_level(i, j)}: {quote(level)} is not a number"
                f"{' with a decimal comma' if decimal == ',' else ''}. Correct it, or list "
                "the column in `nominal` or `drop`"
            )
        values.append(value)
    return look_up(table.column(j), values)


def _decimal(table: Table, j: int) -> str:
    levels = table.levels[j]
    marks = cell_text.decimal_marks(levels)
    if table.decimal in marks or (table.decimal and not marks):
        return str(table.decimal)
    if marks:
        return max(".,", key=lambda mark: sum(mark in level for level in levels) * (mark in marks))
    for i, level in enumerate(levels):
        if "," in level and cell_text.is_number(level):
            raise ValueError(
                f"{table.where_level(i, j)}: the comma in {quote(level)} may mark decimals or "
                "thousands. Set `decimal` to ',' or '.'"
            )
    return "."


def _share(table: Table, j: int, test: Callable[[str], bool]) -> float:
    """About what share of a text column's values pass a test."""
    codes = table.column(j)
    codes = codes[~np.isnan(codes)].astype(int)
    sample, counts = np.unique(codes[:: 1 + len(codes) // 500], return_counts=True)
    passed = tested = 0
    for code, count in zip(sample, counts, strict=True):
        if not cell_text.is_missing(level := table.levels[j][code]):
            passed, tested = passed + count * test(level), tested + count
    return passed / max(1, tested)


def _is_numeric(table: Table, j: int) -> bool:
    """Whether a text column is meant as numbers. A few recurring "36 months" are categories."""
    if _share(table, j, cell_text.is_number) >= 0.5:
        return True
    varied = len(table.levels[j]) > min(12, 0.8 * table.n_rows)
    return varied and _share(table, j, cell_text.is_measure) >= 0.5


def has_id_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(name) or _ID.fullmatch(name))


def is_index(table: Table, j: int) -> bool:
    """Whether a column's name and values both say that it identifies rows."""
    name = table.names[j]
    if j in table.kept:
        return False
    if _INDEX.fullmatch(name):
        return True
    if not _ID.fullmatch(name):
        return False
    column = table.column(j)
    known = column[~np.isnan(column)]
    distinct = len(np.unique(known))
    if j in table.levels:
        counts = not cell_text.decimal_marks(table.levels[j][:100])
    elif name.casefold() in ("no", "nr"):  # "NO" is also nitric oxide
        counts = bool(np.all(np.diff(known) == 1))
    else:
        counts = bool(np.all(known == np.round(known)))
    enough = distinct > 2 or name.casefold() == "id"
    return counts and enough and distinct > max(1, 0.9 * len(known))


def why_unusable(table: Table, j: int) -> str | None:
    """Why a column is no feature, as a plural noun, or None if it is one."""
    if is_index(table, j):
        return "identifiers"
    if j not in table.levels:
        return None
    levels = table.levels[j]
    known = np.count_nonzero(~np.isnan(table.column(j)))
    if j in table.nominal:
        unique = len(levels) >= known >= 20 and len(np.unique(table.column(j))) >= known
        return "identifiers" if unique and j not in table.kept else None
    if _share(table, j, cell_text.is_date) > 0.5:
        return "dates"
    if _is_numeric(table, j) or cell_text.truths(levels) is not None:
        return None
    if len(levels) == known > 1:
        serial = all(any(map(str.isdigit, level)) for level in levels)
        if known >= 10 or serial or _NAME.fullmatch(table.names[j]):
            return "identifiers"
    return "identifiers or free text" if len(levels) > max(20, known / 2) else None


def suspicions(table: Table, features: list[int]) -> list[str]:
    """Notices on columns that were kept as numbers but may not be measurements."""
    if sparse.issparse(table.values) or not table.named:
        return []
    notices = []
    for j in features:
        if j in table.levels or j in table.kept:
            continue
        name, column = quote(table.names[j]), table.column(j)
        if j == 0 and len(column) >= 10 and np.all(np.diff(column) == 1):
            notices.append(f"{name} counts the rows. If it is no feature, list it in `drop`.")
        elif _ID.fullmatch(table.names[j]) and len(np.unique(column)) > 2:
            notices.append(f"{name} was read as a quantity. See `nominal` and `drop`.")
    return notices

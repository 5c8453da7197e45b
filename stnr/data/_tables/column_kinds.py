"""What a whole column is: numbers, categories, or something that is no feature."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

import numpy as np

from stnr.data._tables import cell_text
from stnr.data._tables.table import Table, look_up, quote

_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_0__")  # from pandas, readr and Arrow
_ID = re.compile(
    r"(?i:(.*[\W_])?(id|uuid|identifier)|id[\W_].*|index|idx|level_0|row[\W_]?(names?|number)?"
    r"|#|no\.?|nr\.?|(sample|subject|patient|record|instance|case|user|item|image|doc)id)"
    r"|.*[a-z]I[dD]"
)
_ROW_LABEL = re.compile(rf"{_INDEX.pattern}|(?i:index|idx|level_0|row[\W_]?(names?|number|id)?|#)")
_NAME = re.compile(
    r"(?i:(.*[\W_])?((file|user|sur|first|last)?names?|title|sample|subject|patient|file|key|url"
    r"|path))|.*[a-z]Name"
)
# A whole column at once, which is quicker. R numbers a row that was sampled twice 2 and 2.1.
_ROW_NUMBERS = re.compile(r"(?:(?:0|[1-9]\d{0,8})(?:\.\d)?\x00)++")
_CODE = re.compile(r"[A-Z]{1,4}")

IDENTIFIERS, FREE_TEXT, DATES = "identifiers", "identifiers or free text", "dates"


def numbers(table: Table, j: int) -> np.ndarray | None:
    """A column as numbers, or None if it holds words. A mixture is an error."""
    if j not in table.levels:
        return None if j in table.nominal else table.column(j)
    levels = table.levels[j]
    if j not in table.kept and (truths := cell_text.truths(levels)) is not None:
        return look_up(table.column(j), truths)
    if j in table.nominal or not is_numeric(table, j):
        return None
    return parse(table, j)


def parse(table: Table, j: int, decimal: str | None = None) -> np.ndarray:
    """A column that has to be numbers."""
    if j not in table.levels:
        return table.column(j)
    levels = table.levels[j]
    decimal = decimal or decimal_mark(table, j)
    values = []
    for i, level in enumerate(levels):
        value = np.nan if cell_text.is_missing(level) else cell_text.number(level, decimal)
        if level in cell_text.TICKS and set(levels) <= cell_text.TICKS | {"0", "1"}:
            value = 1.0
        if value is None and (value := cell_text.truth(level)) is None:
            raise ValueError(
                f"{table.where_level(i, j)}: {quote(level)} is not a number"
                f"{' with a decimal comma' if decimal == ',' else ''}. Correct it, or list "
                "the column in `nominal` or `drop`"
            )
        values.append(value)
    return look_up(table.column(j), values)


def decimal_mark(table: Table, j: int) -> str:
    """The mark that a text column proves, or else the one that the rest of its table does."""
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


def is_numeric(table: Table, j: int) -> bool:
    """Whether a column is meant as numbers. A few recurring "36 months" are categories."""
    if j not in table.levels or _share(table, j, cell_text.is_number) >= 0.5:
        return True
    varied = len(table.levels[j]) > min(12, 0.8 * table.n_rows)
    return varied and _share(table, j, cell_text.is_measure) >= 0.5


def has_id_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(name) or _ID.fullmatch(name))


def has_naming_header(name: str) -> bool:
    return has_id_name(name) or bool(_NAME.fullmatch(name))


def numbers_rows(table: Table, j: int) -> bool:
    """Whether a column is named like the row numbers that programs add, and holds whole numbers.

    R calls them X once a file has been read and saved again, and data.table V1.
    """
    name = table.names[j]
    is_renamed = j < 3 and re.fullmatch(r"X(\.\d)?|V1", name)
    if not (is_renamed or _ROW_LABEL.fullmatch(name)):
        return False
    _, levels = table.text(j)
    whole = bool(_ROW_NUMBERS.fullmatch("\0".join([*levels, ""])))
    if is_renamed:
        return whole and len(levels) == table.n_rows and all(map(str.isdecimal, levels))
    return whole


def is_index(table: Table, j: int) -> bool:
    """Whether a column's name and values both say that it identifies rows."""
    name = table.names[j]
    if j in table.kept:
        return False
    if j in table.row_labels or _INDEX.fullmatch(name):
        return True
    if not _ID.fullmatch(name):
        return False
    column = table.column(j)
    known = column[~np.isnan(column)]
    distinct = len(np.unique(known))
    if j in table.levels:
        counts = name.casefold() == "id" or not cell_text.decimal_marks(table.levels[j][:100])
    elif name.casefold() in ("no", "nr"):  # "NO" is also nitric oxide
        counts = bool(np.all(np.diff(known) == 1))
    else:
        counts = bool(np.all(known == np.round(known)))
    enough = distinct > 2 or name.casefold() == "id"
    return counts and enough and distinct > max(1, 0.9 * len(known))


def why_unusable(table: Table, j: int) -> str | None:
    """Why a column is no feature, as a plural noun, or None if it is one."""
    if is_index(table, j):
        return IDENTIFIERS
    if j not in table.levels:
        return None
    levels = table.levels[j]
    known = np.count_nonzero(~np.isnan(table.column(j)))
    if j in table.nominal:
        unique = len(levels) >= known >= 20 and len(np.unique(table.column(j))) >= known
        return _identifiers_or_text(table, j) if unique and j not in table.kept else None
    if _share(table, j, cell_text.is_date) > 0.5:
        return DATES
    if is_numeric(table, j) or cell_text.truths(levels) is not None:
        return None
    if len(levels) >= known > 1:
        serial = all(any(map(str.isdigit, level)) for level in levels)
        if known >= 10 or serial or _NAME.fullmatch(table.names[j]) or _is_prose(levels):
            return _identifiers_or_text(table, j)
    if len(levels) > max(20, known / 2) or (len(levels) > 20 and _is_prose(levels)):
        return _identifiers_or_text(table, j)
    return None


def _identifiers_or_text(table: Table, j: int) -> str:
    """Text that hardly repeats is identifiers if its name says so, or if it is like s1, s2, …"""
    name, levels = table.names[j], table.levels[j]
    serial = (
        len({re.sub(r"\d+", "", level) for level in levels[:200]}) == 1 and " " not in levels[0]
    )
    named = _NAME.fullmatch(name) and name.casefold() not in ("title", "subject")
    return (
        IDENTIFIERS
        if serial or has_id_name(name) or (named and not _is_prose(levels))
        else FREE_TEXT
    )


def _is_prose(levels: list[str]) -> bool:
    sample = levels[:: 1 + len(levels) // 100]
    return sum(level.count(" ") for level in sample) >= 7 * len(sample)


def names_rows(table: Table, j: int) -> bool:
    """Whether a column that is no feature belongs beside the predictions, even if it repeats."""
    if j in table.row_labels or has_naming_header(table.names[j]):
        return True
    if (why := why_unusable(table, j)) != FREE_TEXT:
        return why == IDENTIFIERS
    return not _is_prose(table.levels[j]) and not can_be_target(table, j)


def can_be_target(table: Table, j: int) -> bool:
    """Whether a column is anything but identifiers, names, dates or free text."""
    levels = table.levels.get(j, [])
    if (why := why_unusable(table, j)) is None:
        varied = len(levels) >= max(5, table.n_rows / 3) and j not in table.kept
        return not (varied and has_naming_header(table.names[j]) and not is_numeric(table, j))
    if why == DATES or is_index(table, j) or _is_prose(levels):
        return False
    # Lists of tags hardly repeat either, but the tags do.
    tags = [tag.strip() for level in levels[:500] for tag in re.split("[;|,]", level)]
    return 2 * len(set(tags)) <= len(tags) or any(
        re.search("[;|]", level) for level in levels[:500]
    )


def can_be_only_target(table: Table, j: int) -> bool:
    """As above, but alone a column may also be rare classes, or tags between spaces."""
    if can_be_target(table, j) or (why := why_unusable(table, j)) is None:
        return True
    if why == DATES or is_index(table, j) or _is_prose(levels := table.levels[j]):
        return False
    spaced = why == FREE_TEXT and any(" " in level for level in levels[:100])
    return spaced or table.n_rows < 10 or len(levels) < 0.9 * table.n_rows


def is_ticked(table: Table, j: int) -> bool:
    """Whether a column is only ever ticked (x, 1 or yes) or blank. A blank then means no."""
    if j in table.nominal or not (table.typed or j in table.levels):
        return False
    column = table.column(j)
    if j in table.levels:
        ticks = (
            level in cell_text.TICKS or cell_text.truth(level) == 1 for level in table.levels[j]
        )
        ticked = bool(table.levels[j]) and all(ticks)
    else:
        ticked = not column[0] < 1 and np.fmin.reduce(column) == np.fmax.reduce(column) == 1
    return bool(ticked and np.isnan(column).any())


def levels_like_missing(table: Table, j: int) -> list[str]:
    """The levels that look missing but are not: NA among EU and AS, or in a nominal column."""
    words = [word for word in ("NA", "NULL", "null") if word in table.levels.get(j, ())]
    if not words or not table.typed:
        return []
    others = [level for level in table.levels[j] if level not in cell_text.MISSING]
    if any(map(cell_text.is_number, others[:100])) or cell_text.truths(others) is not None:
        return []
    if j in table.kept:
        return words
    codes = all(map(_CODE.fullmatch, others)) and 2 * sum(len(code) == 2 for code in others) >= len(
        others
    )
    return ["NA"] if codes and "NA" in words else []


def blank_out_missing(table: Table, j: int, keep: Collection[str] = ()) -> None:
    """Readers of tables leave NA and the like as levels, until the column's role is known."""
    levels = table.levels.get(j, [])
    if table.typed and (missing := cell_text.MISSING.intersection(levels).difference(keep)):
        table.keep_levels(j, [i for i, level in enumerate(levels) if level not in missing])


def settle_codes(table: Table, j: int) -> None:
    """Put codes that are all numbers in the order of their values, so that 2 precedes 10."""
    levels = table.levels.get(j, [])
    if table.typed and levels and all(map(cell_text.is_number, levels)):
        table.levels[j] = levels = cell_text.without_zero_fraction(levels)
        order = sorted(range(len(levels)), key=lambda i: cell_text.natural_order(levels[i]))
        table.keep_levels(j, order)

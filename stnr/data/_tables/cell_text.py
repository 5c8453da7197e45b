"""What a piece of text means: a number in some locale, yes or no, a date, or nothing."""

from __future__ import annotations

import contextlib
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

MISSING = {"", "?", "NA", "N/A", "n/a", "NaN", "nan", "<NA>", "NULL", "null", "#N/A", r"\N"}
# Among numbers these mean "missing" too. Among words they may be a category.
_NO_NUMBER = re.compile(
    r"(?i)[-–—.?]*|n[./]?a\.?|[+-]?nan|none|null|missing|#(div/0|value|ref|num|null|name|nv)[!?]?"
)
_PAIRS = (
    "true/false t/f yes/no y/n on/off positive/negative pos/neg present/absent wahr/falsch "
    "ja/nein vrai/faux oui/non verdadero/falso sí/no si/no"
)
_TRUTH = {
    word: value
    for pair in _PAIRS.split()
    for word, value in zip(pair.split("/"), (1.0, 0.0), strict=True)
}
TICKS = {"x", "X", "✓", "✔", "✔️", "☑", "✅"}
_FEW = 100
_PLAIN = re.compile(r"(?i)[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf(inity)?)")
_WORD = re.compile(r"[A-Za-z]")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[+-]\d\d:?\d\d)?"
_DATE = re.compile(
    rf"(?i)(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d|\d{{4}})"
    rf"|\d\d?[ -]{_MONTH}[ -]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([ t]{_TIME})?|{_TIME}"
)
_MEASURE = re.compile(r"([<>≤≥~≈]=? ?)?[+-]?\d+([.,]\d+)?( ?[^\W\d]{1,3}| ?°\w?| \S+|\+)?")


def is_missing(cell: str) -> bool:
    """Whether a cell among numbers stands for no value."""
    return cell in MISSING or bool(_NO_NUMBER.fullmatch(cell))


def number(cell: str, decimal: str = ".") -> float | None:
    """Read a number as spreadsheets show it, or return None."""
    if _PLAIN.fullmatch(cell) and (decimal == "." or "." not in cell):
        return float(cell)
    if _WORD.match(cell):
        return None
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    cell = re.sub(r" ?[$€£¥₹] ?", "", cell, count=1)
    scale = 100 if cell.endswith("%") else 1
    cell = cell.removesuffix("%").strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{decimal}]", "", cell)
    if decimal == "," and "." in cell:
        return None
    cell = cell.replace(decimal, ".")
    return float(cell) / scale if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell)) or number(cell) is not None or number(cell, ",") is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a yes or no: something other than a name."""
    return is_number(cell) or (len(cell) > 1 and cell.casefold() in _TRUTH)


def is_measure(cell: str) -> bool:
    """Whether a cell is a number, perhaps spoilt by a unit or a bound: "12 kg", "<0.5"."""
    return is_number(cell) or bool(_MEASURE.fullmatch(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def truth(cell: str) -> float | None:
    value = _TRUTH.get(cell.casefold(), number(cell))
    return value if value in (0, 1, -1) else None


def truths(levels: Sequence[str]) -> list[float] | None:
    """The value of each level if they are all ways to say yes or no, otherwise None."""
    values = []
    for level in levels:
        value = np.nan if is_missing(level) else truth(level)
        if value is None:
            return None
        values.append(value)
    letters = {level.casefold() for level in levels if len(level) == 1 and level.isalpha()}
    if letters and not (letters <= {"y", "n"} or letters <= {"t", "f"}):
        return None
    return None if {0, -1} <= set(values) else values


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: "1,5" does, "1,500" does not."""
    marks = set()
    for cell in cells:
        if "," in cell or "." in cell:
            readable = [mark for mark in ".," if number(cell, mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks


def plain_numbers(cells: Sequence[str], decimal: str | None) -> tuple[np.ndarray, set[str]] | None:
    """A column as numbers, with the mark that it proves, if it has no other reading."""
    joined = "".join(cells)
    marks = {mark for mark in ".," if mark in joined}
    if "_" in joined or len(marks) > 1:  # Python reads 1_2 as twelve.
        return None
    for mark in marks:
        grouped = _GROUPED["," if mark == "." else "."]
        unproven = all(grouped.fullmatch(cell.strip()) for cell in cells if mark in cell)
        if decimal != mark and (decimal or unproven):
            return None
    if "," in marks:
        # If they repeat they may be lists of label numbers, and are cheap to keep as text.
        if len(set(cells)) < min(_FEW, max(50, 0.8 * len(cells))):
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    for gaps in ((), MISSING):
        with contextlib.suppress(ValueError):
            filled = ["nan" if cell in gaps else cell for cell in cells] if gaps else cells
            return np.array(filled, dtype=float), marks
    return None


def natural_order(name: str) -> tuple[bool, float, str]:
    """Sorts numbers by their value, and then words."""
    return (False, float(name), name) if _PLAIN.fullmatch(name) else (True, 0, name)


def without_zero_fraction(levels: list[str]) -> list[str]:
    """A column of whole numbers with one gap is written by pandas as 1.0, 2.0 and so on."""
    if all(level in MISSING or re.fullmatch(r"-?(0|[1-9]\d*)\.0", level) for level in levels):
        return [level.removesuffix(".0") for level in levels]
    return levels


def tidy(name: str) -> str:
    """A name with composed accents and single spaces."""
    return " ".join(unicodedata.normalize("NFC", name).split())

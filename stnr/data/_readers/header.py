"""Finding the header among the first rows of a table: below titles, above a row of units."""

from __future__ import annotations

import re
from itertools import pairwise

from stnr.data._readers.splitting import Row
from stnr.data._tables import cell_text, column_kinds

_WIDEST = 200  # More columns add time but no evidence.
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[/%°²³$€£].*|[-–—]*|[kmcnµμu]?(g|m|l|s|v|a|w|hz|pa|mol)\d?|h|min|sec|au"
    r"|a\.u\.|ppm|ppb|(second|minute|hour|day|week|month|year|unit|count|gram|metre|meter)s?"
)


def filled(row: list[str]) -> int:
    return len(row) - list(map(str.strip, row)).count("")


def is_rule(row: list[str]) -> bool:
    """Whether a row is only dashes, as drawn under a header."""
    return not "".join(row).strip("-–—: ")


class Top:
    """The first rows, and which columns hold values (numbers, yes or no) further down."""

    def __init__(self, rows: list[Row]) -> None:
        self.numbers = [number for number, _ in rows]
        self.rows = [list(map(str.strip, cells)) for _, cells in rows]
        self.width = max(map(filled, self.rows))
        full = [row for row in self.rows if self._is_wide(row)]
        sample = (full[1:] or self.rows[1:] or full)[-20:]
        widest = max(map(len, sample))
        # Both ends, since that is where labels are.
        self.columns = [j for j in range(widest) if min(j, widest - j) < _WIDEST // 2]
        self.valued = []
        for j in self.columns:
            known = [row[j] for row in sample if j < len(row) and not cell_text.is_missing(row[j])]
            if known and 2 * sum(map(cell_text.is_value, known)) >= len(known):
                self.valued.append(j)

    def first_wide(self) -> int:
        return next((i for i, row in enumerate(self.rows) if self._is_wide(row)), 0)

    def names_samples(self, at: int) -> bool:
        """Whether a row can be the header of a table with a sample in each column."""
        row = self.rows[at]
        if len(row) < len(self.rows[-1]) or not all(map(cell_text.is_number, row[1:])):
            return True
        return not cell_text.is_number(row[0]) and len(set(row)) == len(row)

    def below_survey_header(self) -> tuple[int, int] | None:
        """As `locate`, if a survey tool has put each question's wording below the names."""
        at = self.first_wide()
        if self._over_values(self.rows[at])[0]:
            return None
        for i, row in enumerate(self.rows[at + 1 : at + 3], at + 1):
            if row[0].startswith('{"ImportId"'):  # Qualtrics
                return at, i + 1
        below = self.rows[at + 1 :]
        worded = len(below) > 1 and not self._over_values(below[0])[0]
        return (
            (at, at + 2) if worded and _are_questions(self.rows[at], below[0], below[1:]) else None
        )

    def name_choices(self, at: int) -> None:
        """SurveyMonkey words a question once, over a column for each choice. Name each by both."""
        names, question = self.rows[at], ""
        spanned = [not all(names[j : j + 2]) for j in range(len(names))]
        for j, choice in enumerate(self.rows[at + 1][: len(names)]):
            question = names[j] or question
            if spanned[j] and question and choice and choice != "Response":
                names[j] = f"{question}: {choice}"

    def locate(self, header: bool | None) -> tuple[int | None, int]:
        """The positions of the header, if there is one, and of the first row of data."""
        if header is not False and (at := self._below_metadata()) is not None:
            return at, self._below_units(at)
        first = next((i for i, row in enumerate(self.rows[:30]) if self._is_data(row)), 30)
        head = self.rows[: first + 1]
        wide = [i for i, row in enumerate(head) if self._is_wide(row)] or [0]
        at = max(wide, key=lambda i: self._merit(head[i]))
        if self.valued and not self._over_values(head[at])[1]:
            at = wide[0]
        if header is False or (header is None and not self._is_header(at)):
            return None, next((i for i in range(at) if self._has_value(head[i])), at)
        return at, self._below_units(at)

    def _below_metadata(self) -> int | None:
        """The header, if lines such as "Operator,Ann" above it are as wide as the table."""
        for at, row in enumerate(self.rows[1:30], 1):
            above, below = self.rows[:at], self.rows[at + 1 : at + 4]
            if cell_text.is_value(above[-1][0]):  # Metadata starts with a word.
                return None
            if not self._heads_values(row) or row in above or _are_units(row):
                continue
            pairs = all(filled(other) <= 2 for other in above)
            no_data = not any(map(self._is_data, above))
            if self.numbers[at] > self.numbers[at - 1] + 1:  # after an empty line
                if (pairs or no_data) and any(map(self._is_data, below)):
                    return at
            elif self.width == 2 and no_data and below and self._is_data(below[0]):
                # Two lines could as well be a header and its units, and a word among values a slip.
                is_setting = len(self.valued) == 2 and re.search(r"[:\d ]", "".join(above[0]))
                recurs = any(other[0] == row[0] for other in self.rows[at + 1 :])
                return at if (at > 1 or is_setting) and not recurs else None
        return None

    def _heads_values(self, row: list[str]) -> bool:
        """Whether a row has a different word over each column of values."""
        if not self.valued or any(cell_text.is_value(row[j]) for j in self.valued if j < len(row)):
            return False
        return self._is_wide(row) and len(self._over_values(row)[1]) == len(self.valued)

    def _below_units(self, at: int) -> int:
        start = at + 1
        while start < min(at + 3, len(self.rows) - 1) and self._is_units(self.rows[start]):
            start += 1
        return start

    def _over_values(self, row: list[str]) -> tuple[list[str], set[str]]:
        """The values and the words that a row has in the columns of values."""
        cells = [row[j] for j in self.valued if j < len(row) and not cell_text.is_missing(row[j])]
        words = {cell for cell in cells if not cell_text.is_value(cell)}
        return [cell for cell in cells if cell not in words], words

    def _merit(self, row: list[str]) -> tuple[int, int]:
        """How much a row looks like the header, in which an index column has no name."""
        return len(self._over_values(row)[1]), min(self.width, filled(row) + (not row[0]))

    def _is_wide(self, row: list[str]) -> bool:
        nameless_index = not row[0] and bool(self.rows[-1][0])
        return filled(row) + nameless_index > self.width / 2

    def _is_data(self, row: list[str]) -> bool:
        return self._is_wide(row) and len(self._over_values(row)[0]) > len(self.valued) / 2

    def _has_value(self, row: list[str]) -> bool:
        values, words = self._over_values(row)
        return bool(values) and not words

    def _is_units(self, row: list[str]) -> bool:
        values, words = self._over_values(row)
        return is_rule(row) or (bool(words) and not values and len(self.valued) > 1)

    def _is_header(self, at: int) -> bool:
        row, below = self.rows[at], self.rows[at + 1 :]
        values, words = self._over_values(row)
        heads_ids = column_kinds.has_id_name(row[0]) and not any(map(str.isdigit, row[0]))
        if words or not values or heads_ids:
            return True
        # The names may be numbers: pandas' defaults, years or wavelengths.
        if not below:
            return False
        if _is_series(values, 3 if row[0] else 1):
            return not _is_series(self._over_values(below[0])[0], 3)
        for j in set(self.columns) - set(self.valued):
            column = [other[j] for other in below if j < len(other)]
            classes = 0 < 5 * len(set(column)) <= len(column)
            if classes and j < len(row) and row[j] and row[j] not in column:
                return not cell_text.is_missing(row[j]) and _is_rising(values)
        return False


def _are_questions(names: list[str], row: list[str], below: list[list[str]]) -> bool:
    """Whether a row spells out the names ("Start Date" under StartDate) or the kinds of answer."""
    cells = [
        (name, cell)
        for j, (name, cell) in enumerate(zip(names, row, strict=False))
        if cell and all(other[j : j + 1] != [cell] for other in below)
    ]
    if not row[0] and any(cell in ("Response", "Open-Ended Response") for _, cell in cells):
        return True  # SurveyMonkey
    restated = any(
        " " in cell and re.sub(r"\W", "", cell).casefold() == name.casefold()
        for name, cell in cells
    )
    return restated and 2 * len(cells) > len(names)


def _are_units(row: list[str]) -> bool:
    return all(map(_UNIT.fullmatch, row[1:]))


def _is_rising(cells: list[str]) -> bool:
    numbers = [cell_text.number(cell) or 0 for cell in cells]
    steps = {a < b for a, b in pairwise(numbers)}
    return len(cells) > 2 and len(steps) == 1 and len(set(numbers)) == len(numbers)


def _is_series(cells: list[str], shortest: int) -> bool:
    """Whether the cells count from 0, or are large whole numbers at equal steps."""
    if len(cells) < shortest or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    numbers = list(map(int, cells))
    steps = {b - a for a, b in pairwise(numbers)}
    even = len(steps) == 1 and 0 not in steps
    return numbers == list(range(len(numbers))) or (even and min(numbers) >= 100)

"""The rows of a CSV file or a sheet as a table, without titles, totals and notes."""

from __future__ import annotations

import re
from array import array
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import dropwhile, islice

import numpy as np

from stnr.data._readers.blocks import Block, collect
from stnr.data._readers.footers import NOTE, SUMMARY, ends_in_sum, pop_footers
from stnr.data._readers.header import Top, filled, is_rule
from stnr.data._readers.options import PREVIEW_ROWS, Expected, ReadOptions
from stnr.data._readers.splitting import Row
from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.choose import folded
from stnr.data._tables.table import ROW_NAMES, Origin, Table, cells_of, quote

_SPELT = re.compile(r"0\d|\d{16}")
_BLOCK = 2**17  # cells held as text at a time
_TAIL = 200  # the last rows, among which totals and notes are looked for


class Plan:
    """What the first rows say about a table: its header, where its data starts, and its columns."""

    def __init__(self, name: str, unit: str, rows: Iterator[Row], options: ReadOptions) -> None:
        self.name, self.unit, self.options = name, unit, options
        head = _head(rows)
        if not head:
            raise ValueError(f"{name}: the file is empty")
        top = Top(head)
        at, start = self._locate(top)
        self.header, self.width = None if at is None else top.rows[at], top.width
        self.above = [row for i, row in enumerate(head[:start]) if i != at]
        self.last_above = head[start - 1][0] if start else 0
        body = [row for row in head[start:] if not self.is_interruption(row[1])]
        pop_footers(body, self.width, set(), self.could_be_data)
        if not body and not (self.header and options.purpose == "predict"):
            raise self.no_rows()
        self.first_number = body[0][0] if body else self.last_above + 1
        self.names = self._names(body)
        self.needed = max(
            (j + 1 for j, text in enumerate(self.names) if text), default=len(self.names)
        )
        # Whether the data starts in a way that another parser could take over from.
        no_gap = self.first_number == self.last_above + 1 or options.purpose != "predict"
        self.is_regular = (
            no_gap
            and body[:1] == head[start : start + 1] != []
            and all(len(cells) == len(self.names) for _, cells in body)
        )
        self._judge_columns(list(zip(*map(self.fitted, body), strict=True)))

    def _locate(self, top: Top) -> tuple[int | None, int]:
        """The positions of the header, if there is one, and of the first row of data."""
        header = self.options.header
        self._expected: dict[int, Expected] = {}
        if self.options.transpose and header is not False:  # Its second row may well be words.
            first = top.first_wide()
            below = first + 1 + any(map(is_rule, top.rows[first + 1 : first + 2]))
            return (first, below) if header or top.names_samples(first) else (None, first)
        survey = None if header is False else top.below_survey_header()
        at, start = survey or top.locate(header)
        if survey and self.options.version > 1:
            top.name_choices(survey[0])
        names = [] if at is None else top.rows[at]
        shift = len(top.rows[min(start, len(top.rows) - 1)]) == len(names) + 1  # R's row names
        found = (self.options.expected.get(folded(name)) for name in names)
        self._expected = {j: each for j, each in enumerate(found, shift) if each is not None}
        self._expected = self._expected or dict.fromkeys(top.valued, "numbers")
        if at is not None and not survey:
            rows = range(at + 1, start)
            start = next((i for i in rows if self.could_be_data(top.rows[i])), start)
        return at, start

    def could_be_data(self, cells: list[str]) -> bool:
        """Whether a row that looks like units, a total or a note is still owed a prediction."""
        if self.options.purpose != "predict" or len(cells) <= max(self._expected, default=0):
            return False
        cells = [cell.strip() for cell in cells]
        numbers = (cells[j] for j, kind in self._expected.items() if kind in ("numbers", "codes"))
        if not all(map(_may_be_number, numbers)) or is_rule(cells):
            return False
        is_note = filled(cells) == 1 and " " in cells[0] and NOTE.match(cells[0])
        return not is_note or self._is_expected(0, cells[0])

    def _is_expected(self, j: int, cell: str) -> bool:
        kind = self._expected.get(j, "numbers")
        return kind == "text" or (isinstance(kind, frozenset) and folded(cell) in kind)

    def _ends_in_total(self, table: Table, last: list[str]) -> bool:
        if self.options.purpose != "predict":
            return self.options.purpose != "preview" and ends_in_sum(table)
        # A row that is a sum only by chance must not lose its prediction.
        labels = [j for j, cell in enumerate(last[:2]) if SUMMARY.fullmatch(cell)]
        labelled = any(not self._is_expected(j, last[j]) for j in labels)
        return labelled and ends_in_sum(table, labelled)

    def no_rows(self) -> ValueError:
        return ValueError(f"{self.name}: there are no rows of data below the header")

    def is_interruption(self, cells: list[str]) -> bool:
        """Whether a row amid the data is a comment or the header again."""
        if cells[0].startswith("#") and len(cells) < self.width:
            return cells[0] not in cell_text.MISSING
        if not self.header or cells[0].strip() != self.header[0]:
            return False
        again = [cell.strip() for cell in cells] == self.header
        return again and not all(map(cell_text.is_number, filter(None, self.header)))

    def _names(self, body: list[Row]) -> list[str]:
        if self.header is None:
            return [""] * len(body[0][1])
        names = [cell_text.tidy(cell) for cell in self.header]
        names[0] = names[0].removeprefix("# ")  # numpy.savetxt writes its header as a comment
        return ["", *names] if _has_row_names(body, len(names)) else names

    def fitted(self, row: Row) -> list[str]:
        """The row's cells, one for each name."""
        number, cells = row
        if len(cells) == len(self.names):
            return cells
        short = len(cells) < self.needed and filled(cells)
        uneven = short or any(map(str.strip, cells[len(self.names) :]))
        if uneven and self.options.purpose != "preview":
            expected = "the header has" if self.header else "the first has"
            where = f"{self.name}, {self.unit} {number}"
            raise ValueError(f"{where}: {len(cells)} cells, but {expected} {self.needed}")
        return (cells + [""] * len(self.names))[: len(self.names)]

    def _judge_columns(self, columns: list[Sequence[str]]) -> None:
        """Find the decimal mark, and the columns that are not plain numbers."""
        self.marks: set[str] = set()
        self.texts = set()
        undecided = []
        for j, (name, cells) in enumerate(zip(self.names, columns, strict=False)):
            name = name or (ROW_NAMES if self.header and not j else f"column{j + 1}")
            # As floats, 007 and 7 would be one identifier, as would two of 17 digits.
            may_be_key = self.options.purpose in ("join", "long") or column_kinds.has_id_name(name)
            spelt = may_be_key and any(map(_SPELT.match, cells))
            if spelt or self.options.keeps_spelling(name, j == 0):
                self.texts.add(j)
            elif plain := cell_text.plain_numbers(cells, self.options.decimal):
                self.marks |= plain[1]
            else:
                self.marks |= cell_text.decimal_marks(map(str.strip, cells))
                undecided.append(j)
        self.decimal = self.options.decimal or (min(self.marks) if len(self.marks) == 1 else None)
        self.texts |= {
            j for j in undecided if not cell_text.plain_numbers(columns[j], self.decimal)
        }

    def table(
        self,
        values: np.ndarray,
        levels: dict[int, list[str]],
        numbers: Sequence[int] | np.ndarray,
        skipped: list[Row],
    ) -> Table:
        """Name the columns, and give a notice for each row that is not data."""
        kept = [j for j, name in enumerate(self.names) if name or not np.isnan(values[:, j]).all()]
        unnamed = [
            ROW_NAMES if self.header and not j else f"column{j + 1}" for j in range(len(kept))
        ]
        table = Table(
            [self.names[j] or unnamed[i] for i, j in enumerate(kept)],
            values if len(kept) == len(self.names) else values[:, kept],
            [Origin(self.name, numbers, self.unit)],
            levels={i: levels[j] for i, j in enumerate(kept) if j in levels},
            named=self.header is not None,
            typed=True,
            decimal_given=self.options.decimal is not None,
        )
        if self._ends_in_total(table, last := cells_of(values, levels, -1)):
            skipped = [*skipped, (int(numbers[-1]), last)]
            table = table.take(np.arange(table.n_rows - 1))
        for j, spellings in table.levels.items():
            if not column_kinds.has_naming_header(table.names[j]):
                self.marks |= cell_text.decimal_marks(spellings[:: 1 + len(spellings) // 200])
        table.decimal = self.options.decimal or (min(self.marks) if len(self.marks) == 1 else None)
        table.notices += self._notices(self.above + sorted(skipped))
        return table

    def _notices(self, skipped: list[Row]) -> list[str]:
        notices = []
        if self.header is None and self.options.header is None:
            notices.append(f"{self.name} seems to have no header. If it has one, set `header`.")
        if self.header and len(self.names) > len(self.header):
            notices.append("The header lacks one name, so the first column was read as row names.")
        for number, cells in skipped[:5]:
            content = quote(" ".join(" ".join(cells).split()))
            notices.append(
                f"Skipped {self.unit} {number} of {self.name}, which is not data: {content}."
            )
        if len(skipped) > 5:
            notices.append(f"Skipped {len(skipped) - 5:,} more such {self.unit}s.")
        return notices


def read_rows(rows: Callable[[], Iterator[Row]], plan: Plan, likely_rows: int) -> Table:
    """Go through the rows one by one. `rows` starts them afresh each time that it is called."""
    numbers, skipped = array("q"), list[Row]()
    marks: dict[int, str] = {}  # the decimal mark that each column has shown so far

    def blocks(texts: set[int]) -> Iterator[Block]:
        del numbers[:], skipped[:]
        body = _body(rows(), plan, skipped)
        if plan.options.purpose == "preview":
            body = islice(body, PREVIEW_ROWS)
        while block := list(islice(body, 20 + _BLOCK // len(plan.names))):
            numbers.extend(number for number, _ in block)
            yield _block(block, plan, texts, marks)
        if not numbers:
            raise plan.no_rows()

    values, levels = collect(plan.name, blocks, plan.texts, (likely_rows, len(plan.names)))
    plan.marks |= {mark for j, mark in marks.items() if j not in levels}
    return plan.table(values, levels, numbers, skipped)


def _block(rows: list[Row], plan: Plan, texts: set[int], marks: dict[int, str]) -> Block:
    block = Block(np.empty((len(rows), len(plan.names)), order="F"), {})
    for j, cells in enumerate(zip(*map(plan.fitted, rows), strict=True)):
        if j not in texts and (plain := cell_text.plain_numbers(cells, marks.get(j, plan.decimal))):
            block.values[:, j] = plain[0]
            marks.update((j, mark) for mark in plain[1])
        else:
            block.cells[j] = cells
    return block


def _head(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not blank: fewer if they are wide."""
    head, size = [], 0
    for row in rows:
        if any(map(str.strip, row[1])):
            head.append(row)
            size += len(row[1])
            if len(head) >= 100 or (len(head) >= 10 and size > _BLOCK // 4):
                break
    return head


def _body(rows: Iterator[Row], plan: Plan, skipped: list[Row]) -> Iterator[Row]:
    """The rows of data. A blank one counts only when each row is owed a prediction."""
    tail, summaries = deque[Row](), set[str]()
    most = min(_TAIL, 10 + _BLOCK // len(plan.names))
    blank = array("q")  # the numbers of blank rows, held back until data follows them
    for row in dropwhile(lambda row: row[0] <= plan.last_above, rows):
        if not any(map(str.strip, row[1])):
            if plan.options.purpose == "predict":
                blank.append(row[0])
            continue
        tail.extend((number, [""]) for number in blank)
        del blank[:]
        (skipped if plan.is_interruption(row[1]) else tail).append(row)
        while len(tail) > most:
            summaries.update(filter(SUMMARY.fullmatch, map(str.strip, tail[0][1][:2])))
            yield tail.popleft()
    body = [row for row in tail if filled(row[1])]
    if footers := pop_footers(body, plan.width, summaries, plan.could_be_data):
        skipped += footers
        yield from (row for row in tail if row[0] <= body[-1][0])
        return
    yield from tail
    # Several blank rows at the very end are what a spreadsheet leaves of deleted rows.
    if len(blank) > 1 and tail:
        skipped += [(number, [""]) for number in blank]
    else:
        yield from ((number, [""]) for number in blank)


def _has_row_names(body: list[Row], width: int) -> bool:
    """Whether each row starts with a name that has no header, as R's write.table leaves them."""
    if not body or any(len(cells) != width + 1 for _, cells in body):
        return False
    firsts = {cells[0].strip() for _, cells in body}
    # Rows that were sampled twice are called 2, 2.1 and so on.
    numbered = all(first.partition(".")[0] in firsts and first[:1].isdigit() for first in firsts)
    named = not all(map(cell_text.is_number, firsts))
    distinct = len(firsts) == len(body)
    return distinct and (numbered or named) and any(cells[-1].strip() for _, cells in body)


def _may_be_number(cell: str) -> bool:
    is_yes_or_no = cell_text.truth(cell) is not None or cell in cell_text.TICKS
    return cell_text.is_number(cell) or cell_text.is_missing(cell) or is_yes_or_no

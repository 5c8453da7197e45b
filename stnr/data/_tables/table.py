"""What every reader returns: named columns, before any is chosen as a target or coded."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits

ROW_NAMES = "Unnamed: 0"  # what pandas calls a first column that has no name
EXACT = 2**53  # From here on a float cannot hold every whole number.


@dataclass
class Origin:
    """Where a run of rows came from, for error messages."""

    name: str
    numbers: Sequence[int] | np.ndarray
    unit: str = "line"


@dataclass
class Table:
    """Columns of numbers or of text.

    A text column holds positions in its `levels`, or NaN. What the text means (numbers in some
    locale, yes/no, categories, tags) is settled later, when the column's role is known.
    """

    names: list[str]
    values: Any  # ndarray or CSC array
    origins: list[Origin]
    levels: dict[int, list[str]] = field(default_factory=dict)
    nominal: set[int] = field(default_factory=set)  # declared as categories by file or user
    kept: set[int] = field(default_factory=set)  # vouched for by the user, so never dropped
    row_labels: set[int] = field(default_factory=set)  # a data frame's index or row names
    targets: list[int] | None = None  # where the file itself says
    why_no_targets: str = "the file does not say which columns are the targets"
    parts: dict[str, list[int]] = field(default_factory=dict)  # columns by array, sheet or table
    lists: set[str] = field(default_factory=set)  # the parts that were one column of lists
    codes: set[str] = field(default_factory=set)  # columns read as numbers despite their labels
    tables: list[str] = field(default_factory=list)  # all the file's sheets, arrays or tables
    turned: list[str] = field(default_factory=list)  # those that had their samples in columns
    long: Table | None = None  # a long table of targets that the same file holds
    borrowed: dict[int, Origin] = field(default_factory=dict)  # columns from another table
    separate_targets: bool = False  # features and targets were stored apart
    named: bool = True  # false if the names were made up from positions
    open_ended: bool = False  # columns that are not mentioned are zero
    typed: bool = False  # filled in cell by cell, where a blank can mean no
    decimal: str | None = None
    decimal_given: bool = False  # by the user, rather than worked out
    encoding: str | None = None  # the code page, if the file was not Unicode
    n_train: int | None = None
    notices: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if sparse.issparse(self.values):
            self.values = sparse.csc_array(self.values, dtype=float)
        if len(set(self.names)) < len(self.names):
            repeated = [name for name, count in Counter(self.names).items() if count > 1]
            self.names = distinct(self.names)
            self.notices.append(f"Numbered the repeated column names {listing(repeated)}.")

    @property
    def source(self) -> str:
        return self.origins[0].name

    @property
    def n_rows(self) -> int:
        return self.values.shape[0]

    def column(self, j: int) -> np.ndarray:
        if not sparse.issparse(self.values):
            return self.values[:, j]
        stored = slice(*self.values.indptr[j : j + 2])
        column = np.zeros(self.n_rows)
        column[self.values.indices[stored]] = self.values.data[stored]
        return column

    def text(self, j: int) -> tuple[np.ndarray, list[str]]:
        """Any column as positions and levels."""
        column = self.column(j)
        if j in self.levels:
            return column, self.levels[j]
        found = np.unique(column[~np.isnan(column)])
        codes = np.where(np.isnan(column), np.nan, np.searchsorted(found, column))
        return codes, list(map(_spelling, found.tolist()))

    def cells(self, j: int) -> list[str]:
        """Any column as text, blank where it is missing."""
        codes, levels = self.text(j)
        levels = [*levels, ""]
        return [levels[code] for code in np.nan_to_num(codes, nan=-1).astype(int).tolist()]

    def row(self, row: int) -> list[str]:
        """One row as text."""
        values = self.values[[row]]
        return cells_of(values.toarray() if sparse.issparse(values) else values, self.levels, 0)

    def keep_levels(self, j: int, kept: Sequence[int]) -> None:
        """Forget the other levels of a dense text column. Their cells become missing."""
        positions = np.full(len(self.levels[j]), np.nan)
        positions[list(kept)] = np.arange(len(kept))
        self.values[:, j] = look_up(self.values[:, j], positions)
        self.levels[j] = [self.levels[j][i] for i in kept]

    def respell(self, j: int, levels: list[str]) -> None:
        """Give the levels of a dense text column new names, of which some may be equal."""
        if levels != self.levels[j]:
            positions, self.levels[j] = factorise(levels)
            self.values[:, j] = look_up(self.values[:, j], positions)

    def take(self, rows: np.ndarray) -> Table:
        """The table of these rows, which must be in rising order."""
        if len(rows) == self.n_rows:
            return self
        origins, start = [], 0
        for origin in self.origins:
            own = rows[(rows >= start) & (rows < start + len(origin.numbers))] - start
            origins.append(replace(origin, numbers=np.asarray(origin.numbers)[own]))
            start += len(origin.numbers)
        n_train = None if self.n_train is None else int(np.sum(rows < self.n_train))
        table = replace(
            self,
            values=self.values[rows],
            origins=origins,
            levels=dict(self.levels),
            borrowed=_at_rows(self.borrowed, rows),
            n_train=n_train,
        )
        table.forget_unused_levels()
        return table

    def forget_unused_levels(self) -> None:
        if not sparse.issparse(self.values):
            for j in self.levels:
                codes = np.unique(self.column(j))
                self.keep_levels(j, codes[~np.isnan(codes)].astype(int).tolist())

    def select(self, columns: Sequence[int]) -> Table:
        """The table of these columns."""
        new = {j: i for i, j in enumerate(columns)}
        parts = {name: [new[j] for j in part if j in new] for name, part in self.parts.items()}
        return replace(
            self,
            names=[self.names[j] for j in columns],
            values=self.values[:, list(columns)],
            levels={new[j]: levels for j, levels in self.levels.items() if j in new},
            nominal={new[j] for j in self.nominal if j in new},
            kept={new[j] for j in self.kept if j in new},
            row_labels={new[j] for j in self.row_labels if j in new},
            targets=None if self.targets is None else [new[j] for j in self.targets if j in new],
            parts={name: part for name, part in parts.items() if part},
            borrowed={new[j]: origin for j, origin in self.borrowed.items() if j in new},
        )

    def at(self, rows: np.ndarray) -> Table:
        """These rows of a table from one file, in any order. Row -1 is blank."""
        values = self.values[rows]
        if (blank := rows < 0).any():
            _limits.check_shape(self.source, *values.shape, dense=True)
            values = values.toarray() if sparse.issparse(values) else values
            values[blank] = np.nan
        numbers = np.concatenate([origin.numbers for origin in self.origins])[rows]
        origins = [replace(self.origins[0], numbers=np.where(blank, 0, numbers))]
        borrowed = _at_rows(self.borrowed, rows)
        table = replace(
            self, values=values, origins=origins, levels=dict(self.levels), borrowed=borrowed
        )
        table.forget_unused_levels()
        return table

    def beside(self, others: Sequence[Table]) -> Table:
        """This table, followed by the columns of others that have the same rows."""
        names, levels, parts = list(self.names), dict(self.levels), dict(self.parts)
        nominal, kept, labels = set(self.nominal), set(self.kept), set(self.row_labels)
        borrowed = dict(self.borrowed)
        for other in others:
            start = len(names)
            names += other.names
            levels |= {start + j: each for j, each in other.levels.items()}
            parts |= {name: [start + j for j in part] for name, part in other.parts.items()}
            nominal |= {start + j for j in other.nominal}
            kept |= {start + j for j in other.kept}
            labels |= {start + j for j in other.row_labels}
            if other.origins is not self.origins:
                borrowed |= dict.fromkeys(range(start, len(names)), other.origins[0])
        blocks = [table.values for table in (self, *others)]
        dense = not any(map(sparse.issparse, blocks))
        _limits.check_shape(self.source, self.n_rows, len(names), dense=dense)
        return replace(
            self,
            names=names,
            values=side_by_side(blocks),
            levels=levels,
            nominal=nominal,
            kept=kept,
            row_labels=labels,
            parts=parts,
            lists=self.lists.union(*(other.lists for other in others)),
            codes=self.codes.union(*(other.codes for other in others)),
            borrowed=borrowed,
            named=any(table.named for table in (self, *others)),
            typed=self.typed and dense,
        )

    def where(self, row: int, j: int) -> str:
        if j and j in self.borrowed and not self.borrowed[j].numbers[row]:
            return f"{self.where(row, 0)}, which has no row in {self.borrowed[j].name}"
        for origin in [self.borrowed[j]] if j in self.borrowed else self.origins:
            if row < len(origin.numbers):
                break
            row -= len(origin.numbers)
        return f"{origin.name}, {origin.unit} {origin.numbers[row]}, column {self.names[j]!r}"

    def where_level(self, level: int, j: int) -> str:
        return self.where(int(np.argmax(self.column(j) == level)), j)


def _spelling(value: float) -> str:
    return repr(value).removesuffix(".0")


def cells_of(values: np.ndarray, levels: dict[int, list[str]], row: int) -> list[str]:
    """One row as text again."""
    return [
        "" if math.isnan(value) else levels[j][int(value)] if j in levels else _spelling(value)
        for j, value in enumerate(values[row].tolist())
    ]


def _at_rows(borrowed: dict[int, Origin], rows: np.ndarray) -> dict[int, Origin]:
    """Thousands of columns may share one Origin, and still do afterwards."""
    shared = {id(origin): origin for origin in borrowed.values()}
    taken = {key: replace(o, numbers=np.asarray(o.numbers)[rows]) for key, o in shared.items()}
    return {j: taken[id(origin)] for j, origin in borrowed.items()}


def matrix_table(source: str, names: list[str], matrix: Any, *, named: bool = True) -> Table:
    """A table of numbers, in which whole ones too long for a float keep their digits."""
    values = matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=float)
    table = Table(names, values, rows_of(source, matrix.shape[0]), named=named, decimal=".")
    if matrix.dtype.kind in "iu" and not sparse.issparse(matrix):
        for j in np.flatnonzero(np.abs(values).max(axis=0) >= EXACT).tolist():
            table.values[:, j], table.levels[j] = factorise(map(str, matrix[:, j].tolist()))
    return table


def text_table(source: str, name: str, cells: Sequence[str | None]) -> Table:
    codes, levels = factorise(cells)
    return Table([name], codes[:, None], rows_of(source, len(codes)), {0: levels}, decimal=".")


def with_row_names(table: Table, cells: Sequence[str | None], name: str = ROW_NAMES) -> Table:
    """The table behind a first column that names its rows."""
    codes, levels = factorise(cells)
    first = Table([name], codes[:, None], table.origins, {0: levels}, row_labels={0}, named=False)
    width = len(table.names)
    return table.beside([first]).select([width, *range(width)])


def rows_of(name: str, count: int) -> list[Origin]:
    return [Origin(name, range(1, count + 1), "row")]


def look_up(codes: np.ndarray, meanings: Any) -> np.ndarray:
    """Replace each position by its entry, or row, of `meanings`. NaN stays NaN."""
    meanings = np.asarray(meanings, dtype=float)
    padded = np.concatenate([meanings, np.full((1, *meanings.shape[1:]), np.nan)])
    return padded[np.nan_to_num(codes, nan=-1).astype(np.intp)]


def has_fractions(values: np.ndarray) -> bool:
    return bool(np.any(np.floor(values) < values))


def factorise(cells: Iterable[str | None]) -> tuple[np.ndarray, list[str]]:
    """Text as positions in its sorted levels. None is missing."""
    cells = list(cells)
    levels = sorted({cell for cell in cells if cell is not None})
    position: dict[str | None, float] = {level: i for i, level in enumerate(levels)}
    return np.array([position.get(cell, np.nan) for cell in cells], dtype=float), levels


def side_by_side(blocks: Sequence[Any]) -> Any:
    if any(sparse.issparse(block) for block in blocks):
        return sparse.hstack(
            [sparse.csc_array(block, dtype=float) for block in blocks], format="csc"
        )
    return np.hstack(blocks, dtype=float)


def distinct(names: Iterable[str]) -> list[str]:
    names = list(names)
    taken, seen, result = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            name = f"{name} ({seen[name]})"
        result.append(name)
    return result


def listing(names: Iterable[str], most: int = 6) -> str:
    """Quote names on one line, leaving out the middle of a long list."""
    names = list(names)
    if len(names) <= most:
        return ", ".join(map(quote, names))
    half = most // 2
    return (
        f"{listing(names[:half], half)}, … {listing(names[-half:], half)} ({len(names):,} in all)"
    )


def quote(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:59] + "…")

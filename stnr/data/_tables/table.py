"""What every reader returns: named columns, before any is chosen as a target or coded."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse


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
    groups: dict[str, list[int]] = field(default_factory=dict)  # the columns of each named array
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
        return codes, [repr(value).removesuffix(".0") for value in found.tolist()]

    def cells(self, j: int) -> list[str]:
        """Any column as text, blank where it is missing."""
        codes, levels = self.text(j)
        levels = [*levels, ""]
        return [levels[code] for code in np.nan_to_num(codes, nan=-1).astype(int).tolist()]

    def keep_levels(self, j: int, kept: Sequence[int]) -> None:
        """Forget the other levels of a dense text column. Their cells become missing."""
        positions = np.full(len(self.levels[j]), np.nan)
        positions[list(kept)] = np.arange(len(kept))
        self.values[:, j] = look_up(self.values[:, j], positions)
        self.levels[j] = [self.levels[j][i] for i in kept]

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
            n_train=n_train,
        )
        if not sparse.issparse(table.values):
            for j in table.levels:
                codes = np.unique(table.column(j))
                table.keep_levels(j, codes[~np.isnan(codes)].astype(int).tolist())
        return table

    def where(self, row: int, j: int) -> str:
        for origin in self.origins:
            if row < len(origin.numbers):
                break
            row -= len(origin.numbers)
        return f"{origin.name}, {origin.unit} {origin.numbers[row]}, column {self.names[j]!r}"

    def where_level(self, level: int, j: int) -> str:
        return self.where(int(np.argmax(self.column(j) == level)), j)


def rows_of(name: str, count: int) -> list[Origin]:
    return [Origin(name, range(1, count + 1), "row")]


def look_up(codes: np.ndarray, meanings: Any) -> np.ndarray:
    """Replace each position by its entry, or row, of `meanings`. NaN stays NaN."""
    meanings = np.asarray(meanings, dtype=float)
    padded = np.concatenate([meanings, np.full((1, *meanings.shape[1:]), np.nan)])
    return padded[np.nan_to_num(codes, nan=-1).astype(np.intp)]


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

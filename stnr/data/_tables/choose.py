"""Choosing columns by name, pattern or count."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice
from numbers import Integral

from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.table import Table, listing, quote

Columns = int | str | Iterable[str]


class TargetsError(ValueError):
    """The targets of a file are unknown, or are not among its columns.

    Attributes
    ----------
    columns : list of str
        The columns to choose from, in the file's order.
    """

    def __init__(self, message: str, columns: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.columns = list(columns)


class Finder:
    """Finds a name exactly or, failing that, the only one that differs just in case."""

    def __init__(self, names: Sequence[str]) -> None:
        self._exact = {name: j for j, name in enumerate(names)}
        self._folded: dict[str, int | None] = {}
        for j, name in enumerate(names):
            key = folded(name)
            self._folded[key] = None if key in self._folded else j

    def find(self, name: str) -> int | None:
        return self._exact.get(name, self._folded.get(folded(name)))


def folded(name: str) -> str:
    return cell_text.tidy(name).casefold().removeprefix("# ")


def choose_targets(table: Table, targets: Columns | None, dropped: set[int]) -> list[int]:
    """The target columns: those asked for, or else those that the file names."""
    stated = table.targets or []
    pool = stated if table.separate_targets and stated else range(len(table.names))
    offered = [j for j in pool if j not in dropped]
    if targets is None:
        if chosen := [j for j in stated if j not in dropped]:
            return chosen
        problem = table.why_no_targets
    else:
        try:
            return choose(table, targets, offered)
        except LookupError as error:
            problem = error.args[0]
    names = [table.names[j] for j in offered]
    arrays = f" An array can be named too: {listing(table.groups)}." if table.groups else ""
    raise TargetsError(
        f"{table.source}: {problem}. Set `targets` to names, a pattern such as 'label*', 3 for the "
        f"first three columns or -3 for the last three.{arrays} Columns: {listing(names, 30)}",
        names,
    )


def choose_option(table: Table, option: str, choice: Columns | None) -> set[int]:
    if choice is None or (isinstance(choice, list | tuple) and not choice):
        return set()
    try:
        return set(choose(table, choice, list(range(len(table.names)))))
    except LookupError as error:
        raise ValueError(f"{table.source}: in `{option}`, {error.args[0]}") from None


def choose_one(table: Table, option: str, choice: str | None) -> int | None:
    chosen = choose_option(table, option, choice)
    if len(chosen) > 1:
        names = listing(table.names[j] for j in sorted(chosen))
        raise ValueError(f"{table.source}: `{option}` takes one column, not {names}")
    return min(chosen, default=None)


def choose_in_any(tables: list[Table], option: str, choice: Columns | None) -> list[set[int]]:
    """Resolve a choice whose names may each be in any of the tables. A count is of the first."""
    if len(tables) == 1 or not isinstance(choice, Iterable):
        return [choose_option(tables[0], option, choice), *(set() for _ in tables[1:])]
    finder = Finder([name for table in tables for name in table.names])
    chosen: list[set[int]] = [set() for _ in tables]
    for item in _split(choice, finder) if isinstance(choice, str) else choice:
        errors = []
        for table, columns in zip(tables, chosen, strict=True):
            try:
                columns |= choose_option(table, option, item)
            except ValueError as error:
                errors.append(error)
        if len(errors) == len(tables):
            raise errors[0]
    return chosen


def choose(table: Table, choice: Columns, offered: list[int]) -> list[int]:
    """Resolve a choice among the offered columns, or raise LookupError with the reason."""
    finder = Finder([table.names[j] for j in offered])
    if isinstance(choice, Integral) and not isinstance(choice, bool):
        return _count(table, int(choice), offered)
    if isinstance(choice, str):
        if finder.find(choice) is not None:
            items = [choice]
        elif re.fullmatch(r"\s*[+-]?[0-9]+\s*", choice):
            return _count(table, int(choice), offered)
        else:
            items = _split(choice, finder)
    elif isinstance(choice, Iterable):
        items = [str(item) for item in choice]
    else:
        raise LookupError(f"{choice!r} is neither names, a pattern nor a count")
    if not items:
        raise LookupError("no column was chosen")
    return list(dict.fromkeys(j for item in items for j in _named(table, item, offered, finder)))


def _split(text: str, finder: Finder) -> list[str]:
    """Split at commas, except at those within the name of a column."""
    pieces, items = text.split(","), []
    while pieces:
        spans = range(min(len(pieces), 10), 1, -1)
        span = next((n for n in spans if finder.find(",".join(pieces[:n])) is not None), 1)
        items.append(",".join(pieces[:span]).strip())
        pieces = pieces[span:]
    return [item for item in items if item]


def _count(table: Table, count: int, offered: list[int]) -> list[int]:
    """The first or the last so many columns, passing over those that name or date the rows."""
    test = column_kinds.can_be_only_target if abs(count) == 1 else column_kinds.can_be_target
    counts = partial(test, table)
    candidates = filter(counts, offered if count > 0 else reversed(offered))
    chosen = sorted(islice(candidates, min(abs(count), len(offered))))
    if not 0 < abs(count) == len(chosen):
        raise LookupError(f"cannot take {count} of {sum(map(counts, offered)):,} columns")
    return chosen


def _named(table: Table, item: str, offered: list[int], finder: Finder) -> list[int]:
    if (i := finder.find(item)) is not None:
        return [offered[i]]
    if item in table.groups:
        return table.groups[item]
    for fold in (str, folded):
        pattern = fold(item)
        if matches := [j for j in offered if fnmatchcase(fold(table.names[j]), pattern)]:
            return matches
    close = difflib.get_close_matches(item, [table.names[j] for j in offered[:5000]], n=1)
    hint = f" (did you mean {quote(close[0])}?)" if close else ""
    raise LookupError(f"no column matches {quote(item)}{hint}")

"""Choosing columns by name, pattern or count."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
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
    tables = table.tables if len(table.tables) > 1 else [*table.parts]
    arrays = f" A whole table can be named too: {listing(tables)}." if tables else ""
    raise TargetsError(
        f"{table.source}: {problem}. Set `targets` to names, a pattern such as 'label*', 3 for the "
        f"first three columns or -3 for the last three.{arrays} Columns: {listing(names, 30)}",
        names,
    )


def choose_option(table: Table, option: str, choice: Columns | None) -> set[int]:
    return set(choose_among(table, option, choice, set()))


def choose_among(table: Table, option: str, choice: Columns | None, taken: set[int]) -> list[int]:
    """The columns that an option names, in its order, out of those that are not `taken`."""
    if choice is None or (isinstance(choice, list | tuple) and not choice):
        return []
    try:
        return choose(table, choice, [j for j in range(len(table.names)) if j not in taken])
    except LookupError as error:
        problem = error.args[0]
    if taken and (twice := choose_option(table, option, choice) & taken):
        problem = f"{listing(table.names[j] for j in sorted(twice))} already has another role"
    raise ValueError(f"{table.source}: in `{option}`, {problem}")


def choose_one(table: Table, option: str, choice: str | None) -> int | None:
    chosen = choose_option(table, option, choice)
    if len(chosen) > 1:
        names = listing(table.names[j] for j in sorted(chosen))
        raise ValueError(f"{table.source}: `{option}` takes one column, not {names}")
    return min(chosen, default=None)


def choose_in_any(tables: list[Table], option: str, choice: Columns | None) -> list[set[int]]:
    """Resolve a choice whose names may each be in any of the tables. A count is of the first."""
    chosen: list[set[int]] = [set() for _ in tables]
    for found in matches(tables, option, choice):
        for columns, more in zip(chosen, found, strict=True):
            columns.update(more)
    return chosen


def matches(tables: list[Table], option: str, choice: Columns | None) -> Iterator[list[list[int]]]:
    """For each name or pattern of a choice, its columns in each table."""
    finder = Finder([name for table in tables for name in table.names])
    if len(tables) == 1 or not isinstance(choice, Iterable) or _is_count(choice, finder):
        yield [choose_among(tables[0], option, choice, set()), *([] for _ in tables[1:])]
        return
    searches = [(table, list(range(len(table.names))), Finder(table.names)) for table in tables]
    for item in items_of(choice, finder):
        exact = any(each.find(item) is not None for _, _, each in searches)
        found = [_named(table, item, every, each, exact) for table, every, each in searches]
        if not any(found):
            raise ValueError(
                f"{tables[0].source}: in `{option}`, {_no_match(item, tables[0].names)}"
            )
        yield found


def items_of(choice: str | Iterable[str], finder: Finder) -> list[str]:
    """The names and patterns in a choice."""
    if not isinstance(choice, str):
        return [str(item) for item in choice]
    return [choice] if finder.find(choice) is not None else _split(choice, finder)


def _is_count(choice: Columns, finder: Finder) -> bool:
    if isinstance(choice, str):
        return finder.find(choice) is None and bool(re.fullmatch(r"\s*[+-]?[0-9]+\s*", choice))
    return isinstance(choice, Integral) and not isinstance(choice, bool)


def choose(table: Table, choice: Columns, offered: list[int]) -> list[int]:
    """Resolve a choice among the offered columns, or raise LookupError with the reason."""
    finder = Finder([table.names[j] for j in offered])
    if _is_count(choice, finder):
        return _count(table, int(str(choice)), offered)
    if not isinstance(choice, Iterable):
        raise LookupError(f"{choice!r} is neither names, a pattern nor a count")
    chosen: dict[int, None] = {}
    for item in items_of(choice, finder):
        if not (found := _named(table, item, offered, finder)):
            if item in table.levels.get(0, ()):
                raise LookupError(
                    f"{quote(item)} names a row and no column. If each column is a sample, set "
                    "`transpose`"
                )
            raise LookupError(_no_match(item, [table.names[j] for j in offered]))
        chosen |= dict.fromkeys(found)
    if not chosen:
        raise LookupError("no column was chosen")
    return list(chosen)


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
    whole = {j: table.parts[name] for name in table.lists for j in table.parts.get(name, ())}
    offered = [j for j in offered if j not in whole or j == whole[j][0]]  # A list counts once.
    counts = partial(test, table)
    candidates = filter(counts, offered if count > 0 else reversed(offered))
    chosen = sorted(islice(candidates, min(abs(count), len(offered))))
    if not 0 < abs(count) == len(chosen):
        raise LookupError(f"cannot take {count} of {sum(map(counts, offered)):,} columns")
    return [i for j in chosen for i in whole.get(j, [j])]


def _named(
    table: Table, item: str, offered: list[int], finder: Finder, exact: bool = False
) -> list[int]:
    """The column of this name, or else those of such a part, or else those that fit the pattern."""
    if (i := finder.find(item)) is not None:
        return [offered[i]]
    if exact:
        return []
    if (part := find_part(table.parts, item)) is not None:
        return sorted(set(table.parts[part]).intersection(offered))
    for fold in (str, folded):
        pattern = fold(item)
        if found := [j for j in offered if fnmatchcase(fold(table.names[j]), pattern)]:
            return found
    return []


def find_part(parts: Iterable[str], name: str) -> str | None:
    """A member of an R list or a MATLAB struct goes by ``study$gene`` and by ``gene``."""
    full = list(parts)
    for names in (full, [part.rpartition("$")[2] for part in full]):
        if (i := Finder(names).find(name)) is not None and names.count(names[i]) == 1:
            return full[i]
    return None


def _no_match(item: str, names: list[str]) -> str:
    close = difflib.get_close_matches(item, names[:5000], n=1)
    hint = f" (did you mean {quote(close[0])}?)" if close else ""
    return f"no column matches {quote(item)}{hint}"

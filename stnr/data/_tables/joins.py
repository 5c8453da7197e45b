"""Features in one table and targets in another, matched by a key and never by position."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

import numpy as np

from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.choose import Columns, Finder, choose_option
from stnr.data._tables.table import Table, listing

Key = list[tuple[int, int]]  # each key column's position among the features and among the targets
RowKey = tuple[str, ...] | None  # None if a cell of the key is blank


def choose_key(features: Table, targets: Table, key: Columns | None, taken: Collection[int]) -> Key:
    """The key that was asked for, or else the shared identifier. `taken` columns cannot be it."""
    if key is not None:
        names = [features.names[j] for j in sorted(choose_option(features, "key", key))]
        return [
            (features.names.index(name), min(choose_option(targets, "key", [name])))
            for name in names
        ]
    shared = [(j, i) for j, i in shared_columns(features, targets) if i not in taken]
    candidates = [(j, i) for j, i in shared if _can_identify(features, j, j == i == 0)]
    if not candidates and 0 in features.levels and 0 in targets.levels and 0 not in taken:
        # The first columns may be one identifier under two names, but row numbers prove nothing.
        spelt = not any(map(cell_text.is_number, features.levels[0]))
        candidates = [(0, 0)] if spelt and _overlap(features, targets, 0, 0) else []
    if not candidates:
        raise ValueError(
            f"{features.source} and {targets.source} share no identifier, and rows are never "
            "paired by position. Give both a column of the same name, and set `key` to it"
        )
    best = max(candidates, key=lambda pair: _merit(features, targets, *pair))
    return _completed(features, [best], shared)


def shared_columns(features: Table, targets: Table) -> Key:
    finder = Finder(targets.names)
    found = ((j, finder.find(name)) for j, name in enumerate(features.names))
    return [(j, i) for j, i in found if i is not None and features.named and targets.named]


def _can_identify(table: Table, j: int, is_first: bool) -> bool:
    if column_kinds.has_id_name(table.names[j]) or column_kinds.names_rows(table, j):
        return True
    cells = table.cells(j)
    whole_or_words = all(cell.isdecimal() or not cell_text.is_number(cell) for cell in cells[:100])
    return whole_or_words and (is_first or (j in table.levels and 2 * len(set(cells)) > len(cells)))


def _overlap(features: Table, targets: Table, j: int, i: int) -> int:
    return len((set(features.cells(j)) & set(targets.cells(i))) - {""})


def _merit(features: Table, targets: Table, j: int, i: int) -> tuple[bool, int, bool]:
    """Row numbers, such as those that pandas writes, match in any two files, so they come last."""
    name = features.names[j]
    numbers_rows = column_kinds.is_row_label(name) and _counts_rows(features.cells(j))
    overlap = _overlap(features, targets, j, i)
    return not numbers_rows, overlap, column_kinds.has_id_name(name)


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _completed(features: Table, key: Key, shared: Key) -> Key:
    """Add shared columns while they tell more rows apart, as a visit does beside a patient."""
    count = len(set(_row_keys(features, [key[0][0]])))
    for pair in shared:
        if count < features.n_rows and not column_kinds.is_row_label(features.names[pair[0]]):
            longer = len(set(_row_keys(features, [j for j, _ in [*key, pair]])))
            if longer > count:
                key, count = [*key, pair], longer
    return key


def match_rows(
    features: Table, targets: Table, key: Key, keep_all: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Number the keys that both tables have. Return each row's number, or -1, for both tables.

    With `keep_all`, a key that only the features have gets a number too.
    """
    left = _row_keys(features, [j for j, _ in key])
    right = _row_keys(targets, [i for _, i in key])
    right = _respelt(right, left, features.notices)
    both = set(left) & set(right) - {None}
    number = {each: i for i, each in enumerate(dict.fromkeys(k for k in left if k in both))}
    name = " and ".join(_key_name(features.names[j]) for j, _ in key)
    if not number:
        raise ValueError(
            f"no value of {name} is in both {features.source} ({_show(left)}) and "
            f"{targets.source} ({_show(right)}). See `key`"
        )
    by_position = left == right and _counts_rows(features.cells(key[0][0]))
    caveat = " It only counts the rows, so check that both files have one order." * by_position
    features.notices.append(f"Joined {features.source} and {targets.source} on {name}.{caveat}")
    if keep_all and (lone := list(dict.fromkeys(k for k in left if k and k not in both))):
        number |= {each: i for i, each in enumerate(lone, len(number))}
        features.notices.append(f"Kept {_show(lone)}, for which {targets.source} has no row.")
    for table, keys, other in ((features, left, targets), (targets, right, features)):
        if unmatched := [each for each in keys if each not in number]:
            features.notices.append(
                f"Left out {len(unmatched):,} of {len(keys):,} rows of {table.source}, whose key "
                f"is not in {other.source}: {_show(unmatched)}."
            )
    if repeated := [each for each, count in Counter(left).items() if count > 1 and each in number]:
        features.notices.append(
            f"Keys are repeated in {features.source}, and each of their rows got the same targets: "
            f"{_show(repeated)}. Set `groups` to keep such rows on one side of every split."
        )
    first, second = (np.array([number.get(each, -1) for each in keys]) for keys in (left, right))
    return first, second


def one_row_per_key(targets: Table, key: Key, numbers: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """Y in the order of the keys' numbers. A key may repeat only if its targets do too."""
    _, first = np.unique(numbers, return_index=True)
    if len(first) == len(numbers):
        return Y[first]
    keys, expected = _row_keys(targets, [i for _, i in key]), Y[first][numbers]
    differs = ((expected != Y) & ~(np.isnan(expected) & np.isnan(Y))).any(axis=1)
    if differs.any():
        row = int(differs.argmax())
        raise ValueError(
            f"{targets.where(row, key[0][1])}: the key {_show([keys[row]])} is repeated with other "
            "targets. Remove one row, add a column to `key`, or set `by` if this is a long table"
        )
    repeated = [keys[row] for row in first[np.bincount(numbers) > 1]]
    targets.notices.append(
        f"Keys are repeated in {targets.source} with the same targets, and were used once: "
        f"{_show(repeated)}."
    )
    return Y[first]


def aligned(table: Table, numbers: np.ndarray, wanted: np.ndarray) -> Table:
    """The table's row for each of the `wanted` keys. The rows of one key must agree."""
    rows = np.full(max(numbers.max(), wanted.max()) + 2, -1)  # The last is for key -1.
    keyed = np.flatnonzero(numbers >= 0)[::-1]
    rows[numbers[keyed]] = keyed
    if len(repeats := keyed[rows[numbers[keyed]] != keyed][::-1]):
        for j in range(len(table.names)):
            here, first = table.column(j)[repeats], table.column(j)[rows[numbers[repeats]]]
            if (differs := (here != first) & ~(np.isnan(here) & np.isnan(first))).any():
                raise ValueError(
                    f"{table.where(int(repeats[differs.argmax()]), j)}: an earlier row has the "
                    "same key and another value. Correct it, or add a column to `key`"
                )
    return table.at(rows[wanted])


def _row_keys(table: Table, columns: list[int]) -> list[RowKey]:
    return [row if all(row) else None for row in zip(*map(table.cells, columns), strict=True)]


def _respelt(keys: list[RowKey], known: list[RowKey], notices: list[str]) -> list[RowKey]:
    """Match keys that a spreadsheet or a typist has respelt, where that can mean only one thing."""
    ours, theirs = set(keys) - {None}, set(known) - {None}
    if ours <= theirs or theirs <= ours:
        return keys
    ours_by_form, theirs_by_form = _unambiguous(ours), _unambiguous(theirs)
    changes = {
        each: theirs_by_form[form]
        for form, each in ours_by_form.items()
        if each not in theirs and form in theirs_by_form
    }
    if changes:
        old, new = min(changes.items(), key=str)
        notices.append(
            f"{len(changes):,} keys match only if case and the spelling of numbers are ignored, "
            f"such as {_show([old])} and {_show([new])}. They were joined."
        )
    return [changes.get(each, each) for each in keys]


def _unambiguous(keys: set[RowKey]) -> dict[tuple[str, ...], RowKey]:
    forms = {each: tuple(map(_plain_form, each or ())) for each in keys}
    counts = Counter(forms.values())
    return {form: each for each, form in forms.items() if counts[form] == 1}


def _plain_form(cell: str) -> str:
    whole = cell.removesuffix(".0")
    return whole.lstrip("0") if whole.isdecimal() else cell_text.tidy(cell).casefold()


def _key_name(name: str) -> str:
    return "the row names" if name == "Unnamed: 0" else repr(name)


def _show(keys: list[RowKey]) -> str:
    return listing(dict.fromkeys(", ".join(each or ()) for each in keys))

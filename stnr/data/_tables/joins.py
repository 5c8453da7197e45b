"""The rows of two tables, matched by their key."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import product

import numpy as np

from stnr.data._tables.keys import Key, key_name
from stnr.data._tables.naming import RowKey, counts_rows, may_be_key, naming_columns, row_keys
from stnr.data._tables.respelling import plain_form, rewritten_by_r
from stnr.data._tables.table import Table, listing


def restore_names(first: Table, second: Table) -> None:
    """Where one table has the other's keys as R writes them in a header, spell them alike again."""
    columns = naming_columns(first), naming_columns(second)
    for table, other, (own, others) in ((first, second, columns), (second, first, columns[::-1])):
        unique = [j for j in own if len(table.levels.get(j, ())) == table.n_rows]
        for j, i in product(unique, (i for i in others if may_be_key(other, i))):
            levels, known = table.levels[j], other.text(i)[1]
            changes = rewritten_by_r(levels, known)
            matched = len(changes) + len(set(levels).intersection(known))
            if changes and 2 * matched > max(2, min(len(levels), len(known))):
                table.levels[j] = [changes.get(level, level) for level in levels]
                name, original = min(changes.items())
                first.notices.append(
                    f"Keys in {table.source} were rewritten by R, such as {name!r} for "
                    f"{original!r}. They were read as in {other.source}."
                )


def match_rows(
    features: Table, targets: Table, key: Key, keep_all: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Number the keys that both tables have. Return each row's number, or -1, for both tables.

    With `keep_all`, a key that only the features have gets a number too.
    """
    left = row_keys(features, [j for j, _ in key])
    right = row_keys(targets, [i for _, i in key])
    right = _respelt(right, left, features.notices)
    both = set(left) & set(right) - {None}
    number = {each: i for i, each in enumerate(dict.fromkeys(k for k in left if k in both))}
    name = key_name(features, targets, key)
    if not number:
        raise ValueError(
            f"no value of {name} is in both {features.source} ({_show(left)}) and "
            f"{targets.source} ({_show(right)}). See `key`"
        )
    by_position = left == right and counts_rows(features, key[0][0])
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
    keys, expected = row_keys(targets, [i for _, i in key]), Y[first][numbers]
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
            f"{len(changes):,} keys match only if case and the spelling of numbers or dates are "
            f"ignored, such as {_show([old])} and {_show([new])}. They were joined."
        )
    return [changes.get(each, each) for each in keys]


def _unambiguous(keys: set[RowKey]) -> dict[tuple[str, ...], RowKey]:
    forms = {each: tuple(map(plain_form, each or ())) for each in keys}
    counts = Counter(forms.values())
    return {form: each for each, form in forms.items() if counts[form] == 1}


def _show(keys: Iterable[RowKey]) -> str:
    return listing(dict.fromkeys(", ".join(each or ()) for each in keys))

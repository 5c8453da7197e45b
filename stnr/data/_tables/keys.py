"""Which columns say that a row of one table and a row of another are the same sample.

An identifier that both tables have wins. Row numbers are a position: they pair rows only where
nothing else can and nothing contradicts them. Where two ways to pair disagree, neither is taken.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import product

import numpy as np

from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.choose import Columns, Finder, choose_option, items_of
from stnr.data._tables.naming import (
    are_positions,
    codes_at_ends,
    has_words,
    holds_identifiers,
    is_named,
    is_small_count,
    is_whole_or_words,
    n_distinct,
    naming_columns,
    never_repeats,
    plain_forms,
    row_keys,
)
from stnr.data._tables.respelling import plain_form
from stnr.data._tables.table import ROW_NAMES, Table, quote

Pair = tuple[int, int]  # a column of the first table, and one of the second
Key = list[Pair]

_MOST_SHARED = 20  # shared columns to try in combination
_COMMONEST = 0.25  # With more rows of one value, two columns may have equal cells by chance.
_NEARLY_ALL = 0.9  # the share of plain numbers that must match before that is no coincidence


def choose_key(first: Table, second: Table, key: Columns | None, taken: Collection[int]) -> Key:
    """The key that was asked for, or else the one that the tables share. `taken` cannot be it."""
    if key is not None:
        return given_key(first, second, key)
    if found := find_key(first, second, taken):
        return found
    example = next(iter(_renamed(first, second, taken, [])), None)
    spelt = "A=B" if example is None else _as_option(first, second, example)
    raise ValueError(
        f"{first.source} and {second.source} share no identifier, and rows are never paired by "
        f"position. Set `key` to a column that both have, or to two names such as {quote(spelt)}. "
        "If the samples are in columns, set `transpose`"
    )


def given_key(first: Table, second: Table, key: Columns) -> Key:
    finder = Finder(first.names + second.names)
    pairs: Key = []
    for item in items_of(key, finder) if not isinstance(key, int | np.integer) else [key]:
        if isinstance(item, str) and finder.find(item) is None and "=" in item:
            left, right = (side.strip() for side in item.split("=", 1))
            if (
                Finder(first.names).find(left) is None
                and Finder(second.names).find(left) is not None
            ):
                left, right = right, left
            pairs.append((_key_column(first, left, finder), _key_column(second, right, finder)))
        elif isinstance(item, str) and finder.find(item) is not None:
            pairs.append((_key_column(first, item, finder), _key_column(second, item, finder)))
        else:  # a pattern or a count
            columns = sorted(choose_option(first, "key", item))
            pairs += [(j, _key_column(second, first.names[j], finder)) for j in columns]
    return sorted(pairs)


def _key_column(table: Table, name: str, either: Finder) -> int:
    """The column of this name. Row names, which have none, answer to the other table's."""
    lacks = Finder(table.names).find(name) is None and either.find(name) is not None
    labels = [j for j, own in enumerate(table.names) if j in table.row_labels or own == ROW_NAMES]
    if lacks and len(labels) == 1 and not are_positions(table, labels[0]):
        return labels[0]
    return min(choose_option(table, "key", [name]))


def find_key(first: Table, second: Table, taken: Collection[int] = (), strict: bool = False) -> Key:
    """The key that two tables share, if any.

    `strict` is for tables that can be paired by position, where a doubtful key is worse than none.
    """
    shared = [pair for pair in shared_columns(first, second) if pair[1] not in taken]
    shared = [pair for pair in shared if not any(_number_rows(first, second, pair))]
    candidates = [pair for pair in shared if _can_identify(first, second, pair, strict)]
    working = [pair for pair in candidates if _overlap(first, second, pair)]
    renamed = _renamed(first, second, taken, working)
    working = working or [pair for pair in renamed if _is_no_chance(first, second, pair)]
    if working:
        best = max(working, key=lambda pair: _merit(first, second, pair))
        doubts = working
        if is_small_count(first, best[0]):  # It may be row numbers under the name "id".
            varied = [pair for pair in shared if _is_copy(first, second, pair)]
            doubts = candidates + renamed + varied
        _check_agreement(first, second, best, [pair for pair in doubts if pair != best], candidates)
        return _completed(first, [best], shared)
    named = [(j, i) for j, i in candidates if column_kinds.has_naming_header(first.names[j])]
    if named and not strict:
        return named[:1]  # It may match once respelt, and is otherwise named in the refusal.
    if together := _together(first, second, shared):
        return together
    counters = shared_row_numbers(first, second)
    if strict:  # Tables that were cut from different sources keep those sources' row numbers.
        counters = counters or list(product(first.row_labels, second.row_labels))
        counters = [pair for pair in counters if _are_nested(first, second, pair)]
    for pair in counters[:1]:
        doubts = counters[1:] + shared + renamed + _reordered(first, second)
        _check_agreement(first, second, pair, doubts, [])
        _check_same_order(first, second, pair)
        if not strict and are_positions(first, pair[0]):
            _check_other_names(first, second, pair, shared)
    return counters[:1]


def shares_identifier(first: Table, second: Table, key: Columns | None) -> bool:
    """Whether the tables can be joined as they lie, on something better than row numbers."""
    try:
        pairs = find_key(first, second) if key is None else given_key(first, second, key)
    except ValueError:
        return False
    matching = bool(pairs) and _overlap(first, second, pairs[0]) > 0
    return matching and (key is not None or not are_positions(first, pairs[0][0]))


def shared_columns(first: Table, second: Table) -> Key:
    """Columns of one name. Made-up names are no evidence, but row names are."""
    finder, exact = Finder(second.names), set(first.names)
    found = [
        (j, i)
        for j, name in enumerate(first.names)
        if (i := finder.find(name)) is not None
        and (second.names[i] == name or second.names[i] not in exact)
    ]
    if first.named and second.named:
        return found
    return [(j, i) for j, i in found if j in first.row_labels and i in second.row_labels]


def shared_row_numbers(first: Table, second: Table) -> Key:
    return [
        pair for pair in shared_columns(first, second) if all(_number_rows(first, second, pair))
    ]


def _number_rows(first: Table, second: Table, pair: Pair) -> tuple[bool, bool]:
    return column_kinds.numbers_rows(first, pair[0]), column_kinds.numbers_rows(second, pair[1])


def _are_nested(first: Table, second: Table, pair: Pair) -> bool:
    fewer = min(n_distinct(first, pair[0]), n_distinct(second, pair[1]))
    return _overlap(first, second, pair) == fewer


def _can_identify(first: Table, second: Table, pair: Pair, strict: bool) -> bool:
    j, i = pair
    if is_named(first, j):
        return True
    if not is_whole_or_words(first, j):
        return False
    if j == i == 0 and not strict:
        return True
    sizes = n_distinct(first, j), n_distinct(second, i)
    if has_words(first, j):
        least = _NEARLY_ALL if strict else 0.5
        return sizes[0] > least * first.n_rows or sizes[1] == second.n_rows > 2
    unique = sizes[0] == first.n_rows or sizes[1] == second.n_rows
    return unique and _overlap(first, second, pair) >= max(3, _NEARLY_ALL * min(sizes))


def _is_copy(first: Table, second: Table, pair: Pair) -> bool:
    """Whether two columns hold the same values, and too many of them for that to be chance."""
    sizes = n_distinct(first, pair[0]), n_distinct(second, pair[1])
    varied = 2 * sizes[0] >= first.n_rows and 2 * sizes[1] >= second.n_rows
    if not varied:
        return False
    overlap = _overlap(first, second, pair)
    if (pair[0] in first.levels) != (pair[1] in second.levels):  # One has lost the 0 of its 1.10.
        left, right = map(cell_text.number, first.text(pair[0])[1]), second.text(pair[1])[1]
        overlap = max(overlap, len(set(left) & set(map(cell_text.number, right))))
    return overlap >= max(2, _NEARLY_ALL * min(sizes))


def _renamed(first: Table, second: Table, taken: Collection[int], known: Key) -> Key:
    """Columns of different names that seem to hold one identifier."""
    left = [j for j in naming_columns(first) if all(j != own for own, _ in known)]
    right = [i for i in naming_columns(second) if all(i != own for _, own in known)]
    pairs = ((j, i) for j in left for i in right if i not in taken)
    return [pair for pair in pairs if _is_renamed(first, second, pair)]


def _is_renamed(first: Table, second: Table, pair: Pair) -> bool:
    j, i = pair
    sizes = n_distinct(first, j), n_distinct(second, i)
    if has_words(first, j) != has_words(second, i):
        return False
    if not has_words(first, j):
        named = is_named(first, j) or is_named(second, i)
        telling = named or min(sizes) >= 10 or not is_small_count(first, j)
        return telling and _is_copy(first, second, pair)
    if j == i == 0:
        return _overlap(first, second, pair) > 0
    unique = sizes[0] == first.n_rows or sizes[1] == second.n_rows
    named = is_named(first, j) and is_named(second, i)
    enough = 2 * _overlap(first, second, pair) >= max(4, min(sizes))
    return (unique or named) and enough


def _reordered(first: Table, second: Table) -> Key:
    """Columns with the same varied cells in some order, as a patient has who came several times."""

    def by_content(table: Table) -> dict[frozenset[tuple[str, int]], int]:
        found = {}
        for j in codes_at_ends(table):
            counts = np.unique(table.column(j), return_counts=True)[1]
            if counts.max() <= _COMMONEST * table.n_rows:
                found[frozenset(zip(table.text(j)[1], counts.tolist(), strict=False))] = j
        return found

    left, right = by_content(first), by_content(second)
    return [(j, right[content]) for content, j in left.items() if content in right]


def _is_no_chance(first: Table, second: Table, pair: Pair) -> bool:
    """Numbers under two names may match by chance, unless row names are exactly an identifier."""
    j, i = pair
    if has_words(first, j):
        return True
    nameless = ROW_NAMES in (first.names[j], second.names[i])
    named = is_named(first, j) and is_named(second, i)
    return nameless and named and set(first.text(j)[1]) == set(second.text(i)[1])


def _together(first: Table, second: Table, shared: Key) -> Key:
    """Shared columns that name a sample only in combination, as a site and a year do."""
    codes = [pair for pair in shared[:_MOST_SHARED] if is_whole_or_words(first, pair[0])]
    if len(codes) < 2:
        return []
    key = _completed(first, codes[:1], codes)
    left, right = (set(row_keys(t, [p[n] for p in key])) for n, t in enumerate((first, second)))
    matched = len(left & right) >= _NEARLY_ALL * min(len(left), len(right))
    return key if len(key) > 1 and len(left) == first.n_rows and matched else []


def _completed(table: Table, key: Key, shared: Key) -> Key:
    """Add shared columns while they tell more rows apart, as a visit does beside a patient."""
    count = len(set(row_keys(table, [key[0][0]])))
    for pair in shared:
        if count < table.n_rows:
            longer = len(set(row_keys(table, [j for j, _ in [*key, pair]])))
            if longer > count:
                key, count = [*key, pair], longer
    return key


def _check_agreement(first: Table, second: Table, best: Pair, others: Key, needed: Key) -> None:
    """Refuse if another pair of columns matches a row elsewhere, or a `needed` one nowhere."""
    for pair in others:
        unmatched = pair in needed and not _overlap(first, second, pair)
        if unmatched or _disagree(first, second, best, pair):
            ways = [key_name(first, second, [each]) for each in (best, pair)]
            raise ValueError(
                f"{first.source} and {second.source} pair their rows in one way by {ways[0]}, and "
                f"in another by {ways[1]}. Set `key` to the one that identifies a sample, such as "
                f"{quote(_as_option(first, second, pair))}"
            )


def _disagree(first: Table, second: Table, one: Pair, other: Pair) -> bool:
    left = zip(plain_forms(first, one[0]), plain_forms(first, other[0]), strict=True)
    ones, others = plain_forms(second, one[1]), plain_forms(second, other[1])
    both, known = set(zip(ones, others, strict=True)), set(others) - {""}
    told = {a for a, b in both if a and b}
    return any(a in told and b in known and (a, b) not in both for a, b in left)


def _check_same_order(first: Table, second: Table, pair: Pair) -> None:
    sides = zip((first, second), pair, strict=True)
    name = next((table.names[j] for table, j in sides if are_positions(table, j)), None)
    if name and first.cells(pair[0]) != second.cells(pair[1]):
        raise ValueError(
            f"{first.source} and {second.source} share only row numbers, which differ, so they do "
            "not show which rows belong together. Give both an identifier or, if a number means "
            f"the same sample in both, set `key` to {quote(name)}"
        )


def _check_other_names(first: Table, second: Table, pair: Pair, shared: Key) -> None:
    """Tables that both name their samples, and do so differently, need not be in one order."""
    names = [
        [table.names[j] for j in naming_columns(table) if holds_identifiers(table, j)]
        for table in (first, second)
    ]
    for j, i in shared:
        if has_words(first, j) and never_repeats(first, j) and never_repeats(second, i):
            names = [[first.names[j]], [second.names[i]]]
    if all(names):
        raise ValueError(
            f"{first.source} names its rows in {quote(names[0][0])} and {second.source} in "
            f"{quote(names[1][0])}, but these do not match. Spell them alike or, if both files "
            f"are in one order, set `key` to {quote(first.names[pair[0]])}"
        )


def _merit(first: Table, second: Table, pair: Pair) -> tuple[int, bool]:
    return _overlap(first, second, pair), column_kinds.has_id_name(first.names[pair[0]])


def _overlap(first: Table, second: Table, pair: Pair) -> int:
    """How many values both columns have, as they are spelt or once that is ignored."""
    if pair[0] not in first.levels and pair[1] not in second.levels:
        return len(np.intersect1d(first.column(pair[0]), second.column(pair[1])))
    left, right = (
        set(table.text(j)[1]) - cell_text.MISSING
        for table, j in zip((first, second), pair, strict=True)
    )
    if left <= right or right <= left:
        return len(left & right)
    return max(len(left & right), len(set(map(plain_form, left)) & set(map(plain_form, right))))


def key_name(first: Table, second: Table, key: Key) -> str:
    def shown(table: Table, j: int) -> str:
        if table.names[j] != ROW_NAMES:
            return repr(table.names[j])
        return "the row numbers" if are_positions(table, j) else "the row names"

    sides = (dict.fromkeys([shown(first, j), shown(second, i)]) for j, i in key)
    return " and ".join(" = ".join(names) for names in sides)


def _as_option(first: Table, second: Table, pair: Pair) -> str:
    return "=".join(dict.fromkeys([first.names[pair[0]], second.names[pair[1]]]))

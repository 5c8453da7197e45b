"""New rows as exactly the features of a fitted model."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds, lists, text
from stnr.data._tables.choose import Finder, find_part
from stnr.data._tables.exposure import as_offset, choose_exposure, read_exposure
from stnr.data._tables.features import Part, assemble, finite, indicators
from stnr.data._tables.reading import Reading
from stnr.data._tables.respelling import plain_form, rewritten_by_r
from stnr.data._tables.table import Table, listing, look_up, quote, side_by_side

Categories = Mapping[str, Sequence[str]]


def source_columns(
    feature_names: Sequence[str], categories: Categories, reading: Reading
) -> dict[str, list[str]]:
    """The columns that a file needs, each with the features that are made from it."""
    made = {name: [f"{name}={level}" for level in levels] for name, levels in categories.items()}
    made |= {name: text.term_names(name, reading) for name in reading.vocabularies}
    parent = {feature: name for name, features in made.items() for feature in features}
    needed = dict.fromkeys(parent.get(feature, feature) for feature in feature_names)
    return {name: made.get(name, [name]) for name in needed}


def restore_header(table: Table, needed: Sequence[str]) -> None:
    """Name the columns as in training, if R has rewritten the header of either file."""
    finder = Finder(table.names)
    if not table.named or None not in map(finder.find, needed):
        return
    changes = {original: name for name, original in rewritten_by_r(needed, table.names).items()}
    changes |= rewritten_by_r(table.names, needed)
    if changes:
        table.names = [changes.get(name, name) for name in table.names]
        table.notices.append(
            f"Read {listing(changes)} as {listing(changes.values())}, since R rewrites such names."
        )


def identifiers(table: Table, needed: Sequence[str], reading: Reading) -> dict[str, list[str]]:
    """The columns that tell the rows apart, as they are written."""
    finder = Finder(table.names)
    taken = {*map(finder.find, needed), *(table.targets or ())}
    remembered = set(map(finder.find, reading.identifiers))
    return {
        name: table.cells(j)
        for j, name in enumerate(table.names)
        if j not in taken and (j in remembered or column_kinds.names_rows(table, j))
    }


def offset(table: Table, reading: Reading) -> tuple[np.ndarray | None, set[str]]:
    """The logarithm of each row's exposure if the model has one, and the columns that hold it."""
    name = reading.exposure
    if name is None:
        return None, set()
    if Finder(table.names).find(name) is None and find_part(table.parts, name) is None:
        raise ValueError(
            f"{table.source}: lacks the column {name!r}. The model predicts counts for a given "
            "exposure, so each row needs one; write 1 to get rates"
        )
    columns = choose_exposure(table, name)
    j = columns[0]
    mark = _remembered_mark(table, j, name, reading) if j in table.levels else None
    return as_offset(read_exposure(table, j, mark)), {table.names[j] for j in columns}


def match_features(
    table: Table,
    feature_names: Sequence[str],
    categories: Categories,
    reading: Reading,
    ids: set[str],
) -> Any:
    """Return the X that has exactly these features."""
    needed = source_columns(feature_names, categories, reading)
    found = _locate(table, list(needed), ids)
    _limits.check_values(table.source, table.n_rows * sum(map(len, categories.values())))
    parts, texts, ticks = [], reading.vocabularies, set(reading.ticks)
    percentages = set(reading.percentages)
    for name in needed:
        j = found[name]
        column_kinds.blank_out_missing(table, j, keep=categories.get(name, ()))
        if name in texts:
            parts.append(_counts(table, j, name, reading))
        elif name in categories:
            block = _recode(table, j, categories[name], reading)
            parts.append(np.nan_to_num(block) if name in ticks else block)
        elif name in ticks:
            parts.append(np.nan_to_num(finite(table, j, column_kinds.parse(table, j)))[:, None])
        else:
            if name in percentages and "%" not in "".join(table.levels.get(j, ())):
                table.notices.append(
                    f"{name!r} has no % sign here. In training, 5% was read as 0.05."
                )
            parts.append(_numbers(table, j, name, reading))
    X = assemble(table, parts)
    made = [feature for features in needed.values() for feature in features]
    if made == list(feature_names):
        return X
    position = {feature: i for i, feature in enumerate(made)}
    return X[:, [position[feature] for feature in feature_names]]


def _locate(table: Table, wanted: list[str], ids: set[str]) -> dict[str, int]:
    targets = set(table.targets or ())
    offered = [j for j, name in enumerate(table.names) if j not in targets and name not in ids]
    finder = Finder(table.names)
    found = {name: j for name in wanted if (j := finder.find(name)) is not None}
    if not table.named and not table.open_ended:
        if len(offered) == len(wanted):
            if list(found.values()) != offered:
                table.notices.append("The columns have no names, so they were matched by position.")
            return dict(zip(wanted, offered, strict=True))
        if table.separate_targets or len(found) < len(wanted):
            raise ValueError(
                f"{table.source}: has {len(offered):,} unnamed feature columns, "
                f"but {len(wanted):,} are needed"
            )
    used = set(found.values())
    if unused := [table.names[j] for j in offered if j not in used]:
        table.notices.append(f"Not used as features: {listing(unused)}.")
    found |= _empty_lists(table, finder, [name for name in wanted if name not in found])
    absent = [name for name in wanted if name not in found]
    if ("f0" in absent and len(unused) == 1) or ("f0" in unused and table.open_ended):
        table.notices.append(
            f"{table.source} and the training file seem to count features from different bases, "
            "0 and 1. If so, the predictions are wrong: write both with the same base."
        )
    return found | _zero_columns(table, absent)


def _empty_lists(table: Table, finder: Finder, absent: list[str]) -> dict[str, int]:
    """Lists in which no row has a value do not show their positions. All of them are missing."""
    found = {}
    for name in absent:
        stem, _, position = name.rpartition(".")
        j = finder.find(stem) if position.isdecimal() else None
        if j is not None and not re.search(r"\d", "".join(table.text(j)[1])):
            if j in table.levels:
                table.keep_levels(j, [])
            found[name] = j
    return found


def _zero_columns(table: Table, absent: list[str]) -> dict[str, int]:
    """A LIBSVM file leaves out a feature that is always zero. No other file may lack one."""
    if not absent:
        return {}
    if not table.open_ended or not all(name[0] == "f" and name[1:].isdigit() for name in absent):
        hint = ". If each column is a sample, set `transpose`" * (table.n_rows == len(absent) > 1)
        raise ValueError(f"{table.source}: lacks the feature columns {listing(absent)}{hint}")
    table.values = side_by_side([table.values, sparse.csc_array((table.n_rows, 1))])
    return dict.fromkeys(absent, table.values.shape[1] - 1)


def _numbers(table: Table, j: int, name: str, reading: Reading) -> Part:
    if j not in table.levels:
        return j
    if reading.version > 1 and name not in reading.decimals and lists.holds_choices(table, j):
        raise ValueError(
            f"{table.source}: {name!r} has lists such as 1,2, and held single "
            "numbers in training. If they are numbers, set `decimal` to ','"
        )
    mark = _remembered_mark(table, j, name, reading)
    return finite(table, j, column_kinds.parse(table, j, mark))[:, None]


def _remembered_mark(table: Table, j: int, name: str, reading: Reading) -> str | None:
    """The training file's decimal mark, unless the new file shows that it has another."""
    mark = reading.decimals.get(name, "," if reading.decimal == "," else None)
    another_locale = table.decimal and reading.decimal and table.decimal != reading.decimal
    if mark is None or table.decimal_given or another_locale:
        return None
    if cell_text.decimal_marks(table.levels[j]):
        return None
    thousands = "." if mark == "," else ","
    grouped = next((level for level in table.levels[j] if thousands in level), None)
    if grouped and table.decimal != mark and (value := cell_text.number(grouped, mark)):
        table.notices.append(
            f"In {name!r}, {quote(grouped)} was read as {value:.15g}, as it would have been in "
            "the training file. If that is wrong, set `decimal`."
        )
    return mark


def _counts(table: Table, j: int, name: str, reading: Reading) -> Part:
    counts = text.count_terms(table.source, name, table.text(j), reading)
    if empty := np.count_nonzero(np.diff(counts.indptr) == 0):
        table.notices.append(
            f"In {empty:,} of {table.n_rows:,} rows, {name!r} has no term of the training data."
        )
    return counts


def _recode(table: Table, j: int, known: Sequence[str], reading: Reading) -> np.ndarray:
    codes, levels = table.text(j)
    finder = Finder(known)
    positions = [-1 if (i := finder.find(level)) is None else i for level in levels]
    # A column that is stored as numbers has no spelling, and version 1 paid no heed to it.
    spelt = reading.version > 1 and j in table.levels
    form = _code if spelt else partial(cell_text.number, decimal=table.decimal or ".")
    forms = list(map(_code if spelt else cell_text.number, known))
    by_form = {each: i for i, each in enumerate(forms) if each is not None}
    if reading.version > 1:  # 38 may be the 038 of training, but not if either file has both.
        uses = Counter([*forms, *(forms[i] for i in positions if i >= 0)])
        by_form = {each: i for each, i in by_form.items() if uses[each] == 1}
    pairs = zip(levels, positions, strict=True)
    positions = [by_form.get(form(level), -1) if i < 0 else i for level, i in pairs]
    matched = look_up(codes, positions)
    if (unseen := matched == -1).any():
        new = [levels[int(code)] for code in np.unique(codes[unseen])]
        table.notices.append(
            f"{table.names[j]!r} has levels that were not in the training data, in "
            f"{unseen.sum():,} of {len(codes):,} rows: {listing(new)}. Their indicators are all 0."
        )
    return indicators(matched, len(known))


def _code(level: str) -> Any:
    """What stays of a code when a spreadsheet saves it: 038 becomes 38, and 2.5 may become 2,5."""
    return plain_form(level.replace(",", ".") if cell_text.is_number(level) else level)

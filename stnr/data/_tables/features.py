"""Columns to X: chosen and coded afresh, or made to match the features of a fitted model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.choose import Finder
from stnr.data._tables.table import Table, listing, look_up, side_by_side

# Each part of X is a column of the table, taken as it is, or a block computed from one.
Part = int | np.ndarray


def code_features(table: Table, columns: list[int]) -> tuple[Any, list[str], dict[str, list[str]]]:
    """Return X, its names, and the levels of the nominal columns."""
    columns = _usable(table, columns)
    parts: list[Part] = []
    names: list[str] = []
    categories = {}
    for j in columns:
        name = table.names[j]
        if j not in table.levels and j not in table.nominal:
            parts.append(j)
        elif (values := column_kinds.numbers(table, j)) is not None:
            parts.append(finite(table, j, values)[:, None])
        else:
            codes, categories[name] = table.text(j)
            count = len(categories[name])
            stored = count if sparse.issparse(table.values) else len(names) + count
            _limits.check_shape(f"{table.source}, column {name!r}", len(codes), stored, dense=True)
            parts.append(indicators(codes, count))
            names += [f"{name}={level}" for level in categories[name]]
            continue
        names.append(name)
    if categories:
        table.notices.append(f"Made one indicator column per level of {listing(categories)}.")
    for name, levels in categories.items():
        note_near_twins(table, name, levels)
    table.notices += column_kinds.suspicions(table, columns)
    return _assemble(table, parts), names, categories


def _usable(table: Table, columns: list[int]) -> list[int]:
    dense = not sparse.issparse(table.values)
    empty = np.isnan(table.values).all(axis=0) if dense and table.named else None
    dropped = defaultdict(list)
    usable = []
    for j in columns:
        blank = empty is not None and empty[j] and j not in table.kept
        reason = "no values" if blank else column_kinds.why_unusable(table, j)
        if reason:
            dropped[reason].append(table.names[j])
        else:
            usable.append(j)
    notices = [f"Dropped {listing(names)}: {reason}." for reason, names in dropped.items()]
    if not usable:
        raise ValueError(" ".join([f"{table.source}: no column is left as a feature.", *notices]))
    table.notices += notices
    return usable


def match_features(
    table: Table,
    feature_names: Sequence[str],
    categories: Mapping[str, Sequence[str]],
    ids: set[str],
) -> Any:
    """Return the X that has exactly these features."""
    parent = {f"{name}={level}": name for name, levels in categories.items() for level in levels}
    wanted = list(dict.fromkeys(parent.get(name, name) for name in feature_names))
    found = _locate(table, wanted, ids)
    coded: dict[str, np.ndarray] = {}
    for name in filter(found.__contains__, categories):
        block = _recode(table, found[name], categories[name])
        coded |= {f"{name}={level}": block[:, [i]] for i, level in enumerate(categories[name])}
    if absent := [name for name in wanted if name not in found]:
        if not table.open_ended or not all(
            name[1:].isdigit() and name[0] == "f" for name in absent
        ):
            raise ValueError(f"{table.source}: lacks the feature columns {listing(absent)}")
        zero = table.values.shape[1]
        table.values = side_by_side([table.values, sparse.csc_array((table.n_rows, 1))])
        found |= dict.fromkeys(absent, zero)
    parts: list[Part] = []
    for name in feature_names:
        if name in coded:
            parts.append(coded[name])
        elif (j := found[name]) in table.levels:
            parts.append(finite(table, j, column_kinds.parse(table, j))[:, None])
        else:
            parts.append(j)
    return _assemble(table, parts)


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
    return found


def _recode(table: Table, j: int, known: Sequence[str]) -> np.ndarray:
    codes, levels = table.text(j)
    finder = Finder(known)
    by_value = {cell_text.number(level): i for i, level in enumerate(known)}
    by_value.pop(None, None)
    positions = []
    for level in levels:
        i = finder.find(level)
        positions.append(by_value.get(cell_text.number(level), -1) if i is None else i)
    matched = look_up(codes, positions)
    if (unseen := matched == -1).any():
        new = [levels[int(code)] for code in np.unique(codes[unseen])]
        table.notices.append(
            f"{table.names[j]!r} has levels that were not in the training data, in "
            f"{unseen.sum():,} of {len(codes):,} rows: {listing(new)}. Their indicators are all 0."
        )
    return indicators(matched, len(known))


def indicators(codes: np.ndarray, count: int) -> np.ndarray:
    block = (codes[:, None] == np.arange(count)).astype(float)
    block[np.isnan(codes)] = np.nan
    return block


def note_near_twins(table: Table, name: str, levels: Sequence[str]) -> None:
    spellings = defaultdict(list)
    for level in levels:
        spellings[level.casefold()].append(level)
    if twins := [level for group in spellings.values() if len(group) > 1 for level in group]:
        table.notices.append(
            f"In {name!r}, {listing(twins)} differ only in case, and were kept apart."
        )


def finite(table: Table, j: int, values: np.ndarray) -> np.ndarray:
    if (infinite := np.isinf(values)).any():
        raise ValueError(f"{table.where(int(infinite.argmax()), j)}: the value is infinite")
    return values


def _assemble(table: Table, parts: list[Part]) -> Any:
    """Join the parts, taking each run of untouched columns in one slice."""
    blocks: list[Any] = []
    run: list[int] = []
    for part in [*parts, None]:
        if isinstance(part, int):
            run.append(part)
            continue
        if run:
            block = table.values[:, run]
            if np.isinf(block.data if sparse.issparse(block) else block).any():
                for j in run:
                    finite(table, j, table.column(j))
            blocks.append(block)
            run = []
        if part is not None:
            blocks.append(sparse.csc_array(part) if sparse.issparse(table.values) else part)
    X = side_by_side(blocks)
    return sparse.csr_array(X) if sparse.issparse(X) else np.ascontiguousarray(X)

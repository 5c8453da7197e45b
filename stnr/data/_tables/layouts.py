"""Where the targets are: beside the features, in a long table, or in a second table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stnr.data import _limits
from stnr.data._tables import column_kinds, joins, long_tables
from stnr.data._tables.choose import (
    Columns,
    choose_in_any,
    choose_one,
    choose_option,
    choose_targets,
)
from stnr.data._tables.table import Table, listing
from stnr.data._tables.targets import CodedTargets, Task, code_targets


@dataclass(frozen=True)
class Roles:
    """What the user said about the columns; `load` documents each."""

    targets: Columns | None = None
    task: Task | None = None
    drop: Columns | None = None
    nominal: Columns | None = None
    text: Columns | None = None
    key: Columns | None = None
    by: str | None = None
    groups: str | None = None


@dataclass
class Samples:
    """A table with one row for each sample, the roles of its columns, and the samples' targets."""

    table: Table
    features: list[int]
    texts: set[int]
    groups: int | None
    identifiers: list[int]  # the columns that served as key, `by` or groups
    targets: CodedTargets


def from_one_table(table: Table, roles: Roles) -> Samples:
    if roles.key is not None and roles.by is None:
        raise ValueError("`key` is for two files or a long table: set `targets_from` or `by` too")
    (dropped,) = _drop_and_declare([table], roles)
    texts, key = choose_option(table, "text", roles.text), choose_option(table, "key", roles.key)
    by, groups = choose_one(table, "by", roles.by), choose_one(table, "groups", roles.groups)
    identifiers = sorted(key | {j for j in (by, groups) if j is not None})
    reserved = dropped | texts | set(identifiers)
    if roles.targets is None and by is not None:
        table.targets = table.targets or _only_measure(table, reserved)
    chosen = choose_targets(table, roles.targets, reserved)
    _settle_missing(table, chosen)
    taken = dropped | {*identifiers, *chosen} | _other_labels(table, chosen, dropped)
    features = [j for j in range(len(table.names)) if j not in taken or j in texts - dropped]
    _limits.check_theta(table.source, len(features), len(chosen))
    if by is None:
        targets = code_targets(table, chosen, roles.task)
        return Samples(table, features, texts, groups, identifiers, targets)
    table = table.take(long_tables.rows_with_a_target(table, by))
    measured = code_targets(table, chosen, roles.task)
    samples, found, of_target = long_tables.find_samples(table, by, sorted(key), features, texts)
    targets = long_tables.widen(table, by, samples, measured, roles.task)
    if of_target:
        names = listing(table.names[j] for j in of_target)
        table.notices.append(f"Dropped {names}: the same throughout each {table.names[by]!r}.")
    features = [j for j in features if j not in of_target and (j not in found or j in texts)]
    table = table.take(np.unique(samples, return_index=True)[1])
    return Samples(table, features, texts, groups, identifiers + found, targets)


def from_two_tables(table: Table, other: Table, roles: Roles) -> Samples:
    """Join the features in `table` with the targets in `other`."""
    dropped, other_dropped = _drop_and_declare([table, other], roles)
    texts, groups = (
        choose_option(table, "text", roles.text),
        choose_one(table, "groups", roles.groups),
    )
    by = choose_one(other, "by", roles.by)
    reserved = set() if by is None else {by}
    key = joins.choose_key(table, other, roles.key, reserved)
    chosen = _targets_of_second(table, other, roles, reserved | other_dropped | {i for _, i in key})
    if by is not None:
        column_kinds.blank_out_missing(other, by, keep=column_kinds.levels_like_missing(other, by))
        other = other.take(long_tables.rows_with_a_target(other, by))
    ours, theirs = joins.match_rows(table, other, key)
    table, other = table.take(np.flatnonzero(ours >= 0)), other.take(np.flatnonzero(theirs >= 0))
    ours, theirs = ours[ours >= 0], theirs[theirs >= 0]
    _settle_missing(table, [])
    _settle_missing(other, chosen)
    targets = code_targets(other, chosen, roles.task)
    if by is None:
        targets.Y = joins.one_row_per_key(other, key, theirs, targets.Y)
    else:
        targets = long_tables.widen(other, by, theirs, targets, roles.task)
    _limits.check_shape(table.source, len(ours), len(targets.names), dense=True)
    targets.Y = targets.Y[ours]
    table.notices += other.notices
    if again := [j for j, i in joins.shared_columns(table, other) if i in chosen]:
        table.notices.append(f"Dropped {listing(table.names[j] for j in again)}: also targets.")
    identifiers = [j for j, _ in key] + ([] if groups is None else [groups])
    taken = dropped | {*identifiers, *again, *(table.targets or ())}
    features = [j for j in range(len(table.names)) if j not in taken or j in texts - dropped]
    return Samples(table, features, texts, groups, identifiers, targets)


def _targets_of_second(table: Table, other: Table, roles: Roles, reserved: set[int]) -> list[int]:
    """By default, every column that is neither an identifier nor also among the features."""
    shared = {i for _, i in joins.shared_columns(table, other)}
    left = [i for i in range(len(other.names)) if i not in reserved]
    if roles.targets is None and not other.targets:
        if roles.by is None:
            other.targets = [
                i for i in left if i not in shared and column_kinds.can_be_target(other, i)
            ]
        else:
            other.targets = _only_measure(other, reserved | shared)
    chosen = choose_targets(other, roles.targets, reserved)
    if unused := sorted(set(left) - set(chosen)):
        other.notices.append(
            f"Not used from {other.source}: {listing(other.names[i] for i in unused)}."
        )
    return chosen


def _only_measure(table: Table, reserved: set[int]) -> list[int] | None:
    """A long table's column of measurements, if it has only one column of numbers."""
    found = [
        j
        for j, name in enumerate(table.names)
        if j not in reserved
        and not column_kinds.has_id_name(name)
        and column_kinds.is_numeric(table, j)
    ]
    return found if len(found) == 1 else None


def _drop_and_declare(tables: list[Table], roles: Roles) -> list[set[int]]:
    """Mark the nominal columns of each table, and return the columns to drop."""
    dropped = choose_in_any(tables, "drop", roles.drop)
    for table, nominal in zip(tables, choose_in_any(tables, "nominal", roles.nominal), strict=True):
        table.kept = nominal
        table.nominal |= nominal
    return dropped


def _settle_missing(table: Table, targets: list[int]) -> None:
    """Turn NA and the like into missing values, except where they are the name of a category."""
    for j in table.levels:
        may_be_level = j not in targets or j in table.kept
        levels = column_kinds.levels_like_missing(table, j) if may_be_level else []
        column_kinds.blank_out_missing(table, j, keep=levels)
        if levels:
            table.notices.append(
                f"In {table.names[j]!r}, {listing(levels)} was read as a level and not as missing."
            )


def _other_labels(table: Table, chosen: list[int], dropped: set[int]) -> set[int]:
    """The file's own targets that must not turn into features when only some are chosen."""
    stated = set(table.targets or ())
    others = stated - set(chosen) - dropped
    names = listing(table.names[j] for j in sorted(others))
    if others and stated.issuperset(chosen):
        table.notices.append(f"Left out the file's other targets: {names}.")
        return others
    if others:
        table.notices.append(f"The file calls {names} targets, but they were read as features.")
    return set()

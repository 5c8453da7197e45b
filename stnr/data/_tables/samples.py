"""Where the targets are: beside the features, in a long table, or in a second table."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from stnr.data import _limits
from stnr.data._tables import column_kinds, joins, keys, lists, long_tables, naming
from stnr.data._tables.choose import (
    choose_among,
    choose_in_any,
    choose_one,
    choose_option,
    choose_targets,
    matches,
)
from stnr.data._tables.exposure import choose_exposure
from stnr.data._tables.roles import OF_SAMPLE, Roles
from stnr.data._tables.table import Table, listing
from stnr.data._tables.targets import CodedTargets, code_targets


@dataclass
class Uses:
    """What each column of the samples' table is for."""

    texts: set[int]
    covariates: set[int]
    exposure: list[int]  # equal columns, or none
    groups: int | None
    identifiers: list[int]  # the columns that served as key, `by` or groups
    features: list[int] = field(default_factory=list)


@dataclass
class Samples:
    """A table with one row for each sample, the uses of its columns, and the samples' targets."""

    table: Table
    uses: Uses
    targets: CodedTargets


def from_one_table(table: Table, roles: Roles) -> Samples:
    (dropped,) = _drop_and_declare([table], roles)
    key = _own_key(table, roles)
    by = choose_one(table, "by", roles.by)
    uses = _uses(table, roles, key if by is None else [*key, by])
    reserved = dropped | uses.texts | uses.covariates | {*uses.identifiers, *uses.exposure}
    if roles.targets is None and by is not None:
        table.targets = table.targets or _only_measure(table, reserved)
    chosen = choose_targets(table, roles.targets, reserved)
    _settle_missing(table, chosen)
    unwanted = dropped | (
        _other_labels(table, chosen, dropped) if roles.features is None else set()
    )
    uses.features = _features(table, roles, uses, set(chosen), unwanted)
    _limits.check_theta(table.source, len(uses.features), len(chosen))
    if by is None:
        return Samples(table, uses, code_targets(table, chosen, roles.task))
    table = table.take(long_tables.rows_with_a_target(table, by))
    measured = code_targets(table, chosen, roles.task)
    apart = uses.exposure[:1] + ([] if uses.groups is None else [uses.groups])
    samples, found, of_target = long_tables.find_samples(
        table, by, key, uses.features, uses.texts, apart, roles.absent is not None
    )
    targets = long_tables.widen(table, by, samples, measured, roles.task, roles.absent)
    if of_target:
        names = listing(table.names[j] for j in of_target)
        table.notices.append(f"Dropped {names}: the same throughout each {table.names[by]!r}.")
    gone = {*of_target, *(set(found) - uses.texts - uses.covariates)}
    uses.features = [j for j in uses.features if j not in gone]
    uses.identifiers += found
    return Samples(table.take(np.unique(samples, return_index=True)[1]), uses, targets)


def from_two_tables(table: Table, other: Table, roles: Roles) -> Samples:
    """Join the features in `table` with the targets in `other`."""
    dropped, other_dropped = _drop_and_declare([table, other], roles)
    by = choose_one(other, "by", roles.by)
    reserved = set() if by is None else {by}
    joins.restore_names(table, other)
    key = keys.choose_key(table, other, roles.key, reserved)
    counters = keys.shared_row_numbers(table, other)
    table.row_labels |= {j for j, _ in counters}
    other.row_labels |= {i for _, i in counters}
    lent = _only_in_second(table, other, roles)
    reserved |= other_dropped | {i for _, i in key} | set(lent)
    if by is not None and len(reserved | other.row_labels) == len(other.names):
        other = long_tables.with_presence(other, roles.absent)
    chosen = _targets_of_second(table, other, roles, reserved)
    shared = {i: j for j, i in keys.shared_columns(table, other)}
    again = [shared[i] for i in chosen if i in shared]
    if by is not None:
        column_kinds.blank_out_missing(other, by, keep=column_kinds.levels_like_missing(other, by))
        other = other.take(long_tables.rows_with_a_target(other, by))
    ours, theirs = joins.match_rows(table, other, key, keep_all=roles.absent is not None)
    table, other = table.take(np.flatnonzero(ours >= 0)), other.take(np.flatnonzero(theirs >= 0))
    ours, theirs = ours[ours >= 0], theirs[theirs >= 0]
    _settle_missing(table, [])
    _settle_missing(other, chosen)
    targets = code_targets(other, chosen, roles.task)
    if by is None:
        targets.Y = joins.one_row_per_key(other, key, theirs, targets.Y)
    else:
        count = int(ours.max()) + 1
        targets = long_tables.widen(other, by, theirs, targets, roles.task, roles.absent, count)
    _limits.check_shape(table.source, len(ours), len(targets.names), dense=True)
    targets.Y = targets.Y[ours]
    table.notices += other.notices
    if lent:
        table = table.beside([joins.aligned(other.select(lent), theirs, ours)])
    if again and roles.features is None:
        table.notices.append(f"Dropped {listing(table.names[j] for j in again)}: also targets.")
    uses = _uses(table, roles, [j for j, _ in key])
    uses.features = _features(table, roles, uses, set(), dropped | {*again, *(table.targets or ())})
    return Samples(table, uses, targets)


def _own_key(table: Table, roles: Roles) -> list[int]:
    """The key of a single table. Sheets that were joined on it have already put it to use."""
    if roles.by is None and table.borrowed:
        return []
    key = sorted(choose_option(table, "key", roles.key))
    named = [each for each in naming.row_keys(table, key) if each]
    if roles.by is None and len(set(named)) < len(named):
        raise ValueError(
            f"{table.source}: the `key` repeats. Set `targets_from` or `by` if the targets are in "
            "another file or this is a long table, and otherwise use the column as `groups`"
        )
    return key


def _uses(table: Table, roles: Roles, key: list[int]) -> Uses:
    texts = choose_option(table, "text", roles.text)
    exposure = choose_exposure(table, roles.exposure)
    covariates = set(choose_among(table, "covariates", roles.covariates, texts))
    groups = choose_one(table, "groups", roles.groups)
    return Uses(texts, covariates, exposure, groups, key + ([] if groups is None else [groups]))


def _features(
    table: Table, roles: Roles, uses: Uses, targets: set[int], unwanted: set[int]
) -> list[int]:
    """Those that were named or else all that have no other use, with the texts and covariates."""
    always = (uses.texts | uses.covariates) - unwanted
    taken = (targets | {*uses.identifiers, *uses.exposure}) - always
    if roles.features is not None:
        named = choose_among(table, "features", roles.features, taken)
        uses.identifiers += [j for j in range(len(table.names)) if column_kinds.is_index(table, j)]
        return [j for j in dict.fromkeys([*named, *sorted(always)]) if j not in unwanted]
    unnamed = set(range(len(table.names))) - taken - unwanted - always
    parts = [
        name
        for name, columns in table.parts.items()
        if unnamed.intersection(columns) and name not in table.lists
    ]
    if parts and not table.separate_targets:
        table.notices.append(f"Took {listing(parts, 12)} as features. To choose, set `features`.")
    return sorted(unnamed | always)


def _only_in_second(table: Table, other: Table, roles: Roles) -> list[int]:
    found = (
        each for role in OF_SAMPLE for each in matches([table, other], role, getattr(roles, role))
    )
    return sorted({i for first, second in found if not first for i in second})


def _targets_of_second(table: Table, other: Table, roles: Roles, reserved: set[int]) -> list[int]:
    """By default, every column that is neither an identifier nor also among the features."""
    shared = {i for _, i in keys.shared_columns(table, other)}
    left = [i for i in range(len(other.names)) if i not in reserved]
    if roles.targets is None and not other.targets:
        if roles.by is None:
            other.targets = [
                i for i in left if i not in shared and column_kinds.can_be_target(other, i)
            ]
            if not other.targets and len(shared) > 2:
                other.why_no_targets = (
                    f"{table.source} has its columns too. If each is a sample, set `transpose`"
                )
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
        and j not in table.row_labels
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
        lists.mark_choices(table)
    return dropped


def _settle_missing(table: Table, targets: list[int]) -> None:
    """Turn NA and the like into missing values, except where they are the name of a category."""
    chosen = set(targets)
    for j in table.levels:
        may_be_level = j not in chosen or j in table.kept
        levels = column_kinds.levels_like_missing(table, j) if may_be_level else []
        column_kinds.blank_out_missing(table, j, keep=levels)
        if j in table.kept:
            column_kinds.settle_codes(table, j)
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

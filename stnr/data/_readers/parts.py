"""The sheets, arrays or tables of one file as a single table, with one row for each sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import partial

import numpy as np

from stnr.data._readers.options import ReadOptions
from stnr.data._tables import column_kinds, joins, keys, naming, turning
from stnr.data._tables.choose import Finder, find_part, folded
from stnr.data._tables.roles import OF_SAMPLE, Roles
from stnr.data._tables.table import Table, listing

Parts = dict[str, Table]


@dataclass
class Wanted:
    """The parts that the roles name, or name a column of."""

    features: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    whole_targets: list[str] = field(default_factory=list)

    @property
    def all(self) -> list[str]:
        return list(dict.fromkeys(self.features + self.targets + self.others))


def wanted_parts(parts: Parts, roles: Roles) -> Wanted:
    wanted, finders = Wanted(), {key: Finder(part.names) for key, part in parts.items()}
    lists = {"features": wanted.features, "targets": wanted.targets}
    for role in ("features", "targets", "by", *OF_SAMPLE[1:]):
        for name in roles.names(role):
            own = lists.get(role, wanted.others)
            # A name that several parts have, as a key does, is that of one already in use.
            order = dict.fromkeys([*own, *wanted.all, *parts])
            found = [key for key in order if finders[key].find(name) is not None][:1]
            whole = find_part(parts, name)
            if whole is not None and (not found or len(parts[whole].names) == 1):
                found = [whole]
                wanted.whole_targets += found * (role == "targets")
            found = found or [key for key in order if _fits(parts[key], name)][:1]
            own += [key for key in found if key not in own]
    return wanted


def _fits(part: Table, pattern: str) -> bool:
    if find_part(part.parts, pattern) is not None:
        return True
    is_pattern = any(mark in pattern for mark in "*?[")
    return is_pattern and any(fnmatchcase(folded(name), folded(pattern)) for name in part.names)


@dataclass
class Merger:
    """Merges the parts that the roles need and, unless `features` chooses, others that fit."""

    name: str  # the file's
    parts: Parts
    options: ReadOptions
    by_position: bool  # R and MATLAB keep a study's tables in one order. Sheets get sorted.
    optional: frozenset[str] = frozenset()  # parts to use only if they are asked for
    reread: Callable[[str, frozenset[str]], Table] | None = None  # a sheet, in order to turn it

    def __post_init__(self) -> None:
        self.roles, self.notices, self.turned = self.options.roles, list[str](), list[str]()
        self.keep_rows = self.options.purpose == "predict"  # What a part lacks is then left blank.

    def table(self) -> Table:
        tables = list(self.parts)
        for key in tables:
            self._name_source(key)
            if key in self.options.widths and self._lies_turned(key):
                self._turn(key)
        if len(tables) == 1:
            return replace(self.parts[tables[0]], tables=tables, turned=self.turned)
        wanted = wanted_parts(self.parts, self.roles)
        long = self._long_part(wanted)
        is_settled = self._settle_features(wanted)
        needed = [key for key in wanted.all if key != long] or self._largest([long])
        if self.options.transpose and needed and needed[0] not in self.turned:
            self._turn(needed[0])
        spare = [key for key in tables if key not in {*needed, long, *self.optional}]
        merged = self._aligned(needed, spare if self.by_position and not is_settled else [])
        if unused := [key for key in tables if key not in merged and key != long]:
            self.notices.append(f"Not used from {self.name}: {listing(unused)}.")
        # Where names repeat the first keeps its own, so the features come first.
        order = wanted.features if is_settled else []
        order = [key for key in dict.fromkeys([*order, *tables]) if key in merged]
        order.sort(key=lambda key: key in wanted.whole_targets)
        first, *others = (_as_part(merged[key], key, key in wanted.whole_targets) for key in order)
        notices = [notice for key in order for notice in merged[key].notices] + self.notices
        table = replace(first, notices=notices, tables=tables, targets=None).beside(others)
        table.turned = self.turned
        table.long = None if long is None else _as_long(self.parts[long], long)
        return table

    def _settle_features(self, wanted: Wanted) -> bool:
        """Take the largest part if no features are named. Return whether the rest can go."""
        if wanted.features:
            return bool(wanted.targets) or self.roles.targets is None
        if self.roles.features == []:  # as in a file of targets
            return bool(wanted.targets)
        if wanted.whole_targets or not wanted.all:
            wanted.features += self._largest(wanted.whole_targets)
        return False

    def _name_source(self, key: str) -> None:
        if len(self.parts) > 1:
            part, source = self.parts[key], f"{self.name} ({key.rpartition('$')[2]})"
            part.origins = [replace(origin, name=source) for origin in part.origins]

    def _lies_turned(self, key: str) -> bool:
        """For new rows: by its names, or else by the shape that the part had in training."""
        part, width = self.parts[key], self.options.widths[key]
        if part.named or part.levels:
            return turning.lies_turned(part, self.options.expected)
        fits = len(part.names) == width, part.n_rows == width
        if not any(fits):
            raise ValueError(f"{part.source}: has {len(part.names):,} columns, and not {width:,}")
        return key in self.options.turned if all(fits) else fits[1]

    def _turn(self, key: str, column: str = "sample") -> None:
        part, spelt = self.parts[key], self.options.verbatim
        if self.reread:
            turned = turning.read_turned(partial(self.reread, key), column, spelt)
        else:
            turned = turning.turn(part, column, spelt, f"{key}_")
        if not turned.named and len(turned.names) == 1:  # MATLAB saves a vector as one row.
            turned.names, turned.notices = [key], part.notices
        self.parts[key] = turned
        self.turned.append(key)
        self._name_source(key)

    def _long_part(self, wanted: Wanted) -> str | None:
        """The part that has the column `by`, if the features are in another."""
        if self.roles.by is None or not (wanted.features or wanted.whole_targets):
            return None
        holders = (key for key in wanted.targets + wanted.others if key not in wanted.features)
        return next((k for k in holders if _has(self.parts[k], self.roles.by)), None)

    def _largest(self, but: Collection[str | None]) -> list[str]:
        """The largest part as a list of one, or none. A single column comes last."""
        shapes = {
            key: part.values.shape
            for key, part in self.parts.items()
            if key not in but and key not in self.optional
        }
        return sorted(shapes, key=lambda k: (min(shapes[k]) == 1, -math.prod(shapes[k])))[:1]

    def _aligned(self, needed: list[str], spare: list[str]) -> Parts:
        """Each part with the rows of the first. A spare one is left out unless it has them all."""
        if not needed:
            raise ValueError(f"{self.name}: there is no table or numeric matrix in it")
        lead, *others = needed
        if others:  # Only a needed part may turn the first: a spare one may describe its columns.
            self._orient(lead, others[0], may_turn_lead=True)
        base = self.parts[lead]
        pieces, present, unkeyed = {lead: base}, np.ones(base.n_rows, dtype=bool), [lead]
        for key in others + spare:
            before = len(base.notices)
            try:
                self._orient(lead, key, may_turn_lead=False)
                piece, found = self._pair(base, key, unkeyed)
            except ValueError:
                if key in others:
                    raise
                found = np.zeros(1, dtype=bool)
            if key in others or found.all():
                pieces[key], present = piece, present & found
            else:
                del base.notices[before:]
        if len(unkeyed) > 1:
            self.notices.append(f"Paired the rows of {listing(unkeyed)} by position.")
            self.notices += sorted_alone(self.parts, unkeyed)
        rows = np.flatnonzero(present | self.keep_rows)
        if not len(rows):
            raise ValueError(f"{self.name}: no sample is in all of {listing(needed)}")
        return {key: piece.take(rows) for key, piece in pieces.items()}

    def _orient(self, lead: str, key: str, may_turn_lead: bool) -> None:
        """Turn whichever of two parts has its samples in columns."""
        base, part = self.parts[lead], self.parts[key]
        if self.options.transpose is False or keys.shares_identifier(base, part, None):
            return
        ways = [(key, part, base), (lead, base, part)][: 1 + may_turn_lead]
        ways = [way for way in ways if way[0] not in self.turned]
        for name, one, other in ways:
            if column := turning.header_key(one, other, self.options.verbatim):
                self._turn(name, column)
                return
        if not self.by_position or base.n_rows == part.n_rows:
            return
        lying = [name for name, one, other in ways if _width(one) == other.n_rows][:1]
        if not lying and len(ways) == 2 and _width(base) == _width(part) > 0:
            # Named columns over unnamed rows are variables, as in a training and a test table.
            lying = [lead, key] if all(t.row_labels or not t.named for t in (base, part)) else []
        for name in lying:
            self._turn(name)

    def _pair(self, base: Table, key: str, unkeyed: list[str]) -> tuple[Table, np.ndarray]:
        """A part in the order of `base` and without its key, and which rows it has."""
        part = self.parts[key]
        joins.restore_names(base, part)
        pairs = self._key(base, part)
        columns = [j for j, _ in pairs], [i for _, i in pairs]
        level = naming.row_keys(base, columns[0]) == naming.row_keys(part, columns[1])
        if self.by_position and level:
            self._check_position(base, key, unkeyed if not pairs else [])
            unkeyed += [key] * (not pairs or naming.counts_rows(base, pairs[0][0]))
            found = np.ones(base.n_rows, dtype=bool)
        else:
            ours, theirs = joins.match_rows(base, part, pairs, keep_all=self.keep_rows)
            part, found = joins.aligned(part, theirs, ours), ours >= 0
        labels = [j for j in columns[0] if column_kinds.names_rows(base, j)]
        base.row_labels.update(labels or columns[0][:1])  # so that the key is no feature
        shared = keys.shared_columns(base, part) if self.options.version > 1 else []
        again = {i for j, i in shared if _same(base, j, part, i, found)}
        if twice := [part.names[i] for i in sorted(again - {*columns[1], *part.row_labels})]:
            base.notices.append(f"{part.source} repeats {listing(twice)}, which was used once.")
        gone = again | {*columns[1], *(i for _, i in keys.shared_row_numbers(base, part))}
        return part.select([i for i in range(len(part.names)) if i not in gone]), found

    def _key(self, base: Table, part: Table) -> keys.Key:
        if not self.by_position:
            return keys.choose_key(base, part, self.roles.key, ())
        if any(_has(part, name) for name in self.roles.names("key")) and self.roles.key is not None:
            return keys.given_key(base, part, self.roles.key)
        return keys.find_key(base, part, strict=True)

    def _check_position(self, base: Table, key: str, earlier: list[str]) -> None:
        """Parts paired by position must be equally long, and no key may say otherwise."""
        part = self.parts[key]
        if part.n_rows != base.n_rows:
            raise ValueError(
                f"{base.source} and {part.source} share no identifier, and do not have the same "
                f"number of rows: {base.n_rows:,} and {part.n_rows:,}"
            )
        for other in (self.parts[each] for each in earlier[1:] if part.levels):
            for j, i in keys.find_key(other, part, strict=True) if other.levels else ():
                if other.cells(j) != part.cells(i):
                    raise ValueError(
                        f"{other.source} and {part.source} list their samples in different orders, "
                        f"and {base.source} has no key to show which it follows"
                    )


def sorted_alone(parts: Parts, paired: list[str]) -> list[str]:
    """A warning for tables that are paired by position, if only some show that they were sorted."""
    moved = [key for key in paired if key in parts and naming.was_sorted(parts[key])]
    if len(moved) in (0, len(paired)):
        return []
    others = listing(key for key in paired if key not in moved)
    return [
        f"Warning: the row numbers of {listing(moved)} are out of order. Unless {others} got the "
        "same order, the wrong rows were paired."
    ]


def _has(part: Table, name: str) -> bool:
    return Finder(part.names).find(name) is not None


def _width(part: Table) -> int:
    """The number of samples if they were in columns: none for a table with text."""
    return 0 if part.levels.keys() - part.row_labels else len(part.names) - len(part.row_labels)


def _same(base: Table, j: int, part: Table, i: int, rows: np.ndarray) -> bool:
    """Whether a column repeats one of `base`, as a sex may in each sheet."""
    if j in base.levels or i in part.levels:
        return np.array_equal(np.array(base.cells(j))[rows], np.array(part.cells(i))[rows])
    column = base.column(j)[rows]  # Two genes that are both never expressed are still two.
    return np.array_equal(column, part.column(i)[rows], equal_nan=True) and np.ptp(column) > 0


def _as_part(table: Table, key: str, are_targets: bool) -> Table:
    columns = [j for j in range(len(table.names)) if j not in table.row_labels]
    if are_targets and len(columns) > 1:
        columns = [j for j in columns if column_kinds.can_be_target(table, j)]
    return replace(table, parts=table.parts | {key: columns})


def _as_long(table: Table, key: str) -> Table:
    """Named as the targets, a long table stands for its measurements."""
    numbers = [j for j in range(len(table.names)) if column_kinds.is_numeric(table, j)]
    measures = [j for j in numbers if not column_kinds.has_id_name(table.names[j])]
    return replace(table, parts=table.parts | {key: measures})

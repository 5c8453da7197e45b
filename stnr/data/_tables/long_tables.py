"""Long tables: one row for each measurement, and a column `by` that says which target it is."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.suspicions import case_variants
from stnr.data._tables.table import Table, has_fractions, listing
from stnr.data._tables.targets import CodedTargets, Task, is_label


def rows_with_a_target(table: Table, by: int) -> np.ndarray:
    named = ~np.isnan(table.column(by))
    if not named.any():
        raise ValueError(f"{table.source}: the `by` column {table.names[by]!r} has no values")
    if not named.all():
        table.notices.append(f"Left out {(~named).sum():,} rows with no {table.names[by]!r}.")
    return np.flatnonzero(named)


def with_presence(table: Table, absent: float | None) -> Table:
    """A list of what was seen where has no column of values. Each of its rows stands for 1."""
    if absent != 0:
        raise ValueError(
            f"{table.source}: has no column of measurements. If it lists what is present, set "
            "`absent` to 0"
        )
    table.notices.append(f"{table.source} has no column of measurements, so each row means 1.")
    return table.beside([Table(["present"], np.ones((table.n_rows, 1)), table.origins)])


def _check_merged(table: Table, samples: np.ndarray) -> None:
    """If no two rows were found to share a sample, `absent` would make up most of the targets."""
    if samples.max() + 1 == table.n_rows:
        raise ValueError(
            f"{table.source}: `absent` needs to know which rows belong to one sample. Set `key` to "
            "the columns that name it, and list in `drop` those that differ within it"
        )


def widen(
    table: Table,
    by: int,
    samples: np.ndarray,
    measured: CodedTargets,
    task: Task | None,
    absent: float | None,
    n_samples: int = 0,
) -> CodedTargets:
    """One row for each sample and one target for each value of `by`, averaging the repeats."""
    column_kinds.settle_codes(table, by)
    codes, levels = table.text(by)
    known = ~np.isnan(measured.Y)
    used = np.unique(codes[known.any(axis=1)]).astype(int).tolist()
    if unused := [levels[i] for i in np.setdiff1d(codes, used).astype(int)]:
        table.notices.append(f"Left out {listing(unused)}, for which nothing was measured.")
    if by in table.levels and by not in table.nominal:
        used.sort(key=lambda i: cell_text.natural_order(levels[i]))
    position = np.zeros(len(levels), dtype=np.intp)
    position[used] = np.arange(len(used))
    n, k = max(n_samples, int(samples.max()) + 1), len(used) * len(measured.names)
    _limits.check_shape(f"{table.source}, by {table.names[by]!r}", n, k, dense=True)
    rows, measures = known.nonzero()
    places = samples[rows] * k + measures * len(used) + position[codes[rows].astype(int)]
    places, slot, counts = np.unique(places, return_inverse=True, return_counts=True)
    are_labels = (
        task != "regression" and bool(is_label(measured.Y).all()) and absent in (None, 0, 1)
    )
    values = np.maximum(measured.Y[known], 0) if are_labels else measured.Y[known]
    means = np.bincount(slot, values) / counts
    Y = np.full((n, k), np.nan)
    if absent is not None:  # A row that is there with a blank value still means "not measured".
        there, listed = np.zeros((n, len(used)), dtype=bool), np.isin(codes, used)
        there[samples[listed], position[codes[listed].astype(int)]] = True
        Y[~np.tile(there, len(measured.names))] = absent
        if not there.all():
            table.notices.append(f"Read {(~there).sum():,} absent rows as {absent:g}.")
    Y.flat[places] = np.where(means == 0.5, np.nan, means.round()) if are_labels else means
    names = [levels[i] for i in used]
    table.notices.append(f"Made one target per value of {table.names[by]!r}: {listing(names)}.")
    table.notices += case_variants(table.names[by], names)
    if repeated := np.count_nonzero(counts > 1):
        rule = " The commoner label was kept, and a tie is missing." if are_labels else ""
        total = counts[counts > 1].sum()
        table.notices.append(f"Averaged {total:,} repeated measurements into {repeated:,}.{rule}")
    if len(measured.names) > 1:
        names = [f"{measure}:{name}" for measure in measured.names for name in names]
    return CodedTargets(Y, names)


def find_samples(
    table: Table,
    by: int,
    key: list[int],
    columns: list[int],
    texts: Collection[int],
    apart: list[int],
    omits_rows: bool,
) -> tuple[np.ndarray, list[int], list[int]]:
    """Work out which rows measure the same sample. Rows that differ in `apart` never do.

    If the table `omits_rows`, a sample may well have few of the targets.
    Return each row's sample, numbered in order of appearance; the key; and those of `columns`
    that describe the target and not the sample, and so cannot stay once rows are merged.
    """
    tasks = _combinations(table, [by])
    of_target = [j for j in columns if _is_constant_within(table, j, tasks)]
    others = sorted(set(columns) - set(of_target))
    features = [j for j in others if j in texts or not column_kinds.why_unusable(table, j)]
    key = key or _default_key(table, others, features, tasks)
    if key:
        samples = _keyed_samples(table, key, features + apart)
    else:
        words = (j for j in others if j in table.levels and not column_kinds.numbers_rows(table, j))
        repeating = [j for j in words if _repeats(table, j)]
        samples = _unkeyed_samples(
            table, sorted({*features, *repeating, *apart}), tasks, omits_rows
        )
    if omits_rows:
        _check_merged(table, samples)
    return samples, key, of_target if _targets_per_sample(samples, tasks) > 1 else []


def _default_key(
    table: Table, columns: list[int], features: list[int], tasks: np.ndarray
) -> list[int]:
    """A column named like an identifier that repeats, with its features or across targets."""
    for j in columns:
        named = column_kinds.has_naming_header(table.names[j])
        if named and _repeats(table, j) and not column_kinds.numbers_rows(table, j):
            samples = _combinations(table, [j])
            crosses = _targets_per_sample(samples, tasks) >= max(
                1.5, 0.25 * table.n_rows / (samples.max() + 1)
            )
            if crosses or all(_is_constant_within(table, i, samples) for i in features):
                return [j]
    return []


def _keyed_samples(table: Table, key: list[int], features: list[int]) -> np.ndarray:
    keyed = _combinations(table, key)
    varying = [j for j in features if not _is_constant_within(table, j, keyed)]
    samples = _combinations(table, key + varying)
    blank = np.any([np.isnan(table.column(j)) for j in key], axis=0)
    samples = _in_order(np.where(blank, -1 - np.arange(table.n_rows), samples))
    table.notices.append(
        f"Merged the {table.n_rows:,} rows into {samples.max() + 1:,} samples by "
        f"{listing(table.names[j] for j in key)}."
    )
    if varying:
        table.notices.append(
            f"Rows with one key were kept apart where {listing(table.names[j] for j in varying)} "
            "differed. To merge them, list that in `drop`."
        )
    return samples


def _unkeyed_samples(
    table: Table, columns: list[int], tasks: np.ndarray, omits_rows: bool
) -> np.ndarray:
    """Merge equal rows only if that is no coincidence, as it is for two pupils of the same age."""
    samples = _combinations(table, columns)
    count = int(samples.max()) + 1
    targets_each = _targets_per_sample(samples, tasks)
    few_repeats = targets_each * count >= 0.75 * table.n_rows
    measured = any(j not in table.levels and has_fractions(table.column(j)) for j in columns)
    crosses = omits_rows or targets_each >= 1.5
    if columns and crosses and (few_repeats or (measured and len(columns) > 1)):
        table.notices.append(
            f"Merged the {table.n_rows:,} rows into {count:,} samples with equal features."
        )
        return samples
    table.notices.append(
        "Each row was taken as a sample. If a column names the samples, set `key`."
    )
    return np.arange(table.n_rows)


def _combinations(table: Table, columns: list[int]) -> np.ndarray:
    """Number the distinct rows of these columns. A test row never equals a training row."""
    numbers = (np.arange(table.n_rows) >= (table.n_train or 0)).astype(np.int64)
    for j in columns:
        values = np.unique(table.column(j), return_inverse=True)[1]
        numbers = np.unique(numbers * table.n_rows + values, return_inverse=True)[1]
    return _in_order(numbers)


def _in_order(values: np.ndarray) -> np.ndarray:
    _, first, numbers = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[numbers]


def _is_constant_within(table: Table, j: int, numbers: np.ndarray) -> bool:
    column, one_of_each = table.column(j), np.empty(numbers.max() + 1)
    one_of_each[numbers] = column
    return np.array_equal(column, one_of_each[numbers], equal_nan=True)


def _repeats(table: Table, j: int) -> bool:
    known = table.column(j)[~np.isnan(table.column(j))]
    return 1 < len(np.unique(known)) < len(known)


def _targets_per_sample(samples: np.ndarray, tasks: np.ndarray) -> float:
    return len(np.unique(samples * len(tasks) + tasks)) / (samples.max() + 1)

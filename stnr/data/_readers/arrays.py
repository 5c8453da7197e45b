"""Named arrays as a table: which is X, which is Y, and which way round they lie."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers.options import ReadOptions
from stnr.data._readers.parts import Merger, Parts, sorted_alone
from stnr.data._tables.choose import find_part
from stnr.data._tables.roles import OF_SAMPLE
from stnr.data._tables.table import (
    Table,
    listing,
    matrix_table,
    rows_of,
    side_by_side,
    text_table,
    with_row_names,
)

_ROLES = {
    "X": ("x", "g", "data", "features", "feature", "fea", "inputs", "instances"),
    "Y": ("y", "target", "targets", "labels", "label", "gnd", "outputs"),
}
_HALVES = {"train": "train|training|trn|tr", "test": "test|testing|tst|te|ts|t"}

Names = Mapping[str, Sequence[str]]


def build(
    name: str,
    arrays: Mapping[str, Any],
    names: Names,
    options: ReadOptions,
    tables: Parts | None = None,
) -> Table:
    """Make a table of numeric arrays. `names` holds column names, by array or by role.

    `tables` has R's richer form of some arrays, with row names, and its tables that hold text.
    """
    matrices = {
        key: value.reshape(-1, 1) if value.ndim == 1 else value
        for key, value in arrays.items()
        if value.ndim in (1, 2) and 0 not in value.shape
    }
    tables = tables or {}
    if not matrices and not tables:
        raise ValueError(f"{name}: there is no numeric matrix in it")
    for matrix in matrices.values():
        _limits.check_shape(name, max(matrix.shape), min(matrix.shape))
    asked = options.roles.names("targets", *OF_SAMPLE)
    pairs, every = xy_names(matrices | tables), list(matrices | tables)
    used = [key for pair in pairs for key in pair]
    others = {find_part([*every, *names], each) for each in asked} - {None, *used}
    is_plain = not (others or options.transpose) and _are_level(used, matrices, tables)
    if pairs and (len(pairs) > 1 or is_plain):
        if worded := [key for key in used if key not in matrices]:
            raise ValueError(f"{name}: {worded[0]!r} has text or factors. Save each half in a file")
        table = _known(name, matrices, pairs, names)
        if unused := [key for key in tables if key not in matrices]:
            table.notices.append(f"Left out {listing(unused)}: neither features nor targets.")
        table.notices += [notice for xy in pairs for notice in sorted_alone(tables, list(xy))]
        table.tables, table.turned = every, used if options.transpose else []
        return table
    prefixes = dict(zip(used, "xy", strict=False))
    parts = {
        key: tables.get(key) or _part(name, key, matrices[key], names, prefixes.get(key))
        for key in every
    }
    words = {key: cells for key, cells in names.items() if key in others and key not in parts}
    parts |= {
        key: text_table(name, key, [cell or None for cell in cells]) for key, cells in words.items()
    }
    return _merged(name, parts, used, options)


def _are_level(used: list[str], matrices: Mapping[str, Any], tables: Parts) -> bool:
    """Whether X and Y are plain numbers, with no row names that put them in different orders."""
    if not all(key in matrices for key in used):
        return False
    labels = [tables[key].cells(0) for key in used if key in tables and tables[key].row_labels]
    turned = len({matrices[key].shape[0] for key in used}) > 1
    return not labels or (labels[0] == labels[-1] and not turned)


def _merged(name: str, parts: Parts, xy: list[str], options: ReadOptions) -> Table:
    """`xy` are the parts that are named like X and Y, which have those roles by default."""
    roles = options.roles
    if xy and not roles.names("features"):
        roles = replace(roles, features=xy[:1])
    if xy and not any(find_part(parts, each) for each in roles.names("targets")):
        roles = replace(roles, targets=xy[1:])
    vectors = (
        key
        for key, part in parts.items()
        if len(part.names) - len(part.row_labels) == 1 and part.levels.keys() - part.row_labels
    )
    table = Merger(name, parts, replace(options, roles=roles), True, frozenset(vectors)).table()
    if xy and xy[1] in table.parts:
        table.targets, table.separate_targets = table.parts[xy[1]], True
    elif len(parts) > 1 or not table.named:
        table.why_no_targets = "no two arrays are named like X and Y, or data and target"
    return table


def labelled(name: str, key: str, matrix: Any, names: Names, labels: Sequence[str]) -> Table:
    """A matrix with its row names. Those that only count the rows are left out."""
    table = _part(name, key, matrix, names, None)
    counting = list(labels) == [str(i + 1) for i in range(len(labels))]
    return table if counting else with_row_names(table, labels)


def _part(name: str, key: str, matrix: Any, names: Names, prefix: str | None) -> Table:
    rows, width = matrix.shape
    roles = ("target_names", "label_names") if prefix == "y" else ("feature_names",)
    given = _names(names, (key, *roles), width)
    made_up = [key] if width == 1 and not prefix else _numbered(prefix or f"{key}_", width)
    table = matrix_table(name, given or made_up, matrix, named=given is not None)
    # Names that fit the rows belong to a matrix with a sample in each column.
    labels = None if given or width == 1 else _names(names, roles, rows)
    return with_row_names(table, labels) if labels else table


def build_tasks(name: str, cells: Mapping[str, list[Any]], names: Names) -> Table | None:
    """Make a table of one matrix for each task, as MALSAR has them. Each row has one known target.

    Return None unless the cell arrays are named like X and Y, or there is only one.
    """
    pairs = xy_names(cells)
    if not pairs:
        x = _find(cells, "X", "") or (min(cells) if len(cells) == 1 else None)
        if x is None:
            return None
        _check_widths(name, x, cells[x])
        stacked = _stack([block for block in cells[x] if block.shape[0]])
        return build(name, {x: stacked}, names, ReadOptions())
    tasks, k = {}, len(cells[pairs[0][1]])
    for x, y in pairs:
        if not len(cells[x]) == len(cells[y]) == k:
            raise ValueError(
                f"{name}: {x!r} has {len(cells[x])} cells, but {y!r} has {len(cells[y])}"
            )
        tasks[x], tasks[y] = _tasks(name, x, cells[x], cells[y])
    numbered = {"target_names": names.get("task_names") or _numbered("task", k)}
    table = _known(name, tasks, pairs, numbered | dict(names), (False, False))
    table.notices.append(
        f"Made one target per cell of {pairs[0][1]!r}. Each row has one of the {k}."
    )
    return table


def _tasks(name: str, key: str, Xs: list[Any], ys: list[Any]) -> tuple[Any, np.ndarray]:
    ys = [y.toarray() if sparse.issparse(y) else y for y in ys]
    fit = [[X.shape[axis] == y.size for X, y in zip(Xs, ys, strict=True)] for axis in (0, 1)]
    turned = sum(fit[1]) > sum(fit[0])  # one sample per column
    Xs = [X.T for X in Xs] if turned else Xs
    for task, (X, y) in enumerate(zip(Xs, ys, strict=True), 1):
        if (y.size or min(X.shape)) and (X.shape[0] != y.size or min(y.shape) != 1):
            shape = X.shape[:: -1 if turned else 1]
            raise ValueError(
                f"{name}: task {task} needs one target value for each row, but its features "
                f"are {shape} and its targets {y.shape}"
            )
    _check_widths(name, key, Xs)
    sizes = [y.size for y in ys]
    _limits.check_shape(name, sum(sizes), len(ys), dense=True)
    Y = np.full((sum(sizes), len(ys)), np.nan)
    Y[np.arange(len(Y)), np.repeat(np.arange(len(ys)), sizes)] = np.concatenate(
        [y.ravel() for y in ys]
    )
    return _stack([X for X, size in zip(Xs, sizes, strict=True) if size]), Y


def _check_widths(name: str, key: str, Xs: list[Any]) -> None:
    widths = sorted({X.shape[1] for X in Xs if min(X.shape)})
    if len(widths) != 1:
        found = ", ".join(map(str, widths[:6])) or "no"
        raise ValueError(
            f"{name}: the cells of {key!r} have {found} columns, but all need the same"
        )


def xy_names(arrays: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The names of X and Y: one pair, or one for each half."""
    for halves in (["train", "test"], [""], ["train"], ["test"]):
        keys = [(_find(arrays, "X", half), _find(arrays, "Y", half)) for half in halves]
        pairs = [(x, y) for x, y in keys if x and y]
        if len(pairs) == len(halves):
            return pairs
    return []


def _find(matrices: Mapping[str, Any], role: str, half: str) -> str | None:
    for word in _ROLES[role]:
        pattern = f"({_HALVES[half]}){word}|{word}({_HALVES[half]})" if half else word
        for key in matrices:
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", key.rpartition("$")[2].lower())):
                return key
    return None


def _known(
    name: str,
    matrices: dict[str, Any],
    pairs: list[tuple[str, str]],
    names: Names,
    turned: tuple[bool, bool] | None = None,
) -> Table:
    notices: list[str] = []
    turn_x, turn_y = turned or _orientation(name, matrices, pairs, notices)
    Xs = [matrices[x].T if turn_x else matrices[x] for x, _ in pairs]
    Ys = [matrices[y].T if turn_y else matrices[y] for _, y in pairs]
    X, Y = _stack(Xs), _stack(Ys)
    (n, h), k = X.shape, Y.shape[1]
    _limits.check_shape(name, n, h + k, dense=not sparse.issparse(X))
    _limits.check_theta(name, h, k)
    if unused := [key for key in matrices if not any(key in pair for pair in pairs)]:
        notices.append(f"Ignored the arrays {listing(unused)}.")
    features = _names(names, (pairs[0][0], "feature_names"), h)
    targets = _names(names, (pairs[0][1], "target_names", "label_names"), k)
    if sparse.issparse(Y) and not sparse.issparse(X):
        _limits.check_shape(name, n, k, dense=True)
        Y = Y.toarray()
    return Table(
        (features or _numbered("x", h)) + (targets or _numbered("y", k)),
        side_by_side([X, Y]),
        rows_of(name, n),
        targets=list(range(h, h + k)),
        parts={pairs[0][0]: list(range(h)), pairs[0][1]: list(range(h, h + k))},
        separate_targets=True,
        named=features is not None,
        n_train=Xs[0].shape[0] if len(Xs) > 1 else None,
        notices=notices,
    )


def _orientation(
    name: str, matrices: dict[str, Any], pairs: list[tuple[str, str]], notices: list[str]
) -> tuple[bool, bool]:
    """Whether X and Y hold one sample per column. Every half must agree."""
    fits = []
    for turn_x, turn_y in ((False, False), (False, True), (True, True), (True, False)):
        xs = [matrices[x].shape[:: -1 if turn_x else 1] for x, _ in pairs]
        ys = [matrices[y].shape[:: -1 if turn_y else 1] for _, y in pairs]
        same_rows = all(x[0] == y[0] for x, y in zip(xs, ys, strict=True))
        if same_rows and xs[0][1] == xs[-1][1] and ys[0][1] == ys[-1][1]:
            fits.append((turn_x, turn_y))
    if not fits:
        shapes = ", ".join(f"{key} is {matrices[key].shape}" for pair in pairs for key in pair)
        raise ValueError(f"{name}: the arrays do not have the same number of rows: {shapes}")
    y = pairs[0][1]
    if fits[:2] == [(False, False), (False, True)]:
        # A square Y fits either way. MATLAB's multi-label `target` has a sample per column.
        turn_y = y.lower().endswith("target") and name.lower().endswith(".mat")
        notices.append(
            f"{y!r} is square. Each {'column' if turn_y else 'row'} was read as a sample."
        )
        return False, turn_y
    if fits[0][0]:
        notices.append(f"Each column of {pairs[0][0]!r} was read as a sample.")
    return fits[0]


def _stack(halves: list[Any]) -> Any:
    if any(map(sparse.issparse, halves)):
        return sparse.vstack([sparse.csr_array(half) for half in halves])
    return np.vstack(halves) if len(halves) > 1 else halves[0]


def _names(names: Names, keys: Sequence[str], count: int) -> list[str] | None:
    return next((list(names[key]) for key in keys if len(names.get(key, ())) == count), None)


def _numbered(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{j + 1}" for j in range(count)]

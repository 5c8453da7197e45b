"""A training and a test table as one, with one coding."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds
from stnr.data._tables.choose import Finder
from stnr.data._tables.table import Table, listing, look_up, side_by_side


def stack(train: Table, test: Table) -> Table:
    """Stack the test rows under the training rows, matching columns and levels by name."""
    order = _order(train, test)
    if train.long or test.long:
        raise ValueError(f"{train.source}: with `test`, give the long table as `targets_from`")
    dense = not sparse.issparse(train.values)
    _limits.check_shape(train.source, train.n_rows + test.n_rows, len(order), dense=dense)
    train.decimal = test.decimal = train.decimal or test.decimal
    levels, upper, lower = {}, {}, {}
    for j, i in enumerate(order):
        if j not in train.levels and i not in test.levels:
            continue
        if (j in train.levels) != (i in test.levels) and (both := _numbers(train, j, test, i)):
            upper[j], lower[j] = both
            continue
        (upper[j], first), (codes, second) = train.text(j), test.text(i)
        if {*first, *second} != set(first):  # One half may have 1.0 for the other's 1.
            first, second = map(cell_text.without_zero_fraction, (first, second))
        levels[j] = list(dict.fromkeys(first + second))
        position = {level: code for code, level in enumerate(levels[j])}
        lower[j] = look_up(codes, [position[level] for level in second])
    halves = [_with(train.values, upper), _with(test.values[:, order], lower)]
    is_sparse = any(map(sparse.issparse, halves))
    return replace(
        train,
        values=sparse.vstack(list(map(sparse.csr_array, halves)))
        if is_sparse
        else np.vstack(halves),
        origins=train.origins + test.origins,
        levels=levels,
        nominal=train.nominal & levels.keys(),
        borrowed={},
        n_train=train.n_rows,
        notices=list(dict.fromkeys(train.notices + test.notices)),
    )


def _numbers(train: Table, j: int, test: Table, i: int) -> tuple[np.ndarray, np.ndarray] | None:
    try:
        first, second = column_kinds.numbers(train, j), column_kinds.numbers(test, i)
    except ValueError:  # Raised again if the column is used as numbers.
        return None
    return None if first is None or second is None else (first, second)


def _order(train: Table, test: Table) -> list[int]:
    finder = Finder(test.names)
    found = {name: j for name in train.names if (j := finder.find(name)) is not None}
    if absent := [name for name in train.names if name not in found]:
        raise ValueError(f"{test.source}: lacks the columns {listing(absent)} of {train.source}")
    used = set(found.values())
    if extra := [name for j, name in enumerate(test.names) if j not in used]:
        raise ValueError(f"{train.source}: lacks the columns {listing(extra)} of {test.source}")
    return list(found.values())


def _with(values: np.ndarray, columns: dict[int, np.ndarray]) -> np.ndarray:
    """A copy of a dense or sparse matrix with some columns replaced."""
    if not columns:
        return values
    block = np.column_stack(list(columns.values()))
    order = np.arange(values.shape[1])
    order[list(columns)] = values.shape[1] + np.arange(len(columns))
    return side_by_side([values, block])[:, order]

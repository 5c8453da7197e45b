"""Columns to Y: labels however they are written, classes, tags, or real targets."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from stnr.data import _limits
from stnr.data._tables import cell_text, column_kinds, lists
from stnr.data._tables.features import finite, indicators
from stnr.data._tables.suspicions import case_variants
from stnr.data._tables.table import Table, listing, look_up, quote

Task = Literal["labels", "regression"]

_TWO_TAGS = re.compile(r"\d\d?,\d\d?")


@dataclass
class CodedTargets:
    Y: np.ndarray  # Labels may still be ±1.
    names: list[str]
    classes: np.ndarray | None = None  # the values that the names spell, for one column of classes


def code_targets(table: Table, columns: list[int], task: Task | None) -> CodedTargets:
    _limits.check_shape(table.source, table.n_rows, len(columns), dense=True)
    alone = len(columns) == 1
    blocks, names, numeric, classes = [], list[str](), {}, None
    for j in columns:
        values = _numbers(table, j, task, alone)
        if values is None:
            coded = _classes(table, j, len(names))
            blocks.append(coded.Y)
            names += coded.names if alone else [f"{table.names[j]}={each}" for each in coded.names]
            classes = coded.classes if alone else None
            continue
        if np.isnan(values).all() and alone:
            raise ValueError(f"{table.source}: the target {table.names[j]!r} has no values")
        numeric[j] = finite(table, j, values)
        blocks.append(values[:, None])
        names.append(table.names[j])
    Y = np.hstack(blocks)
    if task != "regression":
        Y = _fill_blanks(table, Y)
        _check_labels(table, numeric, task)
    if empty := [name for name, no in zip(names, np.isnan(Y).all(axis=0), strict=True) if no]:
        raise ValueError(f"{table.source}: the targets {listing(empty)} have no values")
    return CodedTargets(Y, names, classes)


def is_label(values: np.ndarray) -> np.ndarray:
    """Whether each column is all 0/1 or all ±1, missing values aside."""
    free = np.isnan(values) | (values == 1)
    return (free | (values == 0)).all(axis=0) | (free | (values == -1)).all(axis=0)


def _numbers(table: Table, j: int, task: Task | None, alone: bool) -> np.ndarray | None:
    """A target as numbers, or None if it holds classes or tags."""
    if task == "regression":
        return column_kinds.parse(table, j)
    levels = table.levels.get(j, [])
    if levels and set(levels) <= cell_text.TICKS:
        return look_up(table.column(j), np.ones(len(levels)))
    if j not in table.nominal and levels and cell_text.truths(levels) is None:
        if any(map(lists.NUMBERED_TAGS.fullmatch, levels)) or (task == "labels" and alone):
            return None
        _refuse_stray_word(table, j)
    values = column_kinds.numbers(table, j)
    commas = [level for level in levels if "," in level]
    if alone and values is not None and commas and all(map(_TWO_TAGS.fullmatch, commas)):
        table.notices.append(
            f"In {table.names[j]!r}, {commas[0]!r} was read as a decimal number. "
            "If it lists two labels, set `task` to 'labels'."
        )
    if values is not None and task == "labels" and alone and not is_label(values):
        known = values[~np.isnan(values)]
        return None if np.all(known == np.round(known)) else values
    return values


def _refuse_stray_word(table: Table, j: int) -> None:
    """A yes/no column with a slip in it must not turn into classes."""
    truths = [cell_text.truth(level) for level in table.levels[j]]
    odd = [i for i, value in enumerate(truths) if value is None]
    odd = [i for i in odd if not cell_text.is_missing(table.levels[j][i])]
    if all(map(cell_text.is_number, table.levels[j])):
        return
    if {0, 1} <= set(truths) and odd and np.isin(table.column(j), odd).mean() < 0.5:
        raise ValueError(
            f"{table.where_level(odd[0], j)}: {quote(table.levels[j][odd[0]])} is neither yes nor "
            "no. Correct it, or list the column in `nominal` to get one label per value"
        )


def _classes(table: Table, j: int, earlier: int) -> CodedTargets:
    """One label for each class or tag in a column that follows `earlier` other targets."""
    column_kinds.settle_codes(table, j)
    codes, levels = table.text(j)
    name = table.names[j]
    is_list = re.search("[;|]", "".join(levels)) or lists.lists_choices(levels)
    tags = None if j in table.kept or (j in table.nominal and not is_list) else lists.tags(levels)
    names = (
        levels
        if tags is None
        else sorted({tag for cell in tags for tag in cell}, key=cell_text.natural_order)
    )
    if not names:
        raise ValueError(f"{table.source}: the target {name!r} has no values")
    _limits.check_shape(
        f"{table.source}, column {name!r}", len(codes), earlier + len(names), dense=True
    )
    table.notices += case_variants(name, names)
    if tags is None:
        table.notices.append(f"Made one label per value of {name!r}: {listing(names)}.")
        whole_numbers = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", each) for each in names)
        classes = np.array(list(map(int, names)) if whole_numbers else names)
        return CodedTargets(indicators(codes, len(names)), names, classes)
    position = {tag: i for i, tag in enumerate(names)}
    carried = np.zeros((len(levels), len(names)))
    for row, cell in zip(carried, tags, strict=True):
        row[[position[tag] for tag in cell]] = 1
    blank = " An empty cell means no tags." if np.isnan(codes).any() else ""
    table.notices.append(f"Made one label per tag in {name!r}: {listing(names)}.{blank}")
    return CodedTargets(np.nan_to_num(look_up(codes, carried)), names)


def _fill_blanks(table: Table, Y: np.ndarray) -> np.ndarray:
    """Where labels are only ever ticked, a blank means no."""
    blank = np.isnan(Y)
    if table.typed and blank.any() and not blank.all() and np.all(Y[~blank] == 1):
        table.notices.append("The labels are only ever ticked or blank, so a blank was read as 0.")
        return np.nan_to_num(Y)
    return Y


def _check_labels(table: Table, numeric: dict[int, np.ndarray], task: Task | None) -> None:
    """Point at the first value that keeps whole-number targets from being labels."""
    for j, values in numeric.items():
        if is_label(values):
            continue
        off = -1 if np.sum(values == -1) > np.sum(values == 0) else 0
        row = int(np.argmax(~np.isin(values, (off, 1)) & ~np.isnan(values)))
        found = f"{table.where(row, j)}: {values[row]:g} is not a label (0/1 or ±1)"
        if task == "labels":
            raise ValueError(found)
        every = np.concatenate(list(numeric.values()))
        every = every[~np.isnan(every)]
        if np.isin(every, (-1, 0, 1)).mean() > 0.7 or len(np.unique(every)) == 2 < len(every):
            table.notices.append(f"{found}, so the targets were read as real numbers.")
        elif len(numeric) == 1 and np.all(every % 1 == 0) and len(np.unique(every)) <= 30:
            table.notices.append(
                f"{table.names[j]!r} was read as a quantity. If it holds classes, "
                "set `task` to 'labels'."
            )
        return

"""Columns to X: numbers as they are, categories as indicators, and text as counts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._tables import column_kinds, suspicions, text
from stnr.data._tables.reading import VERSION, Reading
from stnr.data._tables.table import Table, listing

# Each part of X is a column of the table, taken as it is, or a dense or sparse block made from one.
Part = Any
_BLOCK = 2**20  # values to copy at a time


@dataclass
class CodedFeatures:
    """X, and what a Dataset says about its columns."""

    X: Any = None
    names: list[str] = field(default_factory=list)
    categories: dict[str, list[str]] = field(default_factory=dict)
    text_features: dict[str, range] = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)
    spans: dict[int, range] = field(default_factory=dict)  # X's columns, by the table's column
    texts: dict[str, text.Cells] = field(default_factory=dict)


def code_features(table: Table, columns: list[int], texts: Collection[int] = ()) -> CodedFeatures:
    """Code those of the columns that can be features. `texts` are the ones to count terms in."""
    coded = CodedFeatures(reading=Reading(table.encoding, table.decimal, version=VERSION))
    columns, texts = _usable(table, columns, set(texts), coded.reading)
    parts = []
    for j in columns:
        start = len(coded.names)
        parts.append((_text if j in texts else _plain)(table, j, coded))
        coded.spans[j] = range(start, len(coded.names))
    coded.reading.codes = [name for name in coded.names if name in table.codes]
    if coded.reading.ticks:
        table.notices.append(
            f"Read a blank as 0 in {listing(coded.reading.ticks)}, where there is one other value."
        )
    if coded.categories:
        table.notices.append(f"Made one indicator column per level of {listing(coded.categories)}.")
    for name, levels in coded.categories.items():
        table.notices += suspicions.case_variants(name, levels)
    table.notices += suspicions.doubtful_numbers(table, [j for j in columns if j not in texts])
    _limits.check_shape(table.source, 0, len(coded.names))
    coded.X = assemble(table, parts)
    return coded


def _usable(
    table: Table, columns: list[int], texts: set[int], reading: Reading
) -> tuple[list[int], set[int]]:
    """The columns to use, and those of them that are text."""
    has_values = np.ones(len(table.names), dtype=bool)
    if table.named and not sparse.issparse(table.values):
        has_values = ~np.isnan(np.fmax.reduce(table.values, axis=0))
    reasons = {}
    for j in columns:
        blank = not has_values[j] and j not in table.kept
        if j not in texts and (
            why := "no values" if blank else column_kinds.why_unusable(table, j)
        ):
            reasons[j] = why
    if len(reasons) == len(columns):  # Text is all there is.
        texts = {j for j, why in reasons.items() if why == column_kinds.FREE_TEXT}
        reasons = {j: why for j, why in reasons.items() if j not in texts}
    dropped = defaultdict(list)
    for j, why in reasons.items():
        dropped[why].append(table.names[j])
    reading.identifiers += dropped.get(column_kinds.IDENTIFIERS, [])
    advice = {column_kinds.FREE_TEXT: " To use text as features, list it in `text`."}
    notices = [f"Dropped {listing(dropped[why])}: {why}.{advice.get(why, '')}" for why in dropped]
    if len(reasons) == len(columns):
        raise ValueError(" ".join([f"{table.source}: no column is left as a feature.", *notices]))
    table.notices += notices
    return [j for j in columns if j not in reasons], texts


def _text(table: Table, j: int, coded: CodedFeatures) -> Part:
    name, start = table.names[j], len(coded.names)
    codes, levels = table.text(j)
    coded.texts[name] = cells = codes.copy(), levels  # A view would keep the whole table alive.
    text.learn_vocabulary(table.source, name, (codes[: table.n_train], levels), coded.reading)
    table.notices.append(text.describe(name, coded.reading))
    coded.names += text.term_names(name, coded.reading)
    coded.text_features[name] = range(start, len(coded.names))
    return text.count_terms(table.source, name, cells, coded.reading)


def _plain(table: Table, j: int, coded: CodedFeatures) -> Part:
    """A column of ticks, numbers or categories."""
    name = table.names[j]
    # Alone, F is as likely a sex and T a base as they are false and true.
    is_letter = table.levels.get(j) in (["F"], ["T"], ["f"], ["t"])
    if not is_letter and column_kinds.is_ticked(table, j):
        coded.reading.ticks.append(name)
        coded.names.append(name)
        return (~np.isnan(table.column(j))).astype(float)[:, None]
    if j not in table.levels and j not in table.nominal:
        coded.names.append(name)
        return j
    if not is_letter and (values := column_kinds.numbers(table, j)) is not None:
        remember_spelling(table, j, coded.reading)
        coded.names.append(name)
        return finite(table, j, values)[:, None]
    codes, levels = table.text(j)
    coded.categories[name] = levels
    coded.names += [f"{name}={level}" for level in levels]
    stored = len(levels) if sparse.issparse(table.values) else len(coded.names)
    _limits.check_shape(f"{table.source}, column {name!r}", len(codes), stored, dense=True)
    if len(levels) == 1 and table.typed and np.isnan(codes).any():
        coded.reading.ticks.append(name)
        codes = np.nan_to_num(codes, nan=-1)
    return indicators(codes, len(levels))


def remember_spelling(table: Table, j: int, reading: Reading) -> None:
    spelt = "".join(table.levels.get(j, ()))
    if "," in spelt or "." in spelt:
        reading.decimals[table.names[j]] = column_kinds.decimal_mark(table, j)
    if "%" in spelt:
        reading.percentages.append(table.names[j])


def indicators(codes: np.ndarray, count: int) -> np.ndarray:
    block = (codes[:, None] == np.arange(count)).astype(float)
    block[np.isnan(codes)] = np.nan
    return block


def finite(table: Table, j: int, values: np.ndarray) -> np.ndarray:
    if (infinite := np.isinf(values)).any():
        raise ValueError(f"{table.where(int(infinite.argmax()), j)}: the value is infinite")
    return values


def assemble(table: Table, parts: Sequence[Part]) -> Any:
    """Join the parts. X is sparse if the table or any part is."""
    runs: list[Any] = []
    for untouched, run in groupby(parts, lambda part: isinstance(part, int)):
        members = list(run)
        runs += [members] if untouched else members
    if sparse.issparse(table.values) or any(map(sparse.issparse, runs)):
        blocks = [_columns(table, run) if isinstance(run, list) else run for run in runs]
        return sparse.hstack([sparse.csr_array(block) for block in blocks], format="csr")
    widths = [len(run) if isinstance(run, list) else run.shape[1] for run in runs]
    # Filled a few rows at a time, so that no third copy of the values is ever made.
    X = np.empty((table.n_rows, sum(widths)))
    for run, end, width in zip(runs, np.cumsum(widths), widths, strict=True):
        step = 1 + _BLOCK // width
        for start in range(0, table.n_rows, step):
            rows = slice(start, start + step)
            block = _columns(table, run, rows) if isinstance(run, list) else run[rows]
            X[rows, end - width : end] = block
    return X


def _columns(table: Table, columns: list[int], rows: slice = slice(None)) -> Any:
    block = table.values[rows, columns]
    if np.isinf(block.data if sparse.issparse(block) else block).any():
        for j in columns:
            finite(table, j, table.column(j))
    return block

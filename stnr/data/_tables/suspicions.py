"""Notices on columns that were read as they stand, but may not be what the user meant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from stnr.data._tables import column_kinds
from stnr.data._tables.table import Table, listing, quote

_DATE_WORDS = re.compile(
    r"dates?|datum|fecha|data|day|time|timestamp|datetime|dob|born|birth\w*|created|updated|when"
)
# Dates from about 1930 to 2070: a spreadsheet's days, yyyymmdd, and Unix seconds and milliseconds.
_DATE_RANGES = ((1e4, 6.3e4), (1.9e7, 2.1e7), (1e8, 3.2e9), (1e11, 3.2e12))
_PROBE = 8  # rows from each end of a target's range on which a copy is first looked for
_FEWEST = 3  # With fewer rows on one side, a feature can match a label by chance.


def case_variants(name: str, levels: Sequence[str]) -> list[str]:
    spellings = defaultdict(list)
    for level in levels:
        spellings[level.casefold()].append(level)
    if alike := [level for group in spellings.values() if len(group) > 1 for level in group]:
        return [f"In {name!r}, {listing(alike)} differ only in case, and were kept apart."]
    return []


def doubtful_numbers(table: Table, features: list[int]) -> list[str]:
    """Columns that were kept as numbers but may not be measurements."""
    if sparse.issparse(table.values) or not table.named:
        return []
    notices = []
    for j in features:
        if j in table.levels or j in table.kept:
            continue
        name, column = table.names[j], table.column(j)
        if _holds_dates(name, column):
            notices.append(
                f"{quote(name)} seems to hold dates as numbers, and was read as a quantity. "
                "If it is no feature, list it in `drop`."
            )
        elif j == 0 and len(column) >= 10 and np.all(np.diff(column) == 1):
            notices.append(
                f"{quote(name)} counts the rows. If it is no feature, list it in `drop`."
            )
        elif column_kinds.has_id_name(name) and len(np.unique(column)) > 2:
            notices.append(f"{quote(name)} was read as a quantity. See `nominal` and `drop`.")
    return notices


def _holds_dates(name: str, column: np.ndarray) -> bool:
    if column[0] < _DATE_RANGES[0][0] or not (known := column[~np.isnan(column)]).size:
        return False
    if not any(low <= known.min() and known.max() <= high for low, high in _DATE_RANGES):
        return False
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)
    if any(_DATE_WORDS.fullmatch(word.lower()) for word in words):
        return True
    year, month, day = known // 10_000, known // 100 % 100, known % 100
    valid = (year >= 1900) & (year < 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return bool(valid.all())


def copied_targets(
    X: Any, Y: np.ndarray, feature_names: Sequence[str], target_names: Sequence[str]
) -> list[str]:
    """Features that are a target again, perhaps negated or in other units."""
    pairs = [
        f"{quote(feature_names[j])} is a copy of the target {quote(name)}"
        for name, y in zip(target_names, Y.T, strict=True)
        for j in _copies(X, y)
    ]
    if not pairs:
        return []
    more = f", and {len(pairs) - 5:,} more are copies too" if len(pairs) > 5 else ""
    return [
        f"Warning: the feature {'; '.join(pairs[:5])}{more}. The scores will be too good to be "
        "true, unless you list it in `drop`."
    ]


def _copies(X: Any, y: np.ndarray) -> list[int]:
    rows = np.flatnonzero(~np.isnan(y))
    if len(rows) < 10:
        return []
    order = rows[np.argpartition(y[rows], (_PROBE - 1, len(rows) - _PROBE))]
    probe = np.concatenate([order[:_PROBE], order[-_PROBE:]])
    # In sparse data there are so many rare features that one may well match a rare label.
    fewest = _PROBE if sparse.issparse(X) else _FEWEST
    if min(np.sum(y[probe] > y[probe].min()), np.sum(y[probe] < y[probe].max())) < fewest:
        return []
    sample = X[probe]
    columns = np.unique(sample.indices) if sparse.issparse(X) else np.arange(X.shape[1])
    columns = columns[_on_a_line(sample[:, columns], y[probe])]
    return [j for j in columns[:20].tolist() if _on_a_line(X[:, [j]][rows], y[rows])[0]]


def _on_a_line(block: Any, y: np.ndarray) -> np.ndarray:
    """Whether each column is a linear function of y, over most rows and wherever it is known."""
    block = block.toarray() if sparse.issparse(block) else block
    known = ~np.isnan(block)
    count = known.sum(axis=0)
    with np.errstate(all="ignore"):
        x, t = (
            np.where(
                known, values - np.sum(values * np.ones(block.shape), 0, where=known) / count, 0
            )
            for values in (block, y[:, None])
        )
        correlation = (x * t).sum(axis=0) / np.sqrt((x * x).sum(axis=0) * (t * t).sum(axis=0))
    return (np.abs(correlation) > 1 - 1e-9) & (2 * count > len(y))

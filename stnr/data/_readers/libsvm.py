"""LIBSVM files.

Written by hand because scikit-learn's reader knows no size header and names no line in errors.
"""

from __future__ import annotations

import re
from array import array
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile
from stnr.data._tables.table import Origin, Table, quote, side_by_side

_HEADER = re.compile(r"\s*(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})\s*")
_ROW = re.compile(r"[-+.,\deE \t]*?(?<![^\s])((qid|\d+):[-+.\w]+(\s+|$))+")


def looks_like(text: str) -> bool:
    lines = [line.partition("#")[0] for line in text[:200_000].split("\n", 20)[:20]]
    lines = [line[:200].rpartition(" ")[0] if len(line) > 200 else line for line in lines]
    rows = [line for line in lines if re.search(r"[^-+.,\deE\s]", line)]
    return bool(rows) and bool(_ROW.fullmatch(rows[0]))


@dataclass
class _Rows:
    labels: list[list[float]] = field(default_factory=list)
    values: array = field(default_factory=lambda: array("d"))
    columns: array = field(default_factory=lambda: array("i"))
    ends: list[int] = field(default_factory=lambda: [0])
    origins: list[Origin] = field(default_factory=list)
    declared: tuple[int, int] | None = None  # features and labels


def read(sources: list[InputFile], regression: bool) -> Table:
    """Read one file, or a training and a test file with one index base and one width.

    Names carry the index as it is written, so they mean the same in any other file.
    """
    rows = _Rows()
    for source in sources:
        _add_file(rows, source)
    name, n = sources[0].name, len(rows.labels)
    features, labels = rows.declared or (None, None)
    columns = np.array(rows.columns)
    indices = _span(name, "feature", columns, features)
    Y, target_names = _targets(name, rows.labels, labels, regression)
    _limits.check_theta(name, len(indices), len(target_names))
    X = sparse.csr_array((rows.values, columns - indices.start, rows.ends), (n, len(indices)))
    X.eliminate_zeros()
    table = Table(
        [f"f{index}" for index in indices] + target_names,
        side_by_side([X, Y]),
        rows.origins,
        targets=list(range(len(indices), len(indices) + len(target_names))),
        why_no_targets="no row has a label",
        separate_targets=True,
        named=False,
        open_ended=True,
        n_train=len(rows.origins[0].numbers) if len(sources) > 1 else None,
    )
    if table.n_train is not None:
        table.notices += _base_notices(rows, columns, table.n_train)
    single = all(len(row) == 1 for row in rows.labels)
    if single and not rows.declared and target_names != ["y1"] and max(rows.labels)[0] > 20:
        table.notices.append(
            "The targets were read as classes. If they are quantities, set `task` to 'regression'."
        )
    return table


def _base_notices(rows: _Rows, columns: np.ndarray, n_train: int) -> list[str]:
    """A notice if one half counts its features or labels from 0, and the other from 1."""
    labels = (rows.labels[:n_train], rows.labels[n_train:])
    indices = {
        "features": np.split(columns, [rows.ends[n_train]]),
        "labels": [np.array([label for row in half for label in row]) for half in labels],
    }
    return [
        f"The halves seem to count {what} from different bases: {rows.origins[zero].name} from 0 "
        f"and {rows.origins[one].name} from 1. If so, the scores are wrong: write both alike."
        for what, used in indices.items()
        for zero, one in ((0, 1), (1, 0))
        if _is_shifted(used[zero], used[one])
    ]


def _is_shifted(from_zero: np.ndarray, from_one: np.ndarray) -> bool:
    """Whether the second indices lack 0, and either end one later or should have had many a 0."""
    if not (from_zero.size and from_one.size) or from_zero.min() != 0 or from_one.min() < 1:
        return False
    expected_zeros = np.mean(from_zero == 0) * from_one.size
    return bool(from_one.max() == from_zero.max() + 1 or expected_zeros >= 7)


def _add_file(rows: _Rows, source: InputFile) -> None:
    source.check_values(":")
    lines = list(enumerate(source.text.removesuffix("\n").split("\n"), 1))
    lines = [(i, line.partition("#")[0]) for i, line in lines if not line.lstrip().startswith("#")]
    filled = [(i, line) for i, line in lines if line.strip()]
    if filled and (header := _HEADER.fullmatch(filled[0][1])):
        n, h, k = map(int, header.groups())
        _limits.check_shape(source.name, n, max(h, k))
        _limits.check_theta(source.name, h, k)
        if rows.declared not in (None, (h, k)):
            raise ValueError(f"{source.name}: its header differs from that of the training file")
        rows.declared = h, k
        # A row with neither labels nor features is blank. Only a header can tell that it is a row.
        lines = [(i, line) for i, line in lines if i > filled[0][0]]
        filled = lines if len(lines) == n else filled[1:]
        if len(filled) != n:
            raise ValueError(
                f"{source.name}: the header says {n:,} rows, but {len(filled):,} follow"
            )
    if not filled:
        raise ValueError(f"{source.name}: there are no rows")
    for number, line in filled:
        try:
            _add_row(rows, line)
        except ValueError as error:
            raise ValueError(f"{source.name}, line {number}: {error}") from None
    rows.origins.append(Origin(source.name, [number for number, _ in filled]))


def _add_row(rows: _Rows, line: str) -> None:
    tokens = line.split()
    first = next((i for i, token in enumerate(tokens) if ":" in token), len(tokens))
    written = " ".join(tokens[:first])
    if not re.fullmatch(r"[-+.\deE]*( ?, ?[-+.\deE]*)*", written):
        raise ValueError(f"{quote(written)} is not a list of label numbers separated by commas")
    labels = [float(label) for label in written.split(",") if label.strip()]
    columns, values = [], []
    for token in tokens[first:]:
        index, _, value = token.partition(":")
        if index == "qid":
            continue
        try:
            columns.append(int(index))
            values.append(float(value))
        except ValueError:
            raise ValueError(f"{quote(token)} is not index:value") from None
    if "_" in line or min(columns, default=0) < 0:
        raise ValueError("each entry must be index:value, with an index of 0 or more")
    if (widest := max(columns, default=0)) > _limits.MAX_COLUMNS:
        raise ValueError(f"index {widest:,} is past the limit of {_limits.MAX_COLUMNS:,} columns")
    if len(set(columns)) < len(columns):
        raise ValueError("the row gives one index twice")
    rows.labels.append(labels)
    rows.columns.extend(columns)
    rows.values.extend(values)
    rows.ends.append(len(rows.values))


def _span(name: str, what: str, used: np.ndarray, declared: int | None) -> range:
    """The indices that have a column. They start at 1 unless a 0 or a header says otherwise."""
    low, high = (int(used.min()), int(used.max())) if used.size else (1, 0)
    if declared is None:
        _limits.check_shape(name, 0, high)
        return range(min(low, 1), high + 1)
    start = int(low > 0 and high == declared)
    if high >= start + declared:
        raise ValueError(
            f"{name}: {what} {high:,} is past the {declared:,} that the header declares"
        )
    return range(start, start + declared)


def _targets(
    name: str, labels: list[list[float]], declared: int | None, regression: bool
) -> tuple[np.ndarray, list[str]]:
    flat = np.array([label for row in labels for label in row])
    counts = np.array([len(row) for row in labels])
    if not np.isfinite(flat).all():
        raise ValueError(f"{name}: a label is infinite")
    if flat.size and (regression or np.any((flat < 0) | (flat % 1 != 0))):
        if counts.min() != counts.max():
            raise ValueError(
                f"{name}: rows have different numbers of targets, so these must be label numbers "
                "(0, 1, 2, …) and not real values"
            )
        return flat.reshape(len(labels), -1), [f"y{j + 1}" for j in range(counts[0])]
    indices = _span(name, "label", flat, declared)
    cells = np.repeat(np.arange(len(labels)), counts), flat.astype(int) - indices.start
    Y = sparse.csr_array((np.ones(len(flat)), cells), shape=(len(labels), len(indices)))
    if declared is None and len(indices) > 10 * len(used := np.unique(flat).astype(int)) + 100:
        return Y[:, used - indices.start].sign(), [f"label{index}" for index in used]  # years, say
    return Y.sign(), [f"label{index}" for index in indices]

"""Stata's files through pandas, and SPSS's through pyreadstat."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile, require
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.cell_text import is_number, truth
from stnr.data._tables.choose import folded
from stnr.data._tables.table import Table, listing

Labels = Mapping[str, Mapping[Any, str]]  # by column, the words that stand for its codes

_BLOCK = 2**22  # cells read between two checks of the size


def read_stata(file: InputFile, options: ReadOptions) -> Table:
    with file.guarded("not a readable Stata file"), warnings.catch_warnings(action="ignore"):
        frame, labels = _stata(file)
    return _table(file, frame, labels, options)


def _stata(file: InputFile) -> tuple[Any, Labels]:
    import pandas as pd

    def reader(**options: Any) -> Any:
        return pd.read_stata(io.BytesIO(file.data), iterator=True, **options)

    with reader() as stored:
        width = len(stored.variable_labels())
        has_labels = bool(stored.value_labels())
    blocks, rows = [], 0
    with reader(convert_categoricals=False, chunksize=1 + _BLOCK // width) as stored:
        for block in stored:
            _limits.check_shape(file.name, rows := rows + len(block), width, dense=True)
            blocks.append(block)
    frame = pd.concat(blocks, ignore_index=True)
    return frame, _stata_labels(file, frame) if has_labels else {}


def _stata_labels(file: InputFile, frame: Any) -> Labels:
    """pandas tells which labels a column has only by applying them."""
    import pandas as pd

    try:
        worded = pd.read_stata(io.BytesIO(file.data), order_categoricals=False)
    except ValueError:
        file.notices.append("Two codes share a label, so all codes were read as numbers.")
        return {}
    return {
        name: {
            code: word
            for code, word in zip(frame[name], column, strict=True)
            if isinstance(word, str)
        }
        for name, column in worded.select_dtypes("category").items()
    }


def read_spss(file: InputFile, options: ReadOptions) -> Table:
    require(file.name, "SPSS files", "pyreadstat", "spss")
    import pyreadstat

    with file.guarded("not a readable SPSS file"):
        _, about = pyreadstat.read_sav(io.BytesIO(file.data), metadataonly=True)
        width = len(about.column_names)
        _limits.check_shape(file.name, about.number_rows or 0, width, dense=True)
        # A file need not say how many rows it has. One too many shows that it is past a limit.
        most = min(_limits.MAX_ROWS, _limits.MAX_CELLS // width) + 1
        frame, about = pyreadstat.read_sav(
            io.BytesIO(file.data), encoding=options.encoding, row_limit=about.number_rows or most
        )
        _limits.check_shape(file.name, len(frame), width, dense=True)
    return _table(file, frame, about.variable_value_labels, options)


def _table(file: InputFile, frame: Any, labels: Labels, options: ReadOptions) -> Table:
    import pandas as pd

    from stnr.data._readers import frames

    partly, worded = [], {}
    for name, words in labels.items():
        codes = sorted(set(frame[name].dropna()) - {""})
        found = [words.get(code) for code in codes]
        if _is_worded(name, found, options):
            levels = {code: words.get(code, str(code).removesuffix(".0")) for code in codes}
            order = list(dict.fromkeys(levels.values()))
            worded[name] = pd.Series(pd.Categorical(frame[name].map(levels), order))
        elif None in found and any(found) and options.purpose != "predict":
            partly.append(name)
    table = frames.read(frames.with_columns(frame, worded), file.name, options=options)
    table.codes = set(labels) - set(worded)
    if partly:
        table.notices.append(
            f"Only some values of {listing(partly)} have labels, so the numbers were read. Check "
            "that none of them, such as 99, stands for a missing answer."
        )
    return table


def _is_worded(name: str, labels: list[str | None], options: ReadOptions) -> bool:
    """Whether to read labels or codes: labels if each code has its own, and as in training."""
    expected, known = options.expected.get(folded(name)), list(filter(None, labels))
    if isinstance(expected, frozenset):
        return not expected.isdisjoint(map(folded, known)) or not any(map(is_number, expected))
    if expected in ("numbers", "codes"):  # A yes or a no was trained on as 1 or 0.
        return expected == "numbers" and any(truth(label) is not None for label in known)
    is_scale = options.roles.task == "regression" and _is_target(name, options)
    return len(set(known)) == len(labels) and not is_scale


def _is_target(name: str, options: ReadOptions) -> bool:
    """With `task` set to regression, a labelled scale among the targets is read as its numbers."""
    return any(fnmatchcase(folded(name), folded(each)) for each in options.roles.names("targets"))

"""Files to Datasets, and files to the features of a fitted model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from stnr.data import _limits
from stnr.data._dataset import Dataset
from stnr.data._readers import formats
from stnr.data._tables import column_kinds
from stnr.data._tables.choose import Columns, choose_option, choose_targets
from stnr.data._tables.features import code_features, match_features
from stnr.data._tables.table import Table, listing
from stnr.data._tables.targets import Task, code_targets


def load(
    path: Any,
    targets: Columns | None = None,
    *,
    test: Any = None,
    xml: Any = None,
    task: Task | None = None,
    drop: Columns | None = None,
    nominal: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    max_bytes: int | None = None,
) -> Dataset:
    """Read a data file: ARFF, LIBSVM, CSV, TSV, xlsx, MATLAB, npz or R, compressed or not.

    The format is told from the content. Whatever was dropped, recoded or assumed is listed in
    the result's `notices`.

    Parameters
    ----------
    path : path, file-like object or DataFrame
        A file-like object is read from its start, and leads to no other file being opened.
    targets : list of str, str or int, optional
        Column names or patterns such as ``"label*"``, in a list or separated by commas; or 6 for
        the first six columns and -6 for the last six, not counting an index column. Needed
        unless the file says which columns are targets.
    test : path, file-like object or DataFrame, optional
        The test half of a pair. Its rows follow the first `n_train`, with the same coding.
    xml : path or file-like object, optional
        Mulan's list of labels. By default it is looked for beside an ARFF path.
    task : {"labels", "regression"}, optional
        By default targets are labels if they all look like labels. "labels" also turns a single
        column of class numbers into one label per class.
    drop, nominal : as `targets`, optional
        Columns to leave out, and columns to treat as categories whatever they hold.
    encoding : str, optional
        By default UTF-8 or what a byte-order mark says, and failing that a guess, with a notice.
    decimal : {".", ","}, optional
        The decimal mark, for tables whose numbers do not show it.
    header : bool, optional
        Whether a table has a row of column names, if that is misjudged.
    sheet : str, optional
        The sheet of a workbook. By default the fullest.
    max_bytes : int, optional
        The largest size to accept after decompression: by default 1 GiB, and 8 GiB for R files.

    Returns
    -------
    Dataset
        X is sparse if the file is. Missing values are NaN.

    Raises
    ------
    TargetsError
        If the targets are unknown. It lists the columns.
    ValueError
        If the content is damaged, ambiguous or past a limit.
    OSError
        If the file cannot be opened.
    """
    options = formats.Options(
        encoding, decimal, header, sheet, max_bytes, xml, task == "regression"
    )
    table, name = formats.read([path] if test is None else [path, test], options)
    dropped = choose_option(table, "drop", drop)
    table.kept = choose_option(table, "nominal", nominal)
    table.nominal |= table.kept
    chosen = choose_targets(table, targets, dropped)
    others = _other_labels(table, chosen, dropped)
    taken = dropped | set(chosen) | others
    features = [j for j in range(len(table.names)) if j not in taken]
    _limits.check_theta(table.source, len(features), len(chosen))
    Y, target_names = code_targets(table, chosen, task)
    X, feature_names, categories = code_features(table, features)
    _limits.check_theta(table.source, len(feature_names), len(target_names))
    return Dataset(
        X,
        Y,
        feature_names=feature_names,
        target_names=target_names,
        task=task,
        name=name,
        notices=table.notices,
        categories=categories,
        n_train=table.n_train,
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


class Features(NamedTuple):
    """What `load_features` returns.

    Attributes
    ----------
    X : ndarray or CSR array of shape (n, h)
    notices : list of str
    ids : dict of str to list of str
        The file's identifier columns, to tell its rows apart in the output.
    """

    X: Any
    notices: list[str]
    ids: dict[str, list[str]]


def load_features(
    path: Any,
    feature_names: Sequence[str],
    categories: Mapping[str, Sequence[str]] | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    max_bytes: int | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Features:
    """Read new rows, with or without targets, as the features of an earlier Dataset.

    Columns are matched by name and others are ignored. Columns without names are matched by
    position. A level that the earlier data lacked gets all-zero indicators, with a notice.

    Parameters
    ----------
    path : path, file-like object or DataFrame
    feature_names, categories
        Those of the earlier Dataset.
    encoding, decimal, header, sheet, max_bytes : optional
        As for `load`.

    Returns
    -------
    Features
    """
    table, _ = formats.read([path], formats.Options(encoding, decimal, header, sheet, max_bytes))
    known = {*feature_names, *(categories or ()), *(table.names[j] for j in table.targets or ())}
    ids = {
        name: _as_text(table, j)
        for j, name in enumerate(table.names)
        if name not in known
        and (column_kinds.has_id_name(name) or column_kinds.why_unusable(table, j) == "identifiers")
    }
    X = match_features(table, list(feature_names), categories or {}, set(ids))
    return Features(X, table.notices, ids)


def _as_text(table: Table, j: int) -> list[str]:
    codes, levels = table.text(j)
    return ["" if np.isnan(code) else levels[int(code)] for code in codes]

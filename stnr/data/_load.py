"""Files to Datasets, and files to the features of a fitted model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from stnr.data import _limits
from stnr.data._dataset import Dataset
from stnr.data._readers.options import Expected, ReadOptions
from stnr.data._readers.source import Source
from stnr.data._tables import exposure as exposures
from stnr.data._tables import keys, new_rows, suspicions, turning
from stnr.data._tables.choose import Columns, folded
from stnr.data._tables.features import CodedFeatures, code_features, remember_spelling
from stnr.data._tables.reading import Reading
from stnr.data._tables.respelling import r_name
from stnr.data._tables.roles import SPELT, Roles
from stnr.data._tables.samples import Samples, from_one_table, from_two_tables
from stnr.data._tables.table import Table
from stnr.data._tables.targets import Task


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
    text: Columns | None = None,
    targets_from: Any = None,
    key: Columns | None = None,
    by: str | None = None,
    groups: str | None = None,
    features: Columns | None = None,
    covariates: Columns | None = None,
    exposure: str | None = None,
    absent: float | None = None,
    transpose: bool | None = None,
) -> Dataset:
    """Read a data file: CSV, Excel, Parquet, Feather, ARFF, LIBSVM, MATLAB, npz, R, Stata or SPSS.

    The format and any compression are told from the content. Whatever was dropped, recoded or
    assumed is listed in the result's `notices`.

    Parameters
    ----------
    path : path, file-like object or DataFrame
        A file-like object is read from its start, and leads to no other file being opened.
    targets : list of str, str or int, optional
        Column names or patterns such as ``"label*"``, in a list or separated by commas; or 6 for
        the first six columns and -6 for the last six, not counting identifiers. A name may
        also be that of a sheet, an array or a table of an R list. Needed
        unless the file says which columns are targets, or `targets_from` is given.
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
    text : as `targets`, optional
        Columns to use as counts of words or, if they have no spaces, of short character pieces.
        Where no other feature is left, text columns are used without this.
    targets_from : path, file-like object or DataFrame, optional
        A second file that holds the targets: by default all of its columns but identifiers.
    key : as `targets`, optional
        The columns that identify a sample, in both files or in a long table. By default the
        identifier that the files share. ``"CID=Stimulus"`` joins columns of different names.
    by : str, optional
        In a long table, with one row for each measurement, the column that says what was
        measured. Each of its values becomes a target, and repeats are averaged.
    groups : str, optional
        A column, such as the patient, whose rows must stay on one side of every split. It
        becomes `Dataset.groups` and is no feature.
    features : as `targets`, optional
        The columns to predict from. By default all that have no other role.
    covariates : as `targets`, optional
        Features, such as sex or batch, that `stnr.fit` adjusts for and never penalises.
    exposure : str, optional
        For counts, the column of effort, time or size. Its logarithm is the offset in
        `stnr.fit`, and new rows need the column too.
    absent : float, optional
        In a long table, what a measurement with no row stands for, such as 0 for a species that
        was not seen. By default it is missing.
    transpose : bool, optional
        Whether each column of the file is a sample. By default only if its header matches the keys
        of the other file.

    Returns
    -------
    Dataset
        X is sparse if the file is, or if it has text features. Missing values are NaN.

    Raises
    ------
    TargetsError
        If the targets are unknown. It lists the columns.
    ValueError
        If the content is damaged, ambiguous or past a limit.
    OSError
        If the file cannot be opened.
    """
    if absent is not None and (by is None or not isinstance(absent, Real) or np.isinf(absent)):
        raise ValueError("`absent` takes a number, and is for a long table: set `by` too")
    if exposure is not None:
        task = task or "regression"  # Counts that happen to be 0 or 1 are still counts.
    roles = Roles(
        targets, task, drop, nominal, text, key, by, groups, features, covariates, exposure, absent
    )
    options = ReadOptions(encoding, decimal, header, sheet, max_bytes, xml, transpose, roles)
    options = replace(options, verbatim=frozenset(map(folded, roles.names(*SPELT))))
    files = [path] if test is None else [path, test]
    if targets_from is None:
        source = Source(files, replace(options, purpose="fit" if by is None else "long"))
        table = source.table()
        other, table.long = table.long, None
    else:
        source, table, other = _two_files(files, targets_from, replace(options, purpose="join"))
    samples = (
        from_one_table(table, roles) if other is None else from_two_tables(table, other, roles)
    )
    return _dataset(samples, source.name, roles)


def _two_files(files: list[Any], targets: Any, options: ReadOptions) -> tuple[Source, Table, Table]:
    """Both tables, either of them turned if its header is the other's keys."""
    roles = options.roles
    first = Source(files, replace(options, roles=replace(roles, targets=None, by=None)))
    alone = replace(options, sheet=None, xml=None, transpose=None)
    second = Source([targets], replace(alone, roles=replace(roles, features=[])))
    table, other = first.first(), second.first()
    if options.transpose is not False and not keys.shares_identifier(table, other, roles.key):
        if not options.transpose and (name := turning.header_key(table, other, options.verbatim)):
            first.turn(name)
        elif name := turning.header_key(other, table, options.verbatim):
            second.turn(name)
    del table, other
    return first, first.table(), second.table()


def _dataset(samples: Samples, name: str, roles: Roles) -> Dataset:
    table, uses, targets = samples.table, samples.uses, samples.targets
    if uses.exposure:
        rows = exposures.exposed_rows(table, uses.exposure[0], targets.Y)
        table, targets.Y = table.take(rows), targets.Y[rows]
    _limits.check_theta(table.source, len(uses.features), len(targets.names))
    coded = code_features(table, uses.features, uses.texts)
    _limits.check_theta(table.source, len(coded.names), len(targets.names))
    identifiers = coded.reading.identifiers + [table.names[j] for j in uses.identifiers]
    coded.reading.identifiers = list(dict.fromkeys(identifiers))
    if len(table.tables) > 1 and (table.borrowed or not table.separate_targets):
        used = {*coded.spans, *uses.exposure}
        parts = {name: part for name, part in table.parts.items() if name in table.tables}
        widths = {name: len(columns) for name, columns in parts.items() if used & set(columns)}
        coded.reading.tables = widths
        coded.reading.turned = [name for name in table.turned if name in widths]
    if uses.exposure:
        alone = len(uses.exposure) == 1
        coded.reading.exposure = table.names[uses.exposure[0]] if alone else roles.exposure
        remember_spelling(table, uses.exposure[0], coded.reading)
    groups = None if uses.groups is None else _groups(table, uses.groups)
    copies = suspicions.copied_targets(coded.X, targets.Y, coded.names, targets.names)
    data = Dataset(
        coded.X,
        targets.Y,
        feature_names=coded.names,
        target_names=targets.names,
        task=roles.task,
        name=name,
        notices=table.notices + copies,
        categories=coded.categories,
        n_train=table.n_train,
        text_features=coded.text_features,
        groups=groups,
        reading=coded.reading.as_json(),
        classes=targets.classes,
    )
    data._texts, data._covariates = coded.texts, _covariates(table, uses.covariates, coded)
    named = set(coded.reading.identifiers) - {roles.by}
    data._ids = {name: table.cells(j) for j, name in enumerate(table.names) if name in named}
    if uses.exposure:
        data._offset = exposures.as_offset(exposures.read_exposure(table, uses.exposure[0]))
    return data


def _covariates(table: Table, columns: set[int], coded: CodedFeatures) -> tuple[int, ...]:
    """Their columns of X: all the indicators of a category."""
    for j in sorted(columns - table.row_labels):
        if j not in coded.spans or table.names[j] in coded.texts:
            raise ValueError(
                f"{table.source}: {table.names[j]!r} cannot be among the `covariates`, since it is "
                "dropped or holds identifiers, dates or text. If it holds categories, list it in "
                "`nominal` too"
            )
    return tuple(sorted(i for j in columns for i in coded.spans.get(j, ())))


def _groups(table: Table, j: int) -> np.ndarray:
    codes, levels = table.text(j)
    if (blank := np.isnan(codes)).any():
        table.notices.append(
            f"{blank.sum():,} rows have no {table.names[j]!r}, so each is a group of its own."
        )
    return np.where(blank, len(levels) + np.arange(len(codes)), codes)


class _Fields(NamedTuple):
    X: Any
    notices: list[str]
    ids: dict[str, list[str]]


class Features(_Fields):
    """What `load_features` returns.

    Attributes
    ----------
    X : ndarray or CSR array of shape (n, h)
    notices : list of str
    ids : dict of str to list of str
        The file's identifier and name columns as written, to tell its rows apart in the output.
    """

    # The logarithm of each row's exposure. It is no field, since programs unpack exactly three.
    _offset: np.ndarray | None = None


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
    transpose: bool | None = None,
) -> Features:
    """Read new rows, with or without targets, as the features of an earlier Dataset.

    Columns are matched by name and others are ignored. Columns without names are matched by
    position. A level that the earlier data lacked gets all-zero indicators, with a notice.
    X has a row for each row of the file, even for one whose cells are all empty.

    Parameters
    ----------
    path : path, file-like object or DataFrame
    feature_names, categories
        Those of the earlier Dataset.
    encoding, decimal, header, sheet, max_bytes : optional
        As for `load`.
    reading : dict, optional
        That of the earlier Dataset. Text features need it, and it settles what ``5.200`` means.
    transpose : bool, optional
        Whether each column is a sample. By default, if the first column names the features.

    Returns
    -------
    Features
    """
    habits, categories = Reading.from_json(reading), categories or {}
    needed = list(new_rows.source_columns(feature_names, categories, habits))
    columns = [*needed, *filter(None, [habits.exposure])]
    expected: dict[str, Expected] = dict.fromkeys(columns, "numbers")
    expected |= dict.fromkeys(habits.vocabularies, "text")
    expected |= {name: frozenset(map(folded, levels)) for name, levels in categories.items()}
    expected |= dict.fromkeys(habits.codes, "codes")
    spelt = [*categories, *habits.vocabularies, *habits.identifiers]
    options = replace(
        ReadOptions(encoding, decimal, header, sheet, max_bytes, None, transpose),
        roles=Roles(features=[*habits.tables, *columns] if habits.tables and not sheet else None),
        purpose="predict",
        verbatim=frozenset(map(folded, [*spelt, *map(r_name, spelt)])),
        expected={folded(name): kind for name, kind in expected.items()},
        widths=habits.tables,
        turned=habits.turned,
        only_column=columns[0] if len(columns) == 1 else None,
        likely_encoding=habits.encoding,
        version=habits.version,
    )
    source = Source([path], options)
    if transpose is None and turning.lies_turned(source.first(), needed):
        source.turn()
    table = source.table()
    new_rows.restore_header(table, columns)
    offset, exposed = new_rows.offset(table, habits)
    ids = new_rows.identifiers(table, [*needed, *exposed], habits)
    X = new_rows.match_features(table, list(feature_names), categories, habits, {*ids, *exposed})
    features = Features(X, table.notices, ids)
    features._offset = offset
    return features

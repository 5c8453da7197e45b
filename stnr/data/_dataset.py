"""The Dataset: features, targets, their names, and what happened while reading them."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from stnr._console import for_console
from stnr.data._tables import lists, text
from stnr.data._tables.features import code_features
from stnr.data._tables.reading import Reading
from stnr.data._tables.table import Table
from stnr.data._tables.targets import CodedTargets, Task, code_targets, is_label


class Dataset:
    """Features and targets with their names, checked once and ready to fit.

    Parameters
    ----------
    X : array, sparse matrix or DataFrame of shape (n, h)
        NaN marks a missing value. Text and categorical columns become indicator columns.
    Y : array, sparse matrix, Series or DataFrame of shape (n, k) or (n,)
        Labels (0/1, ±1, yes/no), real targets, or a column of class names or tags.
    feature_names, target_names : sequence of str, optional
        A DataFrame's columns by default, otherwise ``x1, x2, …`` and ``y1, y2, …``.
    task : {"labels", "regression"}, optional
        By default "labels" if Y holds only labels. "labels" also turns a 1-D Y of class numbers
        into one label per class.
    name, credit, notices, categories, n_train, true_theta, image_shape, text_features : optional
    groups, reading, classes : optional
        See the attributes.

    Attributes
    ----------
    X : ndarray or CSR array of shape (n, h)
    Y : ndarray of shape (n, k)
        0/1 for labels. NaN marks a missing target.
    feature_names, target_names : list of str
    classes : ndarray of shape (k,) or None
        If Y came from one column of classes, the class that each target stands for.
    task : {"labels", "regression"}
    name, credit : str
        What to call the data, and whom to cite for it.
    notices : list of str
        What was dropped, recoded or assumed while reading, in plain text.
    categories : dict of str to list of str
        The levels of each nominal column. They appear in X as ``column=level``.
    n_train : int or None
        For a train and test pair, how many of the first rows are the training half.
    true_theta : ndarray of shape (h, k) or None
        The coefficients that generated planted data.
    image_shape : (int, int) or None
        The height and width that make a row of X an image.
    text_features : dict of str to range
        For each text column, the columns of X that count its terms, named ``column:term``.
    groups : ndarray of shape (n,) or None
        A number for each row. Rows that share one belong on the same side of every split.
    reading : dict
        How the columns were read, as plain JSON: decimal marks, vocabularies and the like.
        `load_features` takes it to read new rows in the same way.
    """

    # Set by `load`. They are class attributes so that a Dataset pickled without them still works.
    _covariates: tuple[int, ...] = ()  # the columns of X that no penalty touches
    _offset: np.ndarray | None = None  # the logarithm of each row's exposure
    _texts: Mapping[str, text.Cells] = MappingProxyType({})  # the cells behind `text_features`
    _ids: Mapping[str, list[str]] = MappingProxyType({})  # each row's identifiers, by column

    def __init__(
        self,
        X: Any,
        Y: Any,
        *,
        feature_names: Iterable[str] | None = None,
        target_names: Iterable[str] | None = None,
        task: Task | None = None,
        name: str = "data",
        credit: str = "",
        notices: Iterable[str] = (),
        categories: Mapping[str, Sequence[str]] | None = None,
        n_train: int | None = None,
        true_theta: np.ndarray | None = None,
        image_shape: tuple[int, int] | None = None,
        text_features: Mapping[str, range] | None = None,
        groups: Any = None,
        reading: Mapping[str, Any] | None = None,
        classes: Any = None,
    ) -> None:
        if task not in (None, "labels", "regression"):
            raise ValueError(f"task must be 'labels' or 'regression', not {task!r}")
        notices = [*notices, *_index_notices(X, Y)]
        if _needs_coding(X, "X"):
            table = _table(X, "X", feature_names)
            coded = code_features(table, list(range(len(table.names))))
            X, feature_names, notices = coded.X, coded.names, notices + table.notices
            categories = {**(categories or {}), **coded.categories}
            text_features = text_features or coded.text_features
            reading = reading or coded.reading.as_json()
            self._texts = coded.texts
        if _needs_coding(Y, "Y") or (task == "labels" and _is_classes(Y)):
            table = _table(Y, "Y", target_names, task == "labels")
            targets = code_targets(table, list(range(len(table.names))), task)
            classes = None if targets.classes is None else _as_given(targets, Y)
            Y, target_names, notices = targets.Y, targets.names, notices + table.notices
        self.classes = None if classes is None else np.asarray(classes)
        self.X = _matrix(X, "X")
        Y = _matrix(Y, "Y")
        self.Y, self.task = _targets(Y.toarray() if sparse.issparse(Y) else Y, task)
        if self.X.shape[0] != len(self.Y):
            raise ValueError(f"X has {self.X.shape[0]} rows but Y has {len(self.Y)}")
        self.feature_names = _names(feature_names, self.X.shape[1], "feature_names", "x")
        self.target_names = _names(target_names, self.Y.shape[1], "target_names", "y")
        self.name, self.credit = name, credit
        self.notices = list(dict.fromkeys(notices + _missing_notices(self)))
        self.categories = {key: list(levels) for key, levels in (categories or {}).items()}
        self.n_train, self.true_theta, self.image_shape = n_train, true_theta, image_shape
        self.text_features, self.reading = dict(text_features or {}), dict(reading or {})
        self.groups = None if groups is None else _group_numbers(groups, len(self.Y))

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of rows, features and targets."""
        return self.X.shape[0], self.X.shape[1], self.Y.shape[1]

    @property
    def n_missing(self) -> tuple[int, int]:
        """The numbers of missing values in X and in Y."""
        values = self.X.data if sparse.issparse(self.X) else self.X
        return int(np.isnan(values).sum()), int(np.isnan(self.Y).sum())

    def drop_missing_targets(self) -> Dataset:
        """Return the rows that have every target, with a notice if any were left out."""
        keep = ~np.isnan(self.Y).any(axis=1)
        if keep.all():
            return self
        if not keep.any():
            raise ValueError(f"{self.name}: every row lacks at least one target")
        kept = copy.copy(self)
        kept.X, kept.Y = self.X[np.flatnonzero(keep)], self.Y[keep]
        kept.groups = None if self.groups is None else self.groups[keep]
        kept._offset = None if self._offset is None else self._offset[keep]
        kept._texts = {name: (codes[keep], cells) for name, (codes, cells) in self._texts.items()}
        kept._ids = {name: list(compress(cells, keep)) for name, cells in self._ids.items()}
        kept.n_train = None if self.n_train is None else int(keep[: self.n_train].sum())
        notice = f"Left out {(~keep).sum():,} of {len(keep):,} rows because they lack a target."
        kept.notices = [*self.notices, notice]
        return kept

    def _with_vocabulary_of(self, rows: np.ndarray) -> Dataset:
        """The same rows, with each text column's terms chosen from `rows` alone.

        The columns of X change with the terms. Without text, this is the Dataset itself.
        """
        if not self._texts:
            return self
        counts, reading = text.relearn(
            self.name, self._texts, rows, Reading.from_json(self.reading)
        )
        data, blocks, names, done = copy.copy(self), [], list[str](), 0
        data.text_features = {}
        for name, block in counts.items():
            old = self.text_features[name]
            blocks += [self.X[:, done : old.start], block]
            names += self.feature_names[done : old.start]
            data.text_features[name] = range(len(names), len(names) + block.shape[1])
            names += text.term_names(name, reading)
            done = old.stop
        data.X = _matrix(sparse.hstack([*blocks, self.X[:, done:]], format="csr"), "X")
        data.feature_names, data.reading = names + self.feature_names[done:], reading.as_json()
        position = {name: j for j, name in enumerate(data.feature_names)}
        data._covariates = tuple(position[self.feature_names[j]] for j in self._covariates)
        return data

    def __repr__(self) -> str:
        n, h, k = self.shape
        kind = "labels" if self.task == "labels" else "real targets"
        storage = "sparse " if sparse.issparse(self.X) else ""
        summary = f"{n} rows x {h} {storage}features -> {k} {kind}"
        if self.task == "labels":
            summary += f", {np.nansum(self.Y) / n:.2f} per row"
        return for_console("\n  ".join([f"<Dataset {self.name!r}: {summary}>", *self.notices]))


def _needs_coding(values: Any, what: str) -> bool:
    """Whether the values have names or text, or are anything else but plain numbers."""
    if sparse.issparse(values):
        return False
    if hasattr(values, "iloc") or hasattr(values, "columns"):
        return True
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length") from None
    return array.dtype.kind not in "biufc" and array.ndim in (1, 2)


def _is_classes(Y: Any) -> bool:
    return not sparse.issparse(Y) and np.ndim(Y) == 1 and not is_label(np.asarray(Y, dtype=float))


def _as_given(targets: CodedTargets, Y: Any) -> np.ndarray:
    """The classes in the type that the caller used, so that "1" stays text and 1 a number."""
    given = {str(value): value for value in np.asarray(Y, dtype=object).ravel()}
    fallbacks = zip(targets.names, np.asarray(targets.classes).tolist(), strict=True)
    return np.array([given.get(name, fallback) for name, fallback in fallbacks])


def _table(values: Any, what: str, names: Iterable[str] | None, are_labels: bool = False) -> Table:
    from stnr.data._readers import frames

    table = frames.read(values, what, what.lower())
    table = lists.spread(table, labels=range(len(table.names)) if are_labels else ())
    if names is not None:
        option = "feature_names" if what == "X" else "target_names"
        table.names = _names(names, len(table.names), option, "")
    # Whoever passes X has already chosen its columns, so every numeric one stays.
    table.kept = {j for j in range(len(table.names)) if j not in table.levels}
    return table


def _index_notices(X: Any, Y: Any) -> list[str]:
    if hasattr(X, "iloc") and hasattr(Y, "iloc") and not X.index.equals(Y.index):
        return ["X and Y have different indexes. Their rows were paired by position."]
    return []


def _missing_notices(data: Dataset) -> list[str]:
    return [
        f"{count:,} {what} {'value is' if count == 1 else 'values are'} missing."
        for count, what in zip(data.n_missing, ("feature", "target"), strict=True)
        if count
    ]


def _matrix(values: Any, what: str) -> Any:
    if np.iscomplexobj(values):
        raise ValueError(f"{what} must hold real numbers, not complex ones")
    if sparse.issparse(values):
        matrix = sparse.csr_array(values, dtype=float)
        if matrix.indices.dtype != np.int32 and max(matrix.nnz, *matrix.shape) < 2**31:
            # Parts of scikit-learn accept only 32-bit indices.
            parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
            matrix = sparse.csr_array(parts, shape=matrix.shape)
    else:
        try:
            matrix = np.asarray(values, dtype=float)
            if np.ma.is_masked(values):
                matrix = np.where(values.mask, np.nan, matrix)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{what} must hold numbers: {error}") from None
        if (missing := np.isnan(matrix)).any():
            # R's NA is a NaN of the kind that makes numpy warn at every sum.
            matrix = np.where(missing, np.nan, matrix)
    if matrix.ndim == 1 and what == "Y":
        matrix = matrix.reshape(-1, 1)
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(f"{what} must have rows and columns, but its shape is {matrix.shape}")
    if np.isinf(matrix.data if sparse.issparse(matrix) else matrix).any():
        raise ValueError(f"{what} contains infinity")
    return matrix


def _targets(Y: np.ndarray, task: Task | None) -> tuple[np.ndarray, Task]:
    if task != "regression" and is_label(Y).all():
        return np.maximum(Y, 0), "labels"
    if task == "labels":
        raise ValueError("labels must be 0/1 or ±1")
    return Y, "regression"


def _group_numbers(groups: Any, n: int) -> np.ndarray:
    groups = np.asarray(groups)
    if groups.shape != (n,):
        raise ValueError(f"groups must have one value for each of {n} rows, not {groups.shape}")
    comparable = groups.astype(str) if groups.dtype == object else groups
    return np.unique(comparable, return_inverse=True)[1]


def _names(names: Iterable[str] | None, count: int, what: str, prefix: str) -> list[str]:
    if names is None:
        return [f"{prefix}{j + 1}" for j in range(count)]
    names = [str(name) for name in names]
    if len(names) != count:
        raise ValueError(f"{what} has {len(names)} names for {count} columns")
    if len(set(names)) < count:
        raise ValueError(f"{what} repeats {Counter(names).most_common(1)[0][0]!r}")
    return names

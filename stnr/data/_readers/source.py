"""A file or a pair of halves, opened once and read as often as it takes to understand it."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from stnr.data._readers import formats, libsvm
from stnr.data._readers.input_file import InputFile
from stnr.data._readers.options import ReadOptions
from stnr.data._tables import lists, turning
from stnr.data._tables.choose import choose_option, folded
from stnr.data._tables.halves import stack
from stnr.data._tables.roles import SPELT
from stnr.data._tables.table import Table, has_fractions


class Source:
    """Each of the files may also be a DataFrame."""

    def __init__(self, files: list[Any], options: ReadOptions) -> None:
        self.options = options
        self._xml = None if options.xml is None else InputFile(options.xml, options.max_bytes)
        self._files = [self._open(file) for file in files]
        self._tables: dict[int, Table] = {}
        first = self._files[0]
        self.name = first.stem if isinstance(first, InputFile) else "data"
        if len(files) > 1:
            self.name = re.sub(r"(?i)[-_.]train(ing)?$", "", self.name)

    def _open(self, file: Any) -> Any:
        if hasattr(file, "iloc") or hasattr(file, "get_columns"):
            return file
        source, xml = formats.opened(file, self.options)
        self._xml = self._xml or xml
        return source

    def first(self) -> Table:
        """The first file alone, to see how it lies."""
        return self._half(0)

    def turn(self, sample_column: str = "sample") -> None:
        """Take the columns as samples from now on."""
        self._change(transpose=True, sample_column=sample_column)

    def table(self) -> Table:
        """All the rows, with codes as they are spelt and lists of numbers as columns."""
        table = self._stacked()
        if lost := _lost_spellings(table, self.options):
            self._change(verbatim=self.options.verbatim | lost)
            table = self._stacked()
        whole = {j for j in table.levels if self.options.is_verbatim(table.names[j])}
        are_labels = self.options.roles.task == "labels"
        table = lists.spread(
            table, whole, _columns(table, "targets", self.options) if are_labels else ()
        )
        files = [file for file in self._files if isinstance(file, InputFile)]
        table.notices[:0] = dict.fromkeys(notice for file in files for notice in file.notices)
        table.encoding = files[0].code_page if files else None
        self._tables.clear()
        return table

    def _change(self, **options: Any) -> None:
        self.options = replace(self.options, **options)
        self._tables.clear()

    def _stacked(self) -> Table:
        if len(self._files) == 1:
            return self._half(0)
        if all(isinstance(f, InputFile) and formats.kind(f) == "libsvm" for f in self._files):
            return libsvm.read(self._files, self.options.roles.task == "regression")
        return stack(self._half(0), self._half(1))

    def _half(self, i: int) -> Table:
        if i not in self._tables:
            file, options = self._files[i], self.options

            def read(verbatim: frozenset[str]) -> Table:
                return self._read(file, replace(options, verbatim=verbatim))

            if options.transpose:
                self._tables[i] = turning.read_turned(read, options.sample_column, options.verbatim)
            else:
                self._tables[i] = read(options.verbatim)
        return self._tables[i]

    def _read(self, file: Any, options: ReadOptions) -> Table:
        if isinstance(file, InputFile):
            return formats.read(file, options, self._xml)
        from stnr.data._readers import frames

        with_index = options.purpose == "join" or bool(options.transpose)
        name = "the targets' DataFrame" if options.roles.features == [] else "the DataFrame"
        return frames.read(file, name, with_index=with_index, options=options)


def _lost_spellings(table: Table, options: ReadOptions) -> frozenset[str]:
    """Columns of codes that were read as numbers, since a pattern or a count chose them."""
    columns = {j for role in SPELT for j in _columns(table, role, options)}
    if options.roles.task == "labels" and len(found := _columns(table, "targets", options)) == 1:
        classes = table.column(min(found))
        columns |= found if np.any(classes > 1) and not has_fractions(classes) else set()
    names = {folded(table.names[j]) for j in columns if j not in table.levels}
    return frozenset(names) - options.verbatim if table.typed else frozenset()


def _columns(table: Table, role: str, options: ReadOptions) -> set[int]:
    with contextlib.suppress(ValueError):  # It may be in another file, or is refused later.
        return choose_option(table, role, getattr(options.roles, role))
    return set()

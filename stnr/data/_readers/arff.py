"""ARFF, dense and sparse.

Written by hand because scipy reads no sparse ARFF and liac-arff's coding inverts ``{1,0}``.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile, numbered_lines
from stnr.data._readers.options import ReadOptions
from stnr.data._tables.cell_text import natural_order
from stnr.data._tables.table import Origin, Table, quote

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|(?:\\.|[^\s{{])+)\s*(.*)")
_VALUE = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})\s*|[^,]*)(,|$)")
_TOKEN = re.compile(rf"(?:{_QUOTED})(?![^\s,])|(?:\\.|[^\s,])+")
_UP_TO_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|\\.|[^%])*")
_WEIGHT = re.compile(r"(?:[,\s]|(?<=\}))\s*\{\s*[-+.\deE]+\s*\}$")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}

Split = Callable[[str], list[str]]  # a way to cut a line into values


@dataclass
class _Attribute:
    name: str
    kind: str  # "numeric", "nominal" or "string"
    codes: dict[str, float] = field(default_factory=dict)

    @property
    def quick(self) -> Callable[[str], float]:
        """Reads the usual bare token, and raises on anything else."""
        if self.kind == "string":
            return self.read
        return float if self.kind == "numeric" else self.codes.__getitem__

    def read(self, token: str) -> float:
        token = token.strip()
        if token == "?":
            return np.nan
        text = _unquote(token)
        if self.kind == "string":
            return self.codes.setdefault(text, len(self.codes)) if text else np.nan
        try:
            if self.kind == "numeric":
                return float(text.replace("_", "?"))
            return self.codes[text] if text in self.codes else self._same_number(float(text))
        except ValueError:
            expected = "a number" if self.kind == "numeric" else "one of its declared values"
            raise ValueError(f"column {self.name!r}: {quote(text)} is not {expected}") from None

    def _same_number(self, value: float) -> float:
        """Writers that go through floats declare {0,1} and then write 1.0."""
        return list(map(float, self.codes)).index(value)


def read(source: InputFile, options: ReadOptions) -> tuple[Table, str]:
    """Return the table and the relation's name.

    As in Weka, commas and white space both separate values. Files that Weka cannot read, because
    they have spaces in unquoted values, get a second try with commas alone.
    """
    _check_size(source)
    try:
        return _read(source, _tokens, options)
    except ValueError as error:
        if " the limit of " in str(error):
            raise
        try:
            return _read(source, _between_commas, options)
        except ValueError:
            raise error from None


def _check_size(source: InputFile) -> None:
    """Refuse too many values before the text is held, whatever separates them."""
    source.check_values(",")
    if source.extent.size > 2 * _limits.MAX_CELLS:
        attributes = len(re.findall(r"(?im)^\s*@attribute", source.opening))
        dense_rows = source.extent.lines - attributes - source.count("{")
        _limits.check_shape(source.name, dense_rows, attributes, dense=True)


def _read_rows(source: InputFile, lines: Iterator[tuple[int, str]], rows: _Rows) -> array:
    """Add the rows, and return their line numbers."""
    numbers = array("q")
    for number, line in lines:
        if not numbers and not line.startswith("{"):
            left = source.extent.lines - number + 1
            _limits.check_shape(source.name, left, len(rows.every), dense=True)
        try:
            rows.add(line)
        except ValueError as error:
            joint = "," if str(error).startswith("column") else ":"
            raise ValueError(f"{source.name}, line {number}{joint} {error}") from None
        numbers.append(number)
    if not numbers:
        raise ValueError(f"{source.name}: there are no rows after @data")
    return numbers


def _read(source: InputFile, split: Split, options: ReadOptions) -> tuple[Table, str]:
    lines = _lines(source.text)
    relation, attributes = _header(source.name, lines, split)
    spelt = [
        j
        for j, attribute in enumerate(attributes)
        if attribute.kind == "numeric" and _keeps_spelling(attribute.name, options)
    ]
    for j in spelt:
        attributes[j] = _Attribute(attributes[j].name, "string", {"0": 0})
    rows = _Rows(attributes, split)
    numbers = _read_rows(source, lines, rows)
    # The positions in {0,1} are the values themselves.
    levels = {
        j: list(attribute.codes)
        for j, attribute in enumerate(attributes)
        if attribute.kind != "numeric"
        and (attribute.kind, *attribute.codes) != ("nominal", "0", "1")
    }
    table = Table(
        [attribute.name for attribute in attributes],
        rows.matrix(),
        [Origin(source.name, numbers)],
        levels=levels,
        nominal={j for j in levels if attributes[j].kind == "nominal"},
        decimal=".",
    )
    for j in levels.keys() - table.nominal:
        _remove_unused(table, j, sort=j in spelt)
    if rows.weighted:
        table.notices.append("Ignored the weights that the file gives to its rows.")
    return table, relation


def _keeps_spelling(name: str, options: ReadOptions) -> bool:
    return options.purpose != "preview" and options.keeps_spelling(name, is_first=False)


def _remove_unused(table: Table, j: int, sort: bool) -> None:
    """Remove the first level of a string attribute, which is only what a sparse row omits."""
    if not sparse.issparse(table.values):
        levels = table.levels[j]
        used = range(int(not np.any(table.column(j) == 0)), len(levels))
        table.keep_levels(j, sorted(used, key=lambda i: natural_order(levels[i])) if sort else used)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in numbered_lines(text):
        if "%" in line:
            named = _ATTRIBUTE.match(line)  # A bare name may contain %.
            if before := _UP_TO_COMMENT.match(line, named.end(1) if named else 0):
                line = line[: before.end()]
        if line := line.strip():
            yield number, line


def _header(
    name: str, lines: Iterator[tuple[int, str]], split: Split
) -> tuple[str, list[_Attribute]]:
    relation, attributes = "", list[_Attribute]()
    for number, line in lines:
        keyword = line.split(maxsplit=1)[0].lower()
        if keyword == "@data" and attributes:
            return relation, attributes
        if keyword == "@relation":
            relation = _unquote(line[len(keyword) :].strip())
            continue
        try:
            attributes.append(_attribute(line, split))
        except ValueError as error:
            raise ValueError(f"{name}, line {number}: {error}") from None
        _limits.check_shape(name, 0, len(attributes))
    raise ValueError(f"{name}: there is no @data line")


def _attribute(line: str, split: Split) -> _Attribute:
    match = _ATTRIBUTE.fullmatch(line)
    if not match:
        raise ValueError(f"expected @attribute, but found {quote(line)}")
    name, kind = _unquote(match[1]), match[2]
    if kind.startswith("{") and kind.endswith("}"):
        declared = (split if "," in kind else _tokens)(kind[1:-1])
        levels = dict.fromkeys(_unquote(token.strip()) for token in declared)
        if split is _tokens and len(levels) < len(declared):
            raise ValueError(f"column {name!r} declares a value twice")
        return _Attribute(name, "nominal", {level: i for i, level in enumerate(levels)})
    if re.match(r"(?i)(numeric|real|integer)\b", kind):
        return _Attribute(name, "numeric")
    if re.match(r"(?i)(string|date)\b", kind):
        return _Attribute(name, "string", {"": 0})  # Position 0 is what a sparse row omits.
    raise ValueError(
        f"column {name!r} has the type {quote(kind)}, which is not numeric, nominal, string or date"
    )


def _tokens(text: str) -> list[str]:
    if "'" in text or '"' in text or "\\" in text:
        return _TOKEN.findall(text)
    return text.replace(",", " ").split()


def _between_commas(text: str) -> list[str]:
    if "'" not in text and '"' not in text:
        return text.split(",")
    tokens = []
    for match in _VALUE.finditer(text):
        tokens.append(match[1])
        if not match[2]:
            break
    return tokens


def _unquote(token: str) -> str:
    if len(token) > 1 and token[0] == token[-1] and token[0] in "'\"":
        return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1])
    return re.sub(r"\\([ '\"%,])", r"\1", token) if "\\" in token else token


class _Rows:
    """Collects rows, each dense or sparse, as the parts of a CSR matrix."""

    def __init__(self, attributes: list[_Attribute], split: Split) -> None:
        self.split = split
        self.quick = [attribute.quick for attribute in attributes]
        self.careful = [attribute.read for attribute in attributes]
        self.every = array("i", range(len(attributes)))
        self.values, self.columns, self.ends = array("d"), array("i"), array("q", [0])
        self.is_sparse = self.weighted = False

    def add(self, line: str) -> None:
        if line.endswith("}") and (weight := _WEIGHT.search(line, max(0, len(line) - 60))):
            line, self.weighted = line[: weight.start()].strip(), True
        columns, tokens = self._sparse(line) if line.startswith("{") else self._dense(line)
        readers = self.careful if "_" in line or "?" in line else self.quick
        try:
            values = [readers[j](token) for j, token in zip(columns, tokens, strict=True)]
        except (ValueError, KeyError):
            values = [self.careful[j](token) for j, token in zip(columns, tokens, strict=True)]
        self.values.extend(values)
        if self.is_sparse:
            self.columns.extend(columns)
        self.ends.append(len(self.values))
        if len(self.values) > _limits.MAX_CELLS:
            raise ValueError(f"more values than the limit of {_limits.MAX_CELLS:,}")

    def _dense(self, line: str) -> tuple[array, list[str]]:
        tokens = self.split(line)
        if len(tokens) == len(self.every) + 1 and not tokens[-1].strip():
            tokens.pop()
        if len(tokens) != len(self.every):
            raise ValueError(f"{len(tokens)} values for {len(self.every)} attributes")
        return self.every, tokens

    def _sparse(self, line: str) -> tuple[array, list[str]]:
        if not self.is_sparse:  # Dense rows have done without their indices so far.
            self.is_sparse, self.columns = True, self.every * (len(self.ends) - 1)
        if not line.endswith("}"):
            raise ValueError("the row has no closing }")
        tokens = self.split(line[1:-1])
        if self.split is _tokens:
            pairs = [tokens[i : i + 2] for i in range(0, len(tokens), 2)]
        else:
            pairs = [entry.split(maxsplit=1) for entry in tokens if entry.strip()]
        try:
            columns = array("i", [int(index) for index, _ in pairs])
        except (ValueError, OverflowError):
            raise ValueError("each entry of a sparse row must be an index and a value") from None
        if columns and not 0 <= min(columns) <= max(columns) < len(self.every):
            index = min(columns) if min(columns) < 0 else max(columns)
            raise ValueError(f"index {index} is outside the {len(self.every)} attributes")
        if len(set(columns)) < len(columns):
            raise ValueError("the row gives one index twice")
        return columns, [value for _, value in pairs]

    def matrix(self) -> np.ndarray:
        shape = len(self.ends) - 1, len(self.every)
        if not self.is_sparse:
            return np.frombuffer(self.values).reshape(shape)
        # An omitted value is 0: the first level of a nominal attribute, as ARFF defines it.
        matrix = sparse.csr_array((self.values, self.columns, self.ends), shape=shape)
        matrix.eliminate_zeros()
        return matrix

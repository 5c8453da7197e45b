"""R's serialisation, parsed by the `rdata` package, as plain Python objects.

rdata's public functions hold a file three times over and believe every length in it. Here its
parser is fed from a stream, each length is checked, and vectors that are mostly zero are packed as
they arrive. That takes private names of rdata, which no other module uses. If one is gone, or is no
longer called, R files are refused rather than read without limits.
"""

from __future__ import annotations

import io
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile

_PARSERS = {b"X": "_xdr.ParserXDR", b"A": "_ascii.ParserASCII", b"B": "_binary.ParserBinary"}
# What they buy at the peak, on 5000 × 2000 values of which 1% are not zero: the stream takes
# rdata's 242 MB to 82, and `_parse_array` that to 4. With `_parse_vector_value`, strings take
# a quarter of the memory.
_HOOKS = ("_parse_array", "_parse_array_values", "_parse_vector_value")
# list(0, 0L, FALSE), which counts as six values: three members, and one number in each.
_PROBE = b"X\n" + struct.pack(">5i2id6i", 2, 0, 0, 19, 3, 14, 1, 0, 13, 1, 0, 10, 1, 0)
_SHORT = 100  # Shorter vectors, such as shapes, are always kept as they are.
_FIRST_TRY = 2**23  # values that are kept before the whole file is known to be within the limit
_CHUNK = 2**20
_INTEGER_NA = -(2**31)


@dataclass
class Packed:
    """A vector of which only the entries that are not zero are kept."""

    size: int
    positions: np.ndarray
    values: np.ndarray

    def __len__(self) -> int:
        return self.size

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        vector = np.zeros(self.size, dtype)
        vector[self.positions] = self.values
        return vector


@dataclass
class Value:
    """An R object: numbers, a list of strings or of Values, or None for anything else."""

    kind: str  # "numbers", "strings", "list" or "other"
    content: Any = None
    attributes: dict[str, Value] = field(default_factory=dict)

    def strings(self, attribute: str) -> list[Any]:
        found = self.attributes.get(attribute)
        return found.content if found and found.kind == "strings" else []

    def items(self) -> dict[str, Value]:
        """The named members of a list."""
        return (
            dict(zip(self.strings("names"), self.content, strict=False))
            if self.kind == "list"
            else {}
        )


class _Budget:
    """Counts the values that a file holds, and stops keeping them once they are `most`."""

    def __init__(self, name: str, most: int) -> None:
        self.name, self.most, self.count = name, most, 0

    def keeps(self, values: int) -> bool:
        self.count += values
        _limits.check_values(self.name, self.count)
        return self.count <= self.most


class _Bounded:
    """Makes any of rdata's parsers check each length before it reads that much."""

    budget: _Budget
    parse_int: Callable[[], int]
    parse_R_object: Callable[..., Any]
    _parse_array_values: Callable[[Any, int], np.ndarray]

    def _parse_array(self, dtype: Any) -> Any:
        length = self.parse_int()
        if length < 0:
            raise ValueError("a vector has more than 2³¹ values, or a damaged length")
        if length < _SHORT:
            self.budget.keeps(length)
            return self._parse_array_values(dtype, length)
        if length <= _FIRST_TRY:
            return _pack(self._parse_array_values(dtype, length), self.budget)
        if self.budget.keeps(length):
            return self._parse_array_values(dtype, length)
        for start in range(0, length, _CHUNK):
            self._parse_array_values(dtype, min(_CHUNK, length - start))
        return np.zeros(0, dtype)

    def parse_nullable_int_array(self, **_: Any) -> Any:
        return self._parse_array(np.int32)  # NA stays the smallest integer until `_value`.

    def parse_nullable_bool_array(self, **_: Any) -> Any:
        return self._parse_array(np.int32)

    def _parse_vector_value(self, *references: Any) -> list[Any]:
        length = self.parse_int()
        _limits.check_shape(self.budget.name, length, 0)
        self.budget.keeps(length)
        return [_lean(self.parse_R_object(*references)) for _ in range(length)]


def _pack(vector: np.ndarray, budget: _Budget) -> Any:
    bits = vector.view(np.int64) if vector.dtype == float else vector  # -0.0 is integer64's NA.
    stored = int(np.count_nonzero(bits))
    mostly_zero = stored <= len(vector) / 4
    if not budget.keeps(stored if mostly_zero else len(vector)):
        return vector[:0].copy()
    if not mostly_zero:
        return vector
    positions = np.flatnonzero(bits)
    return Packed(len(vector), positions, vector[positions])


def _lean(node: Any) -> Any:
    """A string as itself: rdata's object around it takes ten times the memory."""
    return _string(node) if node.info.type.name == "CHAR" else node


def _altreps(budget: _Budget) -> dict[bytes, Any]:
    """R stores 1:n as two numbers, and rdata expands them."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    def bounded(expand: Any, state: Any) -> Any:
        length = int(state.value[0])
        _limits.check_shape(budget.name, length, 1)
        if length >= _SHORT and not budget.keeps(length):
            state.value[0] = 1
        return expand(state)

    def unpacked(expand: Any, state: Any) -> Any:
        """R also stores as.character(x) as x, which rdata needs as a plain array."""
        numbers = state.value[0]
        numbers.value = np.asarray(
            numbers.value, np.int32 if numbers.info.type.name == "INT" else float
        )
        return expand(state)

    wrappers = {
        b"compact_intseq": bounded,
        b"compact_realseq": bounded,
        b"deferred_string": unpacked,
    }
    return {
        key: partial(wrappers[key], expand) if key in wrappers else expand
        for key, expand in DEFAULT_ALTREP_MAP.items()
        if key in wrappers or key.startswith(b"wrap_")  # Any other might expand without bound.
    }


def parse(source: InputFile) -> dict[str, Value]:
    """The objects in an .rda file by name, or the one in an .rds file.

    R does not say beforehand how much a file holds, so a large one is counted first.
    """
    if not _can_bound():
        raise ValueError(
            f"{source.name}: with this version of rdata, stnr cannot limit how much of an R file "
            "it reads. Update stnr or pip install rdata==1.1.0, or save the table as CSV"
        )
    with source.guarded("not a readable R file"):
        budget = _Budget(source.name, _FIRST_TRY)
        root = _parse(source, budget)
        if budget.count > budget.most:
            del root
            root = _parse(source, _Budget(source.name, budget.count))
        return _pairs(root) if source.head.startswith(b"RD") else {source.stem: _value(root)}


def _can_bound() -> bool:
    """Whether rdata still has the private names, and still reads each length through them."""
    budget = _Budget("", _FIRST_TRY)
    try:
        bases = [_base(code) for code in _PARSERS]
        _parse(InputFile(io.BytesIO(_PROBE), None), budget)
    except Exception:  # There is no telling how a changed parser fails.
        return False
    return budget.count == 6 and all(hasattr(base, hook) for base in bases for hook in _HOOKS)


def _base(code: bytes) -> type:
    module, name = _PARSERS[code].split(".")
    return getattr(import_module(f"rdata.parser.{module}"), name)


def _parse(source: InputFile, budget: _Budget) -> Any:
    start = source.head.index(b"\n") + 1 if source.head.startswith(b"RD") else 0
    prefix = source.head.index(b"\n", start) + 1
    code = source.head[start : start + 1]
    base, is_stream = _base(code), code == b"X"
    parser = type("Parser", (_Bounded, base), {"budget": budget})(
        memoryview(b"" if is_stream else source.data)[prefix:],
        expand_altrep=True,
        altrep_constructor_dict=_altreps(budget),
    )
    if not is_stream:
        return parser.parse_all().object
    with source.stream(source.max_bytes or _limits.MAX_R_BYTES) as parser.file:
        parser.file.read(prefix)
        root = parser.parse_all().object
        parser.file.read(1)  # Reaching the end verifies the checksum.
    return root


def _pairs(node: Any) -> dict[str, Value]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        pairs[_string(symbol.value) or ""] = _value(node.value[0])
        node = node.value[1]
    return pairs


def _value(node: Any) -> Value:
    kind, content = node.info.type.name, node.value
    attributes = _pairs(node.attributes)
    if kind in ("REAL", "INT", "LGL"):
        if isinstance(content, Packed):
            content = Packed(content.size, content.positions, _floats(content.values))
        else:
            content = _floats(content)
        return Value("numbers", content, attributes)
    if kind == "STR":
        return Value("strings", [_string(item) for item in content], attributes)
    if kind == "VEC":
        return Value("list", [_value(item) for item in content], attributes)
    return Value("other", None, attributes)


def _floats(values: np.ndarray) -> np.ndarray:
    floats = values.astype(float, copy=False)
    if values.dtype.kind == "i":
        floats[values == _INTEGER_NA] = np.nan
    return floats


def _string(node: Any) -> str | None:
    if node is None or isinstance(node, str):
        return node
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeDecodeError:
        return node.value.decode("cp1252", "replace")

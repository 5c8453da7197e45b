"""R's serialisation, parsed by the `rdata` package, as plain Python objects.

`rdata.read_rda` holds a file three times over, which is 6 GB for the Health set. Here its parser
is fed from a stream, and vectors that are mostly zero are packed as they arrive.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, parse_data
from rdata.parser._xdr import ParserXDR

from stnr.data import _limits
from stnr.data._readers.input_file import InputFile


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


class _Parser(ParserXDR):
    def parse_double_array(self) -> Any:
        vector = super().parse_double_array()
        if len(vector) < 100 or np.count_nonzero(vector) > len(vector) / 4:
            return vector
        positions = np.flatnonzero(vector)
        return Packed(len(vector), positions, vector[positions])


def _bounded(expand: Any) -> Any:
    def checked(state: Any) -> Any:
        _limits.check_shape("a sequence", int(state.value[0]), 1)
        return expand(state)

    return checked


_ALTREPS = {
    key: _bounded(expand) if key.startswith(b"compact") else expand
    for key, expand in DEFAULT_ALTREP_MAP.items()
}


def parse(source: InputFile) -> dict[str, Value]:
    """The objects in an .rda file by name, or the one in an .rds file."""
    is_workspace = source.head.startswith(b"RD")
    prefix = 7 if is_workspace else 2
    try:
        if source.head[:prefix].endswith(b"X\n"):
            parser = _Parser(memoryview(b""), expand_altrep=True, altrep_constructor_dict=_ALTREPS)
            stream = source.stream(source.max_bytes or _limits.MAX_R_BYTES)
            stream.read(prefix)
            parser.file = stream  # type: ignore[assignment]
            root = parser.parse_all().object
            stream.read(1)  # Reaching the end verifies the checksum.
        else:
            extension = ".rda" if is_workspace else ".rds"
            root = parse_data(
                source.data, altrep_constructor_dict=_ALTREPS, extension=extension
            ).object
        return _pairs(root) if is_workspace else {source.stem: _value(root)}
    except Exception as error:  # rdata raises whatever a damaged file leads it to
        if str(error).startswith(source.name):
            raise
        raise ValueError(f"{source.name}: not a readable R file ({error})") from None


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
        if not isinstance(content, Packed):
            content = np.ma.filled(content.astype(float), np.nan)
        return Value("numbers", content, attributes)
    if kind == "STR":
        return Value("strings", [_string(item) for item in content], attributes)
    if kind == "VEC":
        return Value("list", [_value(item) for item in content], attributes)
    return Value("other", None, attributes)


def _string(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode()
    except UnicodeDecodeError:
        return node.value.decode("cp1252", "replace")

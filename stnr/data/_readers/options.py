"""How a file is to be read."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from stnr.data._tables import column_kinds
from stnr.data._tables.choose import folded
from stnr.data._tables.reading import VERSION
from stnr.data._tables.roles import Roles

PREVIEW_ROWS = 100  # enough to tell identifiers from categories

# What a model needs in a column: numbers, codes without their labels, any text, or some levels.
Expected = Literal["numbers", "codes", "text"] | frozenset[str]


@dataclass(frozen=True)
class ReadOptions:
    """The first seven come from the arguments of `load`, which documents them."""

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    max_bytes: int | None = None
    xml: Any = None
    transpose: bool | None = None
    roles: Roles = field(default_factory=Roles)
    purpose: Literal["fit", "long", "join", "predict", "preview"] = "fit"
    verbatim: frozenset[str] = frozenset()  # columns that stay text even if they look like numbers
    sample_column: str = "sample"  # what to call the header of a table once it is turned
    expected: Mapping[str, Expected] = field(default_factory=dict)  # of new rows, by folded name
    widths: Mapping[str, int] = field(default_factory=dict)  # of the arrays in training
    turned: Collection[str] = ()  # which of them had their samples in columns
    only_column: str | None = None  # a name that, alone on the first line, means one column
    likely_encoding: str | None = None  # to try first if the file is not Unicode
    version: int = VERSION  # of the rules that a model was trained with

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for name in ("header", "transpose"):
            if not ((value := getattr(self, name)) is None or isinstance(value, bool)):
                raise ValueError(f"{name} must be True or False, not {value!r}")

    def is_verbatim(self, name: str) -> bool:
        return bool(self.verbatim) and folded(name) in self.verbatim

    def keeps_spelling(self, name: str, is_first: bool) -> bool:
        """Whether 1.10 must stay apart from 1.1 in a column, as in a key or an identifier."""
        if self.purpose == "preview" or self.is_verbatim(name):
            return True
        if self.transpose or self.purpose == "fit":
            return bool(self.transpose) and is_first
        return column_kinds.has_naming_header(name) or (self.purpose == "join" and is_first)

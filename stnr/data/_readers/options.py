"""How a file is to be read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from stnr.data._tables import column_kinds
from stnr.data._tables.choose import Columns, folded

PREVIEW_ROWS = 100  # enough to tell identifiers from categories


@dataclass(frozen=True)
class ReadOptions:
    """The first seven come from the arguments of `load`, which documents them."""

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    max_bytes: int | None = None
    xml: Any = None
    regression: bool = False
    purpose: Literal["fit", "join", "predict", "preview"] = "fit"
    verbatim: frozenset[str] = frozenset()  # columns that stay text even if they look like numbers
    only_column: str | None = None  # a name that, alone on the first line, means one column
    likely_encoding: str | None = None  # to try first if the file is not Unicode

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if not (self.header is None or isinstance(self.header, bool)):
            raise ValueError(f"header must be True or False, not {self.header!r}")

    def keeps_spelling(self, name: str, j: int) -> bool:
        """Whether 1.10 must stay apart from 1.1 in column j, as in a key or an identifier."""
        if self.purpose == "preview" or (self.verbatim and folded(name) in self.verbatim):
            return True
        if self.purpose == "fit":
            return False
        return column_kinds.has_naming_header(name) or (self.purpose == "join" and j == 0)


def names_in(*choices: Columns | None) -> frozenset[str]:
    """The column names that these choices may spell out."""
    names: list[str] = []
    for choice in choices:
        if isinstance(choice, str):
            names += [choice, *choice.split(",")]
        elif isinstance(choice, Iterable):
            names += map(str, choice)
    return frozenset(map(folded, names))

"""How the training columns were read, which a model remembers so as to read new rows alike."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

# A model reads new rows by the rules that it was trained with. Since version 2, words keep their
# combining marks, lists their order, codes their spelling and R's matrices their row names.
VERSION = 2


@dataclass
class Reading:
    """What new rows may be too few to show. Its plain JSON form is `Dataset.reading`."""

    encoding: str | None = None  # the code page, if the file was not Unicode
    decimal: str | None = None  # the decimal mark of the file as a whole
    decimals: dict[str, str] = field(default_factory=dict)  # of columns that leave room for doubt
    percentages: list[str] = field(default_factory=list)  # columns where 5% became 0.05
    ticks: list[str] = field(default_factory=list)  # columns where a blank means no
    codes: list[str] = field(default_factory=list)  # columns read as numbers despite their labels
    words: dict[str, list[str]] = field(default_factory=dict)  # the vocabulary of each prose column
    pieces: dict[str, list[str]] = field(default_factory=dict)  # of each column without spaces
    identifiers: list[str] = field(default_factory=list)  # columns to copy into predictions
    exposure: str | None = None  # the column whose logarithm is the offset
    tables: dict[str, int] = field(default_factory=dict)  # the width of each sheet or array used
    turned: list[str] = field(default_factory=list)  # those that had their samples in columns
    version: int = 1

    @property
    def vocabularies(self) -> dict[str, list[str]]:
        return self.words | self.pieces

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | None) -> Reading:
        """Check every entry, since it may come from a model file."""
        known = {each.name for each in fields(cls)}
        if not isinstance(stored or {}, Mapping):
            raise ValueError("`reading` must be the dict that a Dataset or a Model holds")
        for name, value in (stored or {}).items():
            if name not in known or not _is_valid(name, value):
                raise ValueError(f"`reading` has an unknown or damaged entry, {name!r}")
        return cls(**(stored or {}))


def _is_valid(name: str, value: Any) -> bool:
    if name in ("encoding", "exposure"):
        return isinstance(value, str)
    if name == "version":
        return value in range(1, VERSION + 1)
    if name == "decimal":
        return value in (".", ",")
    if name == "tables":
        return isinstance(value, dict) and all(isinstance(width, int) for width in value.values())
    if name == "decimals":
        return isinstance(value, dict) and all(mark in (".", ",") for mark in value.values())
    if name in ("words", "pieces"):
        return isinstance(value, dict) and all(map(_is_strings, value.values()))
    return _is_strings(value)


def _is_strings(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)

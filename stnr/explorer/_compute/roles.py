"""What each column of an uploaded file is for, and the options of `stnr.load` that say so."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from stnr.data import Dataset
from stnr.data._preview import Preview
from stnr.data._tables.new_rows import source_columns
from stnr.data._tables.reading import Reading


class Role(NamedTuple):
    label: str
    meaning: str
    takes_one: bool = False


# By the argument of `stnr.load` that names the columns with that role.
ROLES = {
    "targets": Role("Target", "To be predicted."),
    "features": Role("Feature", "To predict from."),
    "nominal": Role("Category", "A feature whose numbers are only names, such as a postcode."),
    "text": Role("Text", "A feature that is read as counts of its words."),
    "covariates": Role("Covariate", "Adjusted for and never penalised, such as sex or batch."),
    "exposure": Role("Exposure", "For counts: the effort, time or size behind each row.", True),
    "key": Role("Key", "Identifies a sample, and pairs the rows of two files."),
    "groups": Role("Group", "Rows that share it, such as one patient's, stay together.", True),
    "by": Role("Target's name", "In a long table, says what each row measured.", True),
    "drop": Role("Ignored", "Left out."),
}
INPUTS = ("features", "nominal", "text", "covariates")

Roles = dict[str, dict[str, str]]  # by file, and then by column


def guessed(preview: Preview, usable: str) -> dict[str, str]:
    """The roles that a file's first rows suggest. A column of values gets `usable`."""
    roles = {"target": "targets", "identifier": "key", "feature": usable}
    pairs = zip(preview.names, preview.guesses, strict=True)
    return {name: roles.get(guess, "drop") for name, guess in pairs}


def as_read(guesses: Mapping[str, str], data: Dataset, holds_targets: bool) -> dict[str, str]:
    """The roles that the columns turned out to have."""
    reading = Reading.from_json(data.reading)
    found = dict.fromkeys([*reading.identifiers, *data._ids], "key")
    if not holds_targets:
        columns = source_columns(data.feature_names, data.categories, reading)
        found |= dict.fromkeys(columns, "features") | dict.fromkeys(data.text_features, "text")
    found |= dict.fromkeys(data.target_names, "targets")
    # A column of classes, or a long table's measurements, gives its targets other names.
    renamed = not any(found.get(name) == "targets" for name in guesses)
    kept = ("key", "targets") if renamed else ("key",)
    return {
        name: found.get(name, guess if guess in kept else "drop") for name, guess in guesses.items()
    }


def was_turned(preview: Preview, data: Dataset) -> bool:
    """Whether `stnr.load` took a file's columns as samples. Its rows then name what was read."""
    names = {*data.feature_names, *data.target_names, *data.categories}
    return names.isdisjoint(preview.names) and not names.isdisjoint(row[0] for row in preview.rows)


def load_options(chosen: Roles) -> dict[str, Any]:
    """The options for the roles that were chosen. The file of the features comes first."""
    options: dict[str, Any] = {}
    for argument, role in ROLES.items():
        by_file = [[c for c, r in roles.items() if r == argument] for roles in chosen.values()]
        names = _paired(*by_file) if argument == "key" and len(by_file) == 2 else _merged(by_file)
        if names:
            options[argument] = names[0] if role.takes_one else names
    if "features" in options:  # naming some would leave the categories out
        options["features"] += options.get("nominal", [])
    return options


def _merged(lists: Sequence[list[str]]) -> list[str]:
    return list(dict.fromkeys(name for names in lists for name in names))


def _paired(ours: list[str], theirs: list[str]) -> list[str]:
    if not ours or not theirs or set(ours) == set(theirs):
        return ours or theirs
    if len(ours) != len(theirs):
        raise ValueError(
            f"One file has {len(ours)} columns with the role Key, and the other {len(theirs)}. "
            "Give both the same number."
        )
    return [a if a == b else f"{a}={b}" for a, b in zip(ours, theirs, strict=True)]


def find_columns(names: Sequence[str], query: str) -> list[int]:
    """The positions that any of a query's items match, which are separated by commas.

    An item is a part of a name, a pattern such as "gene*", positions such as "3-17", or "-6" for
    the last six.
    """
    folded, found = [name.casefold() for name in names], set[int]()
    items = [item.strip() for item in query.casefold().split(",") if item.strip()]
    for item in items:
        if span := re.fullmatch(r"([0-9]{1,9})?\s*[-–]\s*([0-9]{1,9})", item):
            first, last = span[1], int(span[2])
            start, stop = (int(first) - 1, last) if first else (len(names) - last, len(names))
            found.update(range(max(start, 0), min(stop, len(names))))
        elif "*" in item:
            found.update(j for j, name in enumerate(folded) if fnmatchcase(name, item))
        else:
            found.update(j for j, name in enumerate(folded) if item in name)
    return sorted(found) if items else list(range(len(names)))

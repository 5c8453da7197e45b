"""The options of reading a file as the page's fields, and messages that name those fields."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import param

from stnr.explorer._compute.prepared import LOSSES, SCALINGS
from stnr.explorer._compute.roles import ROLES
from stnr.explorer._ui.text import html, join

TABLE_OPTIONS = ("transpose", "header", "decimal", "encoding", "sheet")
ORDERED = "Rows are in time order"
HINTS = {"encoding": "detect", "sheet": "the fullest"}


def choice(label: str, choices: dict[str, Any], default: str = "Detect") -> param.Selector:
    return param.Selector(objects={default: ""} | choices, label=label)


class TableOptions(param.Parameterized):
    """How to read any table. Each is empty where the reader should decide."""

    transpose = choice("Samples are in", {"Rows": False, "Columns": True})
    header = choice("Header row", {"Yes": True, "No": False})
    decimal = choice("Decimal mark", {"Point": ".", "Comma": ","})
    encoding = param.String(label="Encoding")
    sheet = param.String(label="Sheet")
    more = param.Boolean(label="More options")

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) != ""}

    def forget(self, *names: str) -> None:
        self.param.update(dict.fromkeys(names, ""))


class LoadOptions(TableOptions):
    """Those of `stnr.load` that are no column's role."""

    targets_from = choice("The targets are in", {})
    targets = choice("Table of targets", {}, "By the columns' roles")
    features = choice("Table of features", {}, "By the columns' roles")
    task = choice("The targets are", {"Labels or classes": "labels", "Numbers": "regression"})
    absent = choice("A measurement with no row is", {"Zero": 0}, "Missing")


_FIELDS = {
    **{name: f"“{field.label}”" for name, field in LoadOptions.param.objects().items()},
    **{name: f"the role “{role.label}”" for name, role in ROLES.items()},
    "xml": "Mulan's XML file",
    "test": "the test half",
}
_ARGUMENT = re.compile(r"`(\w+)(?:=[^`]*)?`")
# What a report's notes advise, as in: loss="poisson" (--loss poisson).
_ADVICE = re.compile(r'\b(loss|scaling|ordered)="?(\w+)"? \(--[^)]*\)')
_MENUS = {"loss": ("Loss", LOSSES), "scaling": ("Feature scaling", SCALINGS)}


def in_the_pages_words(message: str) -> str:
    """A reader's or a report's message, with the page's fields in place of Python's arguments."""
    message = _ARGUMENT.sub(lambda found: _FIELDS.get(found[1], found[0]), message)
    return _ADVICE.sub(_setting, message)


def notes(notices: Iterable[str]) -> object:
    """The notices as a list in the page's words, or nothing if there are none."""
    items = join(html("<li>{}</li>", in_the_pages_words(notice)) for notice in notices)
    return items and html("<ul>{}</ul>", items)


def _setting(found: re.Match[str]) -> str:
    if found[1] not in _MENUS:
        return f"“{ORDERED}” a tick"
    field, choices = _MENUS[found[1]]
    label = next((label for label, value in choices.items() if value == found[2]), found[2])
    return f"“{label}” under “{field}”"

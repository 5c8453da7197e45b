"""The roles that a user gives to columns, before any file has been read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from stnr.data._tables.choose import Columns
from stnr.data._tables.targets import Task

# Their columns describe a sample, and may stand in any of several tables.
OF_SAMPLE = ("features", "text", "covariates", "exposure", "groups")
# Their cells are names and not quantities, so 1.1 and 1.10 are two things.
SPELT = ("text", "key", "groups", "by", "nominal")


@dataclass(frozen=True)
class Roles:
    """What the user said about the columns; `load` documents each."""

    targets: Columns | None = None
    task: Task | None = None
    drop: Columns | None = None
    nominal: Columns | None = None
    text: Columns | None = None
    key: Columns | None = None
    by: str | None = None
    groups: str | None = None
    features: Columns | None = None
    covariates: Columns | None = None
    exposure: str | None = None
    absent: float | None = None

    def __post_init__(self) -> None:
        for role, choice in vars(self).items():  # Each is gone through several times.
            if isinstance(choice, Iterable) and not isinstance(choice, str):
                object.__setattr__(self, role, list(choice))

    def names(self, *roles: str) -> list[str]:
        """Whatever these roles may spell out as the name of a column or a table."""
        names: list[str] = []
        for role in roles:
            if isinstance(choice := getattr(self, role), str):
                names += [choice, *map(str.strip, choice.split(","))]
            elif isinstance(choice, Iterable):
                names += map(str, choice)
        if "key" in roles:  # as in "CID=Stimulus"
            names += [side.strip() for name in names if "=" in name for side in name.split("=")]
        return list(dict.fromkeys(names))

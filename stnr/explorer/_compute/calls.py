"""What the page did, written as Python and as a command, so that it can be done again."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_FLAGS = {"scaling": "scale"}  # the arguments whose flag has another name


@dataclass(frozen=True)
class Call:
    """A call of `stnr.load` or `stnr.fetch`, which prints as Python."""

    function: str
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return python_call(self.function, repr(self.name), self.options)


def python_call(function: str, first: str, options: Mapping[str, Any]) -> str:
    given = [f"{name}={value!r}" for name, value in options.items() if value is not None]
    return f"stnr.{function}({', '.join([first, *given])})"


def fit_command(origin: Call, options: Mapping[str, Any]) -> str:
    """The `stnr fit` that reads the same data and fits it with these options."""
    given = {
        name: value for name, value in {**origin.options, **options}.items() if value is not None
    }
    file = f"./{origin.name}" if origin.name.startswith("-") else origin.name
    flags = (word for item in given.items() for word in _flag(*item))
    return shlex.join(["stnr", "fit", file, *flags])


def _flag(name: str, value: Any) -> list[str]:
    flag = _FLAGS.get(name, name).replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    text = ",".join(value) if isinstance(value, list) else str(value)
    return [f"--{flag}={text}"] if text.startswith("-") else [f"--{flag}", text]

"""Settings as text: what a link or a lesson's preset holds, read field by field."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import param


def fields(settings: param.Parameterized) -> list[str]:
    """The parameters that a link holds: all but those with a negative precedence."""
    objects = settings.param.objects("existing")
    return [name for name, p in objects.items() if name != "name" and (p.precedence or 0) >= 0]


def defaults(settings: param.Parameterized) -> dict[str, Any]:
    return {name: type(settings).param[name].default for name in fields(settings)}


def write(value: Any) -> str:
    return str(int(value) if isinstance(value, bool) else value)


def read(
    settings: param.Parameterized, values: Mapping[str, Any], prefix: str = ""
) -> tuple[dict[str, Any], list[str]]:
    """Return the values that are valid, and a notice for each of the others."""
    valid, notices, known = {}, [], fields(settings)
    for name, value in values.items():
        try:
            if name not in known:
                raise ValueError("there is no such setting")
            valid[name] = parse(settings.param[name], value)
        except ValueError as error:
            notices.append(ignored(prefix + name, value, str(error)))
    return valid, notices


def ignored(name: str, value: Any, reason: str) -> str:
    return f"Ignored {name[:40]}={write(value)[:40]} in the link: {reason}."


def parse(parameter: param.Parameter, value: Any) -> Any:
    text = write(value)
    if isinstance(parameter, param.Selector):
        return _choose({write(option): option for option in parameter.objects}, text)
    if isinstance(parameter, param.Boolean):
        return _choose({"0": False, "1": True}, text)
    if isinstance(parameter, param.Number):
        return _number(parameter, text)
    raise TypeError(f"a link cannot hold {parameter.name}: use a Selector, Boolean or Number")


def _choose(options: dict[str, Any], text: str) -> Any:
    if text not in options:
        raise ValueError(f"choose from {', '.join(options)}")
    return options[text]


def _number(parameter: param.Number, text: str) -> float:
    whole = isinstance(parameter, param.Integer)
    low, high = parameter.bounds or (None, None)
    try:
        value = int(text) if whole else float(text)
        if (
            math.isfinite(value)
            and (low is None or value >= low)
            and (high is None or value <= high)
        ):
            return value
    except (ValueError, OverflowError):
        pass
    span = "".join(f" {w} {b}" for w, b in (("from", low), ("up to", high)) if b is not None)
    raise ValueError(f"it must be a {'whole ' * whole}number{span}")

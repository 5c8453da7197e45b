"""The elements that a Diagram is written in: cards, formulas, sliders, buttons and handles."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import param
from markupsafe import Markup, escape

from stnr.explorer._ui.text import SAVE_BUTTON


def tag(name: str, classes: str, /, *children: object, **attributes: object) -> Markup:
    """An element. Plain strings are escaped, and ``aria_label`` is written ``aria-label``."""
    written = "".join(
        f' {key.replace("_", "-")}="{_attribute(value)}"'
        for key, value in {"class": classes or None, **attributes}.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{''.join(map(escape, children))}</{name}>")


def _attribute(value: object) -> str:
    if isinstance(value, bool | dict):
        return escape(json.dumps(value, separators=(",", ":")))
    return f"{value:.4g}" if isinstance(value, float) else escape(value)


def decimal(value: float, places: int = 1) -> str:
    """A number without trailing zeros. Only an exact zero is written as 0."""
    if value == 0:
        return "0"
    if round(value, places) == 0:
        return decimal(value, places + 1).replace("0.", ".") if places < 2 else "≈0"
    return f"{round(value, places):g}".replace("-", "−")


def card(title: str, sentence: object, *children: object, classes: str = "") -> Markup:
    """One idea: a title, a sentence, and the figure. One that is SVG can be saved."""
    save = SAVE_BUTTON if any("<svg" in str(child) for child in children) else ""
    head = save, tag("h3", "", title), tag("p", "", sentence)
    return tag("div", f"card {classes}", *head, *children)


def readout(key: str, *children: object) -> Markup:
    """A sentence that follows the controls. It goes below its figure, which so never moves."""
    return tag("p", "readout", *children, data_key=key, aria_live="polite")


def formula(source: str) -> Markup:
    """Mathematics of ours, in which ``_{…}`` is a subscript."""
    return tag("span", "math", Markup(source.replace("_{", "<sub>").replace("}", "</sub>")))


def button(label: object, settings: Mapping[str, Any], classes: str = "", **more: object) -> Markup:
    return tag("button", classes, label, type="button", data_set=dict(settings), **more)


def choice(settings: param.Parameterized, name: str) -> Markup:
    """A row of buttons for a Selector."""
    field = settings.param[name]
    buttons = (
        button(label, {name: value}, aria_pressed=value == getattr(settings, name))
        for label, value in field.get_range().items()
    )
    return tag("div", "choice", *buttons, role="group", aria_label=field.label)


def slider(settings: param.Parameterized, name: str, classes: str = "") -> Markup:
    """A labelled slider for a Number, over its bounds and by its step."""
    extent = _extent(settings, name)
    shown = tag("b", "", decimal(extent["value"], 2), aria_hidden=True)
    label = tag("span", "", settings.param[name].label, " ", shown)
    return tag("label", f"slider {classes}", label, tag("input", "", type="range", **extent))


def draggable(
    settings: param.Parameterized, label: str, **axes: tuple[str, float]
) -> dict[str, object]:
    """The attributes that make an element a handle, for the pointer and the arrow keys.

    `x` and `y` each give a setting's name, and the pixels that one unit of it spans.
    """
    extents = {
        along: _extent(settings, name) | {"pixels": round(pixels, 2)}
        for along, (name, pixels) in axes.items()
    }
    first = next(iter(extents.values()))
    return {
        "data_drag": extents,
        "role": "slider",
        "tabindex": 0,
        "aria_label": label,
        "aria_valuemin": first["min"],
        "aria_valuemax": first["max"],
        "aria_valuenow": first["value"],
        "aria_valuetext": " and ".join(decimal(axis["value"], 2) for axis in extents.values()),
    }


def _extent(settings: param.Parameterized, name: str) -> dict[str, Any]:
    field = settings.param[name]
    low, high = field.bounds
    value = getattr(settings, name)
    return {"name": name, "min": low, "max": high, "step": field.step or 1, "value": value}

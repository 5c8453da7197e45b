"""The settings that a lesson may name: the state's, and each view's own, as in "race.rho"."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import param

from stnr.explorer._compute.sources import listed_sources
from stnr.explorer._lessons.toml_format import unknown
from stnr.explorer._ui import link
from stnr.explorer._ui.state import OWN, State
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._views.mount import view_class

PLOTS = ("theta", "spectrum", "metrics", "convergence", "objective")


def parameter(name: str) -> param.Parameter:
    """What a setting takes. Raises ValueError if there is none of that name."""
    view, _, field = name.rpartition(".")
    if view and view not in VIEWS:
        raise unknown("view", view, VIEWS)
    owner = _owner(view) if view else State
    known = link.fields(owner) if owner else []
    if owner is None or field not in known:
        raise unknown("setting", name, [f"{view}.{n}".lstrip(".") for n in known] or ["view"])
    return owner.param[field]


def parse(name: str, text: str) -> Any:
    """A setting's value, from what a link says."""
    kind = param.Selector(objects=[*listed_sources(), OWN]) if name == "data" else parameter(name)
    try:
        return link.parse(kind, text)
    except ValueError as error:
        raise ValueError(f"{name} cannot be {text[:40]!r}: {error}") from None


def current(state: State, name: str) -> Any:
    view, _, field = name.rpartition(".")
    owner = _owner(view) if view else None
    return getattr(state.controls(view, owner) if owner else state, field)


def _owner(view: str) -> type[param.Parameterized] | None:
    kind = view_class(view)
    beside = getattr(import_module(kind.__module__), f"{view.title()}Controls", None)
    return getattr(kind, "Settings", beside)

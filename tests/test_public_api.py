"""What is public must keep working. `public_api.txt` may gain lines, and never lose one."""

import argparse
import inspect
import re
from importlib import import_module
from pathlib import Path

from stnr.cli import _parser
from stnr.explorer._ui import link
from stnr.explorer._ui.state import State
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._views.mount import view_class

HERE = Path(__file__).parent
PACKAGES = [
    "stnr",
    *(f"stnr.{part}" for part in ("solver", "learning", "data", "study", "explorer", "cli")),
]
# Users read these, and do not construct them.
MADE_BY_STNR = {
    "Solution",
    "SolutionPath",
    "Progress",
    "Explorer",
    "Model",
    "Guarantee",
    "DatasetInfo",
    "Report",
    "Patterns",
}


def parameters(name, function):
    """One line for each parameter, with its position unless it is keyword-only."""
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.name != "self" and not p.name.startswith("_"):
            default = "" if p.default is p.empty else f"={p.default!r}"
            yield f"{name}({'*' if p.kind is p.KEYWORD_ONLY else place}: {p.name}{default})"


def members(name, thing):
    if inspect.isfunction(thing):
        yield from parameters(name, thing)
    elif inspect.isclass(thing):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("stnr")]
        for key in {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}:
            member = getattr(thing, key, None)
            if key == "__init__" and name not in MADE_BY_STNR:
                yield from parameters(name, member)
            elif not key.startswith("_") and not re.fullmatch(r"set_\w+_request|name", key):
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                yield from parameters(f"{name}.{key}", member) if is_method else [f"{name}.{key}"]


def python_names():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}.{name}"
            yield from members(name, getattr(package, name))


def flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        for action in command._actions:
            yield from (f"$ stnr {name} {flag}" for flag in action.option_strings or [action.dest])


def links():
    state = State(settings={"data": "planted"})
    state.close()
    yield from (f"view {name}" for name in VIEWS)
    groups = {"": state}
    for name in VIEWS:
        view = view_class(name)
        beside = getattr(inspect.getmodule(view), f"{name.title()}Controls", None)
        if controls := getattr(view, "Settings", beside):
            groups[f"{name}."] = controls()
    for prefix, settings in groups.items():
        for field in link.fields(settings):
            yield f"?{prefix}{field}"
            yield from (
                f"?{prefix}{field}={o}" for o in getattr(settings.param[field], "objects", ())
            )


def surface():
    return {*python_names(), *flags(), *links()}


def test_the_public_surface_is_the_pinned_one():
    pinned, found = (
        set((HERE / "public_api.txt").read_text(encoding="utf-8").splitlines()),
        surface(),
    )
    assert not pinned - found, "this would break programs that use stnr"
    assert not found - pinned, "add these to public_api.txt, or make them private"


def test_every_public_name_is_in_the_manual():
    page = (HERE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    names = {name for package in PACKAGES for name in import_module(package).__all__}
    assert not [name for name in names if not re.search(rf"[`.]{name}[`(]", page)]

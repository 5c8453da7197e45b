"""Every use of Bokeh's private names: it works out each property's default once for a class.

Bokeh copies and validates a default whenever it is read, and reads all of a page's thousands
several times before the page is sent. It has no setting for this, so three of its methods are
wrapped, which takes three tenths off the cost of a page. That holds for the whole process: a server
asks for it, and a notebook does not.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.models import Range1d

from stnr.explorer._runtime.fallback import has_names

Method = Callable[[PropertyDescriptor, HasProps], Any]
_IMMUTABLE = (type(None), bool, int, float, str)
_UNKNOWN = object()


@cache
def remember_defaults() -> None:
    """Wrap the methods. A Bokeh that lacks one of the names is left as it is."""
    (themed := Range1d()).apply_theme({"start": 1})
    wrappers = {
        (PropertyDescriptor, "_get_default"): _remember_immutable,
        (PropertyDescriptor, "has_unstable_default"): _remember_by_class,
        (HasProps, "themed_values"): _spare_the_unthemed,
    }
    if has_names("Bokeh", [*wrappers, (themed, "__themed_values__")], "pages open more slowly"):
        for (owner, name), wrap in wrappers.items():
            setattr(owner, name, wrap(getattr(owner, name)))  # type: ignore[operator]


def _spare_the_unthemed(themed_values: Callable[[HasProps], Any]) -> Callable[[HasProps], Any]:
    """Bokeh finds out that a model has no theme by raising an error."""
    return lambda model: themed_values(model) if "__themed_values__" in vars(model) else None


def _remember_by_class(method: Method) -> Method:
    known: dict[tuple[PropertyDescriptor, type], Any] = {}

    def remembered(descriptor: PropertyDescriptor, model: HasProps) -> Any:
        key = descriptor, type(model)
        if key not in known:
            known[key] = method(descriptor, model)
        return known[key]

    return remembered


def _remember_immutable(get_default: Method) -> Method:
    """Lists, models and whatever a theme sets still come from Bokeh: each model has its own."""
    known: dict[tuple[PropertyDescriptor, type], Any] = {}

    def remembered(descriptor: PropertyDescriptor, model: HasProps) -> Any:
        if model.themed_values():
            return get_default(descriptor, model)
        key = descriptor, type(model)
        if (value := known.get(key, _UNKNOWN)) is _UNKNOWN:
            value = get_default(descriptor, model)
            if type(value) in _IMMUTABLE and not descriptor.has_unstable_default(model):
                known[key] = value
        return value

    return remembered

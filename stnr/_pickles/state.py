"""A public class pickles under its public name, and its state names no private module."""

import dataclasses
import inspect
import sys
from typing import Any

from stnr._pickles.paths import PIECES, piece
from stnr._pickles.upgrades import UPGRADES

_KEYS = {path: key for key, path in PIECES.items()}
_PIECE = ("stnr", "piece")  # not a string, so that no name in a user's data can equal it


def publish(package: str) -> None:
    """Make `package` the home, in pickles, of everything that it exports."""
    module = sys.modules[package]
    for thing in (getattr(module, name) for name in module.__all__):
        if inspect.isclass(thing) or inspect.isfunction(thing):
            thing.__module__ = package
        if inspect.isclass(thing) and not issubclass(thing, tuple | BaseException):
            for method in (__getstate__, __setstate__):
                if method.__name__ not in vars(thing):
                    setattr(thing, method.__name__, method)


def __getstate__(self: Any) -> dict[str, Any]:
    return _plain(vars(self))


def __setstate__(self: Any, state: dict[str, Any]) -> None:
    state = _rebuilt(state)
    for kind in type(self).__mro__:
        if kind.__module__.startswith("stnr") and kind.__name__ in UPGRADES:
            UPGRADES[kind.__name__](state)
    vars(self).update(_defaults(type(self), state), **state)


def _plain(value: Any) -> Any:
    """`value`, with each of the PIECES in it as a dict of its fields."""
    kind = type(value)
    if kind in (list, tuple):
        return kind(map(_plain, value))
    if kind is dict:
        return {name: _plain(item) for name, item in value.items()}
    if key := _KEYS.get(f"{kind.__module__}.{kind.__qualname__}"):
        fields = value._asdict() if hasattr(value, "_fields") else value
        return _plain({_PIECE: key, **(fields if isinstance(fields, dict) else vars(value))})
    return value


def _rebuilt(value: Any) -> Any:
    kind = type(value)
    if kind in (list, tuple):
        return kind(map(_rebuilt, value))
    if kind is not dict:
        return value
    fields = {name: _rebuilt(item) for name, item in value.items()}
    key = fields.pop(_PIECE, None)
    return fields if key is None else piece(key)(**fields)


def _defaults(kind: Any, state: dict[str, Any]) -> dict[str, Any]:
    """The parameters that were added after the pickle was made. Each default is how it behaved."""
    if dataclasses.is_dataclass(kind):  # a field with a plain default finds it on the class
        new = (field for field in dataclasses.fields(kind) if field.name not in state)
        return {f.name: f.default_factory() for f in new if callable(f.default_factory)}
    if not hasattr(kind, "get_params"):
        return {}
    parameters = inspect.signature(kind).parameters.values()
    return {p.name: p.default for p in parameters if p.default is not p.empty}

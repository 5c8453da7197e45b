"""What every view is made with: watching the state, linked widgets and background jobs."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn
import param

from stnr.explorer._runtime.scheduler import Lane
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui.widgets import styled

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State


class View:
    """A part of the explorer: built when it is opened, and closed when it is left.

    The state watches a view only weakly, so one that is no longer displayed goes away.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.inbox = state.inbox
        self._due: set[int] = set()
        self._callbacks: list[Callable[[], Any]] = []
        self._parts: list[View] = []
        self._undo: list[Callable[[], Any]] = []
        self._close = weakref.finalize(self, _call_all, self._undo)
        self._close.atexit = False

    def build(self) -> Any:
        """Return the layout. Called once."""
        raise NotImplementedError

    def watch(
        self, callback: Callable[[], Any], *names: str, on: Any = None, what: str = "value"
    ) -> None:
        """Call back whenever one of the named fields of the state, or of `on`, changes."""
        owner = self.state if on is None else on
        relay = partial(_relay, weakref.ref(self), len(self._callbacks))
        self._callbacks.append(callback)
        watcher = owner.param.watch(relay, list(names), what=what)
        self._undo.append(partial(_unwatch, weakref.ref(owner), watcher._replace(inst=None)))

    def follow(self, callback: Callable[[], Any], *names: str, on: Any = None) -> None:
        """Like `watch`, and also call back now."""
        self.watch(callback, *names, on=on)
        callback()

    def slot(self, lane: Lane = Lane.NORMAL) -> Slot:
        """A place for background jobs, which yield to sliders and end when the view closes."""
        slot = Slot(self.inbox, lane=lane)
        self._undo.append(partial(_cancel, weakref.ref(slot)))
        return slot

    def widget(self, kind: type, name: str, *, on: Any = None, **options: Any) -> Any:
        """A Panel widget linked both ways to a field of the state, or of `on`."""
        owner = self.state if on is None else on
        field = owner.param[name]
        if isinstance(field, param.Selector):
            options.setdefault("options", dict(field.get_range()))
        elif isinstance(field, param.Number) and field.bounds:
            options = dict(zip(("start", "end"), field.bounds, strict=True)) | options
        widget = styled(kind, **({"label": field.label} | options), value=getattr(owner, name))

        def show() -> None:
            widget.value = getattr(owner, name)

        def take() -> None:
            try:
                if widget.value != getattr(owner, name):
                    setattr(owner, name, widget.value)
            except ValueError:  # an emptied or out-of-range number box
                show()

        self.watch(show, name, on=owner)
        self.watch(take, "value", on=widget)
        return widget

    def button(self, label: str, action: Callable[[], Any], **options: Any) -> pn.widgets.Button:
        button = styled(pn.widgets.Button, label=label, **options)
        self.watch(action, "clicks", on=button)
        return button

    def hint(self, sentence: str) -> str:
        """A caption's sentence that could give a lesson's answer away, and so waits for its end."""
        return sentence if self.state.unfolded is None else ""

    def receiver(self, callback: Callable[[Any], Any]) -> Callable[[Any], None]:
        """Wrap the handler of a component's messages, so that it runs where that is safe."""
        return lambda message: self.inbox.run(partial(callback, message))

    def part(self, view: View) -> Any:
        """Build another view as a part of this one, to be closed with it."""
        view.inbox = self.inbox
        self._parts.append(view)
        return view.build()

    def close(self) -> None:
        self._close()
        for view in self._parts:
            view.close()
        self._parts.clear()
        self._callbacks.clear()

    def _call(self, index: int) -> None:
        self._due.discard(index)
        if self._close.alive:
            self._callbacks[index]()


def _relay(view: weakref.ref[View], index: int, *_: object) -> None:
    if (alive := view()) is not None and index not in alive._due:
        alive._due.add(index)
        alive.inbox.run(partial(alive._call, index))


def _unwatch(owner: weakref.ref[param.Parameterized], watcher: Any) -> None:
    if (alive := owner()) is not None:
        alive.param.unwatch(watcher._replace(inst=alive))


def _cancel(slot: weakref.ref[Slot]) -> None:
    if (alive := slot()) is not None:
        alive.cancel()


def _call_all(calls: list[Callable[[], Any]]) -> None:
    while calls:
        calls.pop()()

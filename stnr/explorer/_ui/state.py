"""One visitor's settings and the result that answers them. Every view derives from this."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any, TypeVar

import param

from stnr.explorer._compute.prepared import DICTIONARIES, SCALINGS, PreparedData, Setup
from stnr.explorer._compute.result import Request, Result, cached_result, compute_result
from stnr.explorer._compute.scores import THRESHOLDS
from stnr.explorer._compute.sources import DatasetSource, listed_sources
from stnr.explorer._runtime.inbox import Inbox, session_document
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui import link
from stnr.explorer._ui.theme import SOLVER_NAMES
from stnr.explorer._ui.view_list import TABS, VIEWS

Controls = TypeVar("Controls", bound=param.Parameterized)

SOLVERS = {"Auto": "auto"} | {label: name for name, label in SOLVER_NAMES.items()}
OWN = "own"  # the menu's name for data that is not a listed set
OWN_TRAIN_SHARE = 0.75
MOST_NOTICES = 5
_SETUP = ("data", "train_share", "seed", "dictionary", "scaling")
_REQUEST = (*_SETUP, "alpha_share", "beta_share", "solver", "threshold")

log = logging.getLogger("stnr.explorer")


class State(param.Parameterized):
    """Set a field, and `result` follows from a worker thread.

    The penalties are held as shares of their maxima, so that a setting keeps its meaning when
    the data changes. Fields with a negative precedence are outputs, and stay out of links.
    """

    data = param.Selector(default="yeast", objects=["yeast"], label="Data set")
    train_share = param.Number(0.1, bounds=(0.01, 0.95), label="Training share")
    seed = param.Integer(0, bounds=(0, 2**31 - 1), label="Seed")
    dictionary = param.Selector(objects=DICTIONARIES, label="Dictionary of basis functions")
    scaling = param.Selector(objects=SCALINGS, label="Feature scaling")
    threshold = param.Selector(objects=THRESHOLDS, label="Threshold rule")
    solver = param.Selector(objects=SOLVERS, label="Solver")
    alpha_share = param.Number(0.2, bounds=(0, 1e12))
    beta_share = param.Number(0.15, bounds=(0, 1e12))
    view = param.Selector(objects=TABS)
    lessons = param.Boolean(False, label="Lessons")

    prepared = param.ClassSelector(class_=PreparedData, precedence=-1)
    result = param.ClassSelector(class_=Result, precedence=-1)
    busy = param.Boolean(False, precedence=-1, doc="Whether `result` is behind the settings.")
    notices = param.List(item_type=str, precedence=-1)
    edited = param.Event(precedence=-1, doc="Fires when a view's own control changes.")

    def __init__(
        self, own: DatasetSource | None = None, settings: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__()
        self.inbox = Inbox(self.report)
        if document := session_document():
            self.inbox.serve(document)
        self.sources = listed_sources()
        self._error: Exception | None = None
        self._solving = Slot(self.inbox, urgent=True, grace=0.15)
        self._controls: dict[str, param.Parameterized] = {}
        self._unopened: dict[str, dict[str, Any]] = {}
        self._answered: dict[str, Any] = {}
        self._defaults = link.defaults(self)
        self._offer(own)
        if own is not None:
            self._defaults |= {"data": OWN, "train_share": OWN_TRAIN_SHARE}
        self.apply(settings or {}, reset=True)
        self.param.watch(self._request, list(_REQUEST))
        self._request()

    def apply(self, settings: Mapping[str, Any], *, reset: bool = False) -> None:
        """Take many settings at once, from a link or a preset, and solve once.

        A view's own control is named like "race.rho". A bad value gets a notice and spoils
        nothing else. With `reset`, whatever is not named returns to its default.
        """
        groups: dict[str, dict[str, Any]] = {}
        for key, value in settings.items():
            view, _, name = key.rpartition(".")
            view, name = (view, name) if view in VIEWS else ("", key)
            groups.setdefault(view, {})[name] = value
        mine = groups.pop("", {})
        if mine.get("data") == OWN and OWN not in self.sources:
            del mine["data"]
            self.notify("This link was made on somebody's own data, which a link does not carry.")
        valid, notices = link.read(self, mine)
        self.notify(*notices)
        for view in {*groups, *self._controls, *self._unopened}:
            self._apply_to_view(view, groups.get(view, {}), reset)
        self.param.update((self._defaults if reset else {}) | valid)

    def settings(self) -> dict[str, str]:
        """Every setting that differs from its default, as `apply` takes them."""
        changed = {n: getattr(self, n) for n, d in self._defaults.items() if getattr(self, n) != d}
        for view, values in self._unopened.items():
            changed |= {f"{view}.{name}": value for name, value in values.items()}
        for view, controls in self._controls.items():
            for name, default in link.defaults(controls).items():
                if getattr(controls, name) != default:
                    changed[f"{view}.{name}"] = getattr(controls, name)
        return {name: link.write(value) for name, value in changed.items()}

    def controls(self, view: str, kind: type[Controls]) -> Controls:
        """A view's own settings: made on first use, kept when it closes, and held in the link."""
        if view not in self._controls:
            self._controls[view] = controls = kind()
            self._apply_to_view(view, self._unopened.pop(view, {}), reset=False)
            controls.param.watch(lambda *_: self.param.trigger("edited"), link.fields(controls))
        return self._controls[view]  # type: ignore[return-value]

    def set_penalties(self, alpha: float | None = None, beta: float | None = None) -> None:
        """Move the sliders to absolute penalties, on the current prepared data."""
        pairs = zip(("alpha_share", "beta_share"), (alpha, beta), self.prepared.limits, strict=True)
        self.param.update({name: float(v / limit) for name, v, limit in pairs if v is not None})

    def adopt(self, source: DatasetSource) -> None:
        """Switch to somebody's own data, in place of any earlier data of theirs."""
        self._offer(source)
        settings = {"data": OWN, "train_share": OWN_TRAIN_SHARE, "dictionary": "linear"}
        if all(getattr(self, name) == value for name, value in settings.items()):
            self._request()
        self.param.update(settings)

    def wait(self) -> Result:
        """Block until `result` answers the settings. For Python callers; never on a server."""
        if self._solving.busy or self.result is None:
            self.inbox.wait(lambda: not self._solving.busy)
            if self._error is not None:
                raise self._error
        return self.result

    def notify(self, *messages: str) -> None:
        """Show plain-text messages above the views until they are dismissed."""
        if messages:
            self.notices = list(dict.fromkeys([*self.notices, *messages]))[-MOST_NOTICES:]

    def report(self, error: Exception) -> None:
        """The one place where errors reach the visitor."""
        if isinstance(error, ValueError | OSError):
            self.notify(str(error))
        elif isinstance(error, MemoryError):
            self.notify("There is not enough memory for that.")
        else:
            log.error("Unexpected error in the explorer", exc_info=error)
            self.notify(f"Something went wrong ({type(error).__name__}); the log has the details.")

    def close(self) -> None:
        """Stop all work and let go of the data."""
        self.inbox.close()
        self.sources = {}
        with param.parameterized.discard_events(self):
            self.param.update(result=None, prepared=None)

    def _offer(self, own: DatasetSource | None) -> None:
        if own is not None:
            self.sources = {OWN: own} | {n: s for n, s in self.sources.items() if n != OWN}
        menu: dict[str, str] = {}
        for name, source in reversed(self.sources.items()):
            menu[f"{source.title} (yours)" if source.title in menu else source.title] = name
        self.param.data.objects = dict(reversed(menu.items()))

    def _apply_to_view(self, view: str, values: dict[str, Any], reset: bool) -> None:
        if view in self._controls:
            controls = self._controls[view]
            valid, notices = link.read(controls, values, f"{view}.")
            self.notify(*notices)
            controls.param.update((link.defaults(controls) if reset else {}) | valid)
        else:
            self._unopened[view] = ({} if reset else self._unopened.get(view, {})) | values

    def _request(self, *_: object) -> None:
        with self.inbox.lock:
            self._error = None
            asked = {name: getattr(self, name) for name in _REQUEST}
            setup = Setup(self.sources[self.data], *(asked[name] for name in _SETUP[1:]))
            request = Request(setup, *(asked[name] for name in _REQUEST[len(_SETUP) :]))
            if result := cached_result(request, self.prepared):
                self._solving.cancel()
                self._publish(asked, result)
                return
            self._solving.submit(
                lambda job: compute_result(request, self.result, job),
                partial(self._publish, asked),
                failed=self._retreat,
            )
            self.busy = True

    def _publish(self, asked: dict[str, Any], result: Result) -> None:
        self._answered = asked
        changes = {"result": result, "busy": self._solving.busy}
        if result.prepared is not self.prepared:
            changes["prepared"] = result.prepared
        self.param.update(changes)

    def _retreat(self, error: Exception) -> None:
        """Report a request that failed, and return to settings that work."""
        if self._solving.busy:
            return
        self.report(error)
        self.busy = False
        if self.result is not None:
            source = self.result.request.setup.source
            if not source.listed:
                self._offer(source)
            self.param.update(self._answered)
        else:  # a link's fault: give up the likeliest causes first
            for names in (("dictionary", "scaling", "threshold", "solver"), _REQUEST):
                if changed := {n: self._defaults[n] for n in names if n in self.settings()}:
                    self.param.update(changed)
                    break
        self._error = error

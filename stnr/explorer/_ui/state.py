"""One visitor's settings and the result that answers them. Every view derives from this."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, TypeVar

import param

from stnr.explorer._compute.opening import FULL_TRAIN_SHARE, opening_result
from stnr.explorer._compute.prepared import PreparedData, Setup, scaling_as_fit
from stnr.explorer._compute.result import Request, Result, cached_result, compute_result
from stnr.explorer._compute.sources import DatasetSource, listed_sources
from stnr.explorer._lessons.course import Ballot, Course
from stnr.explorer._lessons.toml_format import built_in_course
from stnr.explorer._runtime.inbox import Inbox, session_document
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._runtime.scheduler import Lane
from stnr.explorer._runtime.slot import Slot
from stnr.explorer._ui import link
from stnr.explorer._ui.settings import FIRST, FITTED, REQUEST, RISKY, SETUP, SHARES, Settings
from stnr.explorer._ui.view_list import VIEWS

Controls = TypeVar("Controls", bound=param.Parameterized)
Kept = TypeVar("Kept")

OWN = "own"  # the menu's name for data that is not a listed set
MOST_NOTICES = 5

log = logging.getLogger("stnr.explorer")


class State(Settings):
    """Set a field, and `result` follows from a worker thread.

    Fields with a negative precedence are outputs, and stay out of links.

    Data that is *opened* without penalties gets a pair that suits it, and the fields follow.
    """

    prepared = param.ClassSelector(class_=PreparedData, precedence=-1)
    result = param.ClassSelector(class_=Result, precedence=-1)
    busy = param.Boolean(False, precedence=-1, doc="Whether `result` is behind the settings.")
    notices = param.List(item_type=str, precedence=-1)
    unfolded = param.Parameter(
        precedence=-1, doc="The controls and plots that an open lesson uses, or None for all."
    )
    edited = param.Event(precedence=-1, doc="Fires when a view's own control changes.")

    def __init__(
        self,
        own: DatasetSource | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        course: Course | None = None,
        ballot: Ballot | None = None,
    ) -> None:
        super().__init__()
        self.course, self.ballot = course or built_in_course(), ballot
        self.inbox = Inbox(self.report)
        if document := session_document():
            self.inbox.serve(document)
        self.sources = listed_sources()
        self._error: Exception | None = None
        self._solving = Slot(self.inbox, lane=Lane.QUICK, grace=0.15)
        self._controls: dict[str, param.Parameterized] = {}
        self._unopened: dict[str, dict[str, Any]] = {}
        self._answered: dict[str, Any] = {}
        self._kept: dict[Callable[[State], Any], Any] = {}
        self._to_choose: dict[str, float] = {}  # fields that await an opening, with their stand-ins
        self._chosen: dict[str, float] = {}  # what the last opening gave them
        self._started = False
        self._defaults = link.defaults(self)
        self._defaults["lessons"] = self.course.is_teachers  # they are what the class came for
        self._offer(None if own is None or own.listed else own)
        if own is not None and own.listed:  # it is on the menu already, and only opens first
            self._defaults["data"] = own.key
        elif own is not None:
            self._defaults |= {"data": OWN, "train_share": FULL_TRAIN_SHARE}
        self.apply(settings or {}, reset=True)
        self._started = True
        self.param.watch(self._unfold, ["lessons"])
        self.param.watch(self._request, list(REQUEST))
        self._request()

    def apply(self, settings: Mapping[str, Any], *, reset: bool = False) -> None:
        """Take many settings at once, from a link or a preset, and solve once.

        A view's own control is named like "race.rho". A bad value gets a notice and spoils
        nothing else. With `reset`, whatever is not named returns to its default.
        """
        settings = self.course.complete(settings, self._defaults["lessons"])
        groups: dict[str, dict[str, Any]] = {}
        for key, value in settings.items():
            view, _, name = key.rpartition(".")
            view, name = (view, name) if view in VIEWS else ("", key)
            groups.setdefault(view, {})[name] = value
        mine = groups.pop("", {})
        if mine.get("data") == OWN and OWN not in self.sources:
            del mine["data"]
            self.notify("This link was made on somebody's own data, which a link does not carry.")
        if reset and "lessons.lesson" in settings:  # a lesson's text is about fixed penalties
            mine.setdefault("alpha_share", self._defaults["alpha_share"])
        valid, notices = link.read(self, mine)
        self.notify(*notices)
        for view in {*groups, *self._controls, *self._unopened}:
            self._apply_to_view(view, groups.get(view, {}), reset)
        self._take(valid, reset)

    def open(self, data: str) -> None:
        """Switch to another entry of the data menu, with penalties that suit it."""
        self._open({"data": data}, split=self._untouched("train_share"))

    def settings(self) -> dict[str, str]:
        """Every setting that differs from its default, as `apply` takes them."""
        changed = {n: getattr(self, n) for n, d in self._defaults.items() if getattr(self, n) != d}
        if self.data != FIRST and not self._to_choose and not changed.keys() & SHARES:
            changed |= {name: getattr(self, name) for name in SHARES}  # or they would be chosen
        for view, values in self._unopened.items():
            changed |= {f"{view}.{name}": value for name, value in values.items()}
        for view, controls in self._controls.items():
            for name, default in link.defaults(controls).items():
                if getattr(controls, name) != default:
                    changed[f"{view}.{name}"] = getattr(controls, name)
        if self.lessons and "lessons.lesson" in changed:
            changed = {"data": self.data} | changed  # or the lesson would fill in the rest
        return {name: link.write(value) for name, value in changed.items()}

    def controls(self, view: str, kind: type[Controls]) -> Controls:
        """A view's own settings: made on first use, kept when it closes, and held in the link."""
        if view not in self._controls:
            self._controls[view] = controls = kind()
            self._apply_to_view(view, self._unopened.pop(view, {}), reset=False)
            controls.param.watch(lambda *_: self.param.trigger("edited"), link.fields(controls))
        return self._controls[view]  # type: ignore[return-value]

    def default(self, name: str) -> Any:
        """A field's value on this page when a link leaves it out."""
        return self._defaults[name]

    def is_folded(self, name: str) -> bool:
        """Whether an open lesson has put a control or a plot away."""
        return self.unfolded is not None and name not in self.unfolded

    def kept(self, make: Callable[[State], Kept]) -> Kept:
        """Something of a view's that outlives it, but stays out of the link. It is made once."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return self._kept[make]

    def set_penalties(self, alpha: float | None = None, beta: float | None = None) -> None:
        """Move the sliders to absolute penalties."""
        pairs = zip(SHARES, (alpha, beta), self.prepared.limits, strict=True)
        shares = {name: float(value / limit) for name, value, limit in pairs if value is not None}
        self.param.update(shares)

    def adopt(self, source: DatasetSource) -> None:
        """Switch to somebody's own data, in place of any earlier data of theirs."""
        self._offer(source)
        fresh = {name: self._defaults[name] for name in (*RISKY, "sparsity")}
        fresh |= {"data": OWN, "scale_targets": scaling_as_fit(source.load())}
        self._open(fresh, split=True)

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
        self.sources, self._kept = {}, {}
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

    def _take(self, given: dict[str, Any], reset: bool) -> None:
        """Set fields. If they name other data and no penalty, that data is opened."""
        values = (self._defaults if reset else {}) | given
        other_data = values.get("data", self.data) != self.data
        has_penalty = any(name in given for name in SHARES)
        if not has_penalty and (reset or (other_data and all(map(self._untouched, SHARES)))):
            split = "train_share" not in given and (reset or self._untouched("train_share"))
            self._open(values, split)
        elif self._to_choose.keys() & given:
            self._drop_from_opening(given.keys())
            self._update(values)
        else:
            self._chosen = {} if reset else self._chosen
            self.param.update(values)

    def _untouched(self, name: str) -> bool:
        """Whether a field is as the last opening left it."""
        expected = self._defaults | self._chosen | self._to_choose
        return getattr(self, name) == expected[name]

    def _open(self, values: dict[str, Any], split: bool) -> None:
        """Set fields, and have the penalties chosen; with `split`, the training share too."""
        names = (*SHARES, "train_share") if split else SHARES
        stand_ins = {name: self._defaults[name] for name in names}
        if split and values["data"] == OWN:
            stand_ins["train_share"] = FULL_TRAIN_SHARE
        self._to_choose = {} if values["data"] == FIRST else stand_ins
        self._chosen = {}
        self._update({name: self._defaults[name] for name in FITTED} | values | stand_ins)

    def _update(self, values: dict[str, Any]) -> None:
        """Set fields and solve once, even if only the source or the opening has changed."""
        same = all(getattr(self, name) == values[name] for name in values.keys() & REQUEST)
        self.param.update(values)
        if same and self._started:
            self._request()

    def _unfold(self, _event: object) -> None:
        if not self.lessons:
            self.unfolded = None

    def _request(self, *_: object) -> None:
        with self.inbox.lock:
            asked = {name: getattr(self, name) for name in REQUEST}
            setup = Setup(self.sources[self.data], *(asked[name] for name in SETUP[1:]))
            request = Request(setup, *(asked[name] for name in REQUEST[len(SETUP) :]))
            self._drop_from_opening({n for n, v in self._to_choose.items() if asked[n] != v})
            answered = self.result is not None and self.result.request == request
            if answered and not self._to_choose and not self._solving.busy:
                return
            self._error = None
            if self._to_choose:
                work = partial(opening_result, request, "train_share" in self._to_choose)
                self._submit(work, partial(self._publish_opening, asked))
            elif result := cached_result(request, self.prepared):
                self._solving.cancel()
                self._publish(asked, result)
            else:
                done = partial(self._publish, asked)
                self._submit(lambda job: compute_result(request, self.result, job), done)

    def _submit(self, work: Callable[[Job], Result], done: Callable[[Result], None]) -> None:
        self._solving.submit(work, done, failed=self._retreat)
        self.busy = True

    def _drop_from_opening(self, names: Collection[str]) -> None:
        """Leave to the visitor whatever they have set while an opening was under way."""
        if any(name in names for name in SHARES):
            self._to_choose = {}
        elif "train_share" in names:
            self._to_choose.pop("train_share", None)

    def _publish_opening(self, asked: dict[str, Any], result: Result) -> None:
        if self._solving.busy:  # it has been overtaken, and must not move the sliders
            return
        found = vars(result.request) | vars(result.request.setup)
        chosen = {name: found[name] for name in self._to_choose}
        self._to_choose, self._chosen = {}, self._chosen | chosen
        with param.parameterized.batch_call_watchers(self):
            self.param.update(chosen)
            self._publish(asked | chosen, result)
        self.param.trigger("edited")  # the link now holds the penalties, even the usual ones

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
            self._to_choose = {}
            self.param.update(self._answered)
        else:  # a link's fault: give up the likeliest causes first
            for names in (RISKY, REQUEST):
                defaults = {name: self._defaults[name] for name in names}
                if any(getattr(self, name) != value for name, value in defaults.items()):
                    self.param.update(defaults)
                    break
        self._error = error

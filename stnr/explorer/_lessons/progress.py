"""Where the settings stand in a lesson, so that no text outlives what it describes."""

from __future__ import annotations

from typing import Any

import param

from stnr.explorer._lessons import settings
from stnr.explorer._lessons.course import Lesson
from stnr.explorer._ui import link
from stnr.explorer._ui.settings import SETUP, SHARES
from stnr.explorer._ui.state import State
from stnr.explorer._ui.view_list import VIEWS

_USUAL_PLOTS = ("theta", "spectrum", "metrics")
_SAME_THETA = ("view", "lessons", "solver", "threshold")  # an explanation holds whatever they are
# How near to Show me's value counts as there, as a share of the way from the start. More would
# notice sooner, at values where the explanation may not hold yet.
NEAR = 0.25
MOST_FACTOR = 2.0  # for the penalties, whose way from 0 is endless on their logarithmic sliders


class Progress:
    def __init__(self, state: State, lesson: Lesson) -> None:
        self._state, self._lesson = state, lesson
        named = {*link.fields(state), *lesson.link, *lesson.reveal}
        self._start = {name: self._value(name, lesson.link) for name in named}
        self._end = {name: self._value(name, lesson.link | lesson.reveal) for name in named}
        self._changed = {name for name in named if self._start[name] != self._end[name]}
        self._held = set(link.fields(state)) - self._changed - {*lesson.show, *_SAME_THETA}

    def pause(self) -> str:
        """Why the question no longer applies, if it does not."""
        state = self._state
        if self._moved().intersection(SETUP) or not self._is_its("data"):
            return "This is no longer the lesson's data, or it is prepared in another way."
        if not VIEWS[state.view].controls and not self._is_its("view"):
            return "The lesson is on another tab."
        return ""

    def has_arrived(self, was_shown: bool) -> bool:
        """Whether the figures show the answer. `was_shown` is whether Show me was pressed."""
        entry = VIEWS[self._state.view]
        if entry.controls and not entry.objective:  # it tunes for itself, wherever the sliders are
            if was_shown:
                return True
        elif self._moved():
            return False
        return all(map(self._has_reached, self._changed)) if self._changed else was_shown

    def used(self) -> frozenset[str]:
        """The controls and plots that stay: the lesson's, and any control that was moved."""
        used = {*self._lesson.show, *self._changed, *self._moved()}
        if used.isdisjoint(settings.PLOTS):
            is_on_solvers = "solver" in self._lesson.link | self._lesson.reveal
            used.update(_USUAL_PLOTS, ["convergence"] * is_on_solvers)
        if not self._changed and set(self._lesson.show) <= set(settings.PLOTS):
            used.update(SHARES)
        return frozenset(used)

    def _value(self, name: str, given: dict[str, str]) -> Any:
        if name in given:
            return settings.parse(name, given[name])
        return settings.parameter(name).default if "." in name else self._state.default(name)

    def _moved(self) -> set[str]:
        return {name for name in self._held if getattr(self._state, name) != self._start[name]}

    def _is_its(self, name: str) -> bool:
        return getattr(self._state, name) in (self._start[name], self._end[name])

    def _has_reached(self, name: str) -> bool:
        value, start, end = settings.current(self._state, name), self._start[name], self._end[name]
        if name in self._lesson.accept:
            low, high = self._lesson.accept[name]
            return low <= value <= high
        if name in SHARES:
            ratio = max(start, end) / min(start, end) if start and end else float("inf")
            factor = min(ratio**NEAR, MOST_FACTOR)
            # From a share of 1, Θ = 0, which is another picture however near the number is.
            return end / factor <= value <= end * factor and (value >= 1) == (end >= 1)
        if isinstance(settings.parameter(name), param.Number):
            return abs(value - end) <= NEAR * abs(start - end)
        return value == end

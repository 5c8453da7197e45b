"""The lessons, as a banner above whichever view they open."""

from __future__ import annotations

from functools import cache
from typing import Any

import param
from markupsafe import Markup

from stnr.explorer._figures.why.markup import button, tag
from stnr.explorer._lessons.course import Lesson
from stnr.explorer._lessons.progress import Progress
from stnr.explorer._lessons.toml_format import NO_LESSON, built_in_course
from stnr.explorer._ui import link
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._views.question import QuestionView


class LessonsControls(param.Parameterized):
    lesson = param.Selector(objects=[NO_LESSON, *(one.id for one in built_in_course().lessons)])
    answered = param.Boolean(False, doc="Whether Show me was pressed.")


@cache
def _controls_for(ids: tuple[str, ...]) -> type[LessonsControls]:
    class Controls(LessonsControls):
        lesson = param.Selector(objects=[NO_LESSON, *ids])

    return Controls


class LessonsView(QuestionView):
    def build(self) -> Any:
        state, diagram = self.state, super().build()
        self._lessons = state.course.lessons
        ids = tuple(lesson.id for lesson in self._lessons)
        self._controls = state.controls("lessons", _controls_for(ids))
        self._progress: dict[str, Progress] = {}
        self._folds = True
        self.follow(self.draw, *link.fields(state), "edited")
        return diagram

    @property
    def lesson(self) -> Lesson | None:
        return self.state.course.find(self._controls.lesson)

    def shows_answer(self) -> bool:
        progress = self._progress_of(self.lesson)
        return bool(progress and not progress.pause() and progress.has_arrived(self.was_shown()))

    def was_shown(self) -> bool:
        return self._controls.answered

    def go(self, lesson: Lesson, revealed: bool) -> None:
        # Drawn between its settings, the banner would take a lesson's start for another's answer.
        with param.parameterized.batch_call_watchers(self.state):
            self.state.apply(lesson.settings(revealed), reset=True)

    def change(self, values: dict[str, Any]) -> None:
        if "fold" in values:
            self._folds = bool(values["fold"])
            self.draw()
        if lesson := self.state.course.find(values.get("open")):
            self._folds = True
            self.go(lesson, revealed=False)
        elif "open" in values:
            self._controls.param.update(lesson=NO_LESSON, answered=False)

    def draw(self) -> None:
        super().draw()
        progress = self._progress_of(self.lesson)
        folds = progress and not progress.pause() and self._folds and self.state.lessons
        unfolded = progress.used() if progress and folds else None
        if unfolded != self.state.unfolded:
            self.state.unfolded = unfolded

    def markup(self) -> Markup:
        lesson, progress = self.lesson, self._progress_of(self.lesson)
        if lesson is None or progress is None:
            return tag("div", "why banner", *self._contents())
        if reason := progress.pause():
            text = tag("p", "", tag("b", "", "Paused."), " ", reason, data_key="lesson")
            body = tag("div", "paused", text, button("Back to the lesson", {"open": lesson.id}))
        else:
            body = self.question(lesson, "lesson")
        return tag("div", "why banner", self._bar(lesson, bool(reason)), body)

    def _progress_of(self, lesson: Lesson | None) -> Progress | None:
        if lesson is None:
            return None
        if lesson.id not in self._progress:
            self._progress[lesson.id] = Progress(self.state, lesson)
        return self._progress[lesson.id]

    def _contents(self) -> tuple[Markup, ...]:
        title = tag("h2", "", self.state.course.title, tabindex=-1)
        hint = tag("p", "", "Each sets the controls and asks you a question.", data_key="lesson")
        buttons = (
            button(f"{place}. {lesson.title}", {"open": lesson.id})
            for place, lesson in enumerate(self._lessons, 1)
        )
        return tag("div", "bar", title, hint), tag("p", "contents", *buttons)

    def _bar(self, lesson: Lesson, is_paused: bool) -> Markup:
        ids = [NO_LESSON, *(one.id for one in self._lessons), NO_LESSON]
        place = ids.index(lesson.id)
        count = tag("span", "muted", f"{place} of {len(self._lessons)}")
        folding = button(
            "All controls",
            {"fold": not self._folds},
            aria_pressed=not self._folds,
            hidden=(is_paused or not VIEWS[self.state.view].controls) or None,
        )
        steps = (
            folding,
            button("All lessons", {"open": NO_LESSON}),
            button("← Previous", {"open": ids[place - 1]}, hidden=place == 1 or None),
            button("Next →" if place < len(self._lessons) else "Finish", {"open": ids[place + 1]}),
        )
        title = tag("h2", "", lesson.title, " ", count, tabindex=-1)
        return tag("div", "bar", title, tag("div", "steps", *steps))

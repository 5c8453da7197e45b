"""The lessons, as a banner above whichever view they open."""

from functools import partial
from typing import Any

import param

from stnr.explorer._ui.lessons import LESSONS
from stnr.explorer._ui.text import html
from stnr.explorer._ui.widgets import Text, box
from stnr.explorer._views.base import View


class LessonsControls(param.Parameterized):
    lesson = param.Selector(objects=["none", *LESSONS])
    answered = param.Boolean(False)


class LessonsView(View):
    def build(self) -> Any:
        self._controls, self._text = self.state.controls("lessons", LessonsControls), Text()
        self._buttons = {
            name: self.button(f"{place}. {lesson.title}", partial(self._open, name, False))
            for place, (name, lesson) in enumerate(LESSONS.items(), 1)
        }
        self._answer = self.button("", self._turn, css_classes=["lessons"])
        self.follow(self._show, "lesson", "answered", on=self._controls)
        bar = box(*self._buttons.values(), self._answer, classes="toolbar")
        return box(bar, self._text, classes="card fit")

    def _open(self, name: str, answered: bool) -> None:
        lesson = LESSONS[name]
        own = {"lessons": True, "lessons.lesson": name, "lessons.answered": answered}
        self.state.apply(lesson.preset | (lesson.change if answered else {}) | own, reset=True)

    def _turn(self) -> None:
        self._open(self._controls.lesson, not self._controls.answered)

    def _show(self) -> None:
        lesson, answered = LESSONS.get(self._controls.lesson), self._controls.answered
        for name, button in self._buttons.items():
            button.css_classes = ["chosen"] if name == self._controls.lesson else []
        self._answer.param.update(
            label="Ask again" if answered else "Show me", visible=bool(lesson)
        )
        if lesson is None:
            lead, text = "Choose a lesson.", "It sets the controls and asks you a question."
        else:
            lead, text = ("Notice.", lesson.notice) if answered else ("Try it.", lesson.question)
        self._text.set(html('<p data-key="lesson" aria-live="polite"><b>{}</b> {}</p>', lead, text))

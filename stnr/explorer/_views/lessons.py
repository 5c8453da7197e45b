"""The lessons, as a banner above whichever view they open."""

from functools import partial
from typing import Any, NamedTuple

import param

from stnr.explorer._ui import link
from stnr.explorer._ui.lessons import LESSONS
from stnr.explorer._ui.text import html
from stnr.explorer._ui.widgets import Text, box
from stnr.explorer._views.base import View

# A lesson's question holds while the first are as it set them. Its answer also needs the second.
_DATA = ("data", "train_share", "seed", "dictionary", "scaling", "loss", "hidden_share")
_MODEL = ("alpha_share", "beta_share", "refine")
_ASKING = "Try it."


class Stage(NamedTuple):
    lead: str
    text: str
    action: str


class LessonsControls(param.Parameterized):
    lesson = param.Selector(objects=["none", *LESSONS])
    answered = param.Boolean(False)


class LessonsView(View):
    """It compares the settings with the lesson's, so that no text outlives what it describes."""

    def build(self) -> Any:
        self._controls, self._text = self.state.controls("lessons", LessonsControls), Text()
        self._buttons = {
            name: self.button(f"{place}. {lesson.title}", partial(self._open, name, False))
            for place, (name, lesson) in enumerate(LESSONS.items(), 1)
        }
        self._next = self.button("", self._turn, css_classes=["lessons"])
        self.watch(self._show, *_DATA, *_MODEL)
        self.follow(self._show, "lesson", "answered", on=self._controls)
        bar = box(*self._buttons.values(), self._next, classes="toolbar")
        return box(bar, self._text, classes="card fit")

    def _open(self, name: str, answered: bool) -> None:
        lesson = LESSONS[name]
        own = {"lessons": True, "lessons.lesson": name, "lessons.answered": answered}
        self.state.apply(lesson.preset | (lesson.change if answered else {}) | own, reset=True)

    def _turn(self) -> None:
        self._open(self._controls.lesson, self._stage().lead == _ASKING)

    def _stage(self) -> Stage:
        lesson = LESSONS.get(self._controls.lesson)
        if lesson is None:
            return Stage("Choose a lesson.", "It sets the controls and asks you a question.", "")
        answer = link.defaults(self.state) | lesson.preset | lesson.change

        def as_in_answer(names: tuple[str, ...]) -> bool:
            return all(getattr(self.state, name) == answer[name] for name in names)

        if not as_in_answer(_DATA):
            reason = "This is no longer the lesson's data, or it is prepared in another way."
            return Stage("Paused.", reason, "Back to the lesson")
        if self._controls.answered and (as_in_answer(_MODEL) or not lesson.follows_sliders):
            return Stage("Notice.", lesson.notice, "Ask again")
        return Stage(_ASKING, lesson.question, "Show me")

    def _show(self) -> None:
        for name, button in self._buttons.items():
            button.css_classes = ["chosen"] if name == self._controls.lesson else []
        lead, text, action = self._stage()
        self._next.param.update(label=action, visible=bool(action))
        self._text.set(html('<p data-key="lesson" aria-live="polite"><b>{}</b> {}</p>', lead, text))

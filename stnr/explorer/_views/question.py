"""What the lessons and the Learn views share: a diagram that asks first, and then shows."""

from __future__ import annotations

import weakref
from functools import partial
from typing import Any

from markupsafe import Markup

from stnr.explorer._figures.why.question import Standing, question
from stnr.explorer._lessons.answers import Answers
from stnr.explorer._lessons.course import Lesson
from stnr.explorer._ui.diagram import Diagram
from stnr.explorer._views.base import View


class QuestionView(View):
    """A subclass says which lesson is open and whether its answer shows, and draws the rest."""

    def build(self) -> Any:
        self.answers = self.state.kept(Answers)
        self.diagram = Diagram(self.receiver(self._receive), css_classes=["fit"])
        self.watch(self.draw, "changed", on=self.answers)
        if ballot := self.state.ballot:
            self._undo.append(ballot.watch(partial(_redraw, weakref.ref(self))))
        return self.diagram

    @property
    def lesson(self) -> Lesson | None:
        raise NotImplementedError

    def shows_answer(self) -> bool:
        """Whether the figures now show what the explanation says."""
        raise NotImplementedError

    def was_shown(self) -> bool:
        """Whether Show me or a link led there, and not the student's own change."""
        raise NotImplementedError

    def go(self, lesson: Lesson, revealed: bool) -> None:
        """Take the settings that a lesson starts from, or those that show its answer."""
        raise NotImplementedError

    def change(self, values: dict[str, Any]) -> None:
        """Take what a control of the subclass's has sent."""
        raise NotImplementedError

    def markup(self) -> Markup:
        raise NotImplementedError

    def draw(self) -> None:
        if lesson := self.lesson:
            if self.answers.is_reopened(lesson):
                self._restart(lesson)
            if self.shows_answer():
                self.answers.see(lesson)
        self.diagram.markup = str(self.markup())

    def question(self, lesson: Lesson, key: str) -> Markup:
        answers = self.answers
        standing = Standing(
            answers.choice(lesson),
            answers.is_final(lesson),
            bool(self.shows_answer()),
            self.was_shown(),
            answers.round(lesson) if self.state.ballot else None,
        )
        return question(lesson, standing, key)

    def _receive(self, message: dict[str, Any]) -> None:
        choice, revealed = message.pop("choose", None), message.pop("reveal", None)
        if lesson := self.lesson:
            if choice is not None and not self.shows_answer():
                self.answers.choose(lesson, choice)
            if revealed:
                self.go(lesson, revealed=True)
            elif revealed is not None:
                self._restart(lesson)
                self.draw()
        if message:
            self.change(message)

    def _restart(self, lesson: Lesson) -> None:
        self.answers.forget(lesson)
        self.go(lesson, revealed=False)
        self.answers.forget(lesson)  # settings change one by one, and may show the answer meanwhile


def _redraw(view: weakref.ref[QuestionView]) -> None:
    if (alive := view()) is not None:
        alive.inbox.post(alive.draw)

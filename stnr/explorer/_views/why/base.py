"""What the "why" views share: one diagram, drawn from the view's settings, with its question."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, ClassVar

import param
from markupsafe import Markup

from stnr.explorer._figures.why.markup import button, tag
from stnr.explorer._lessons.course import Lesson
from stnr.explorer._ui import link
from stnr.explorer._ui.why_list import WHY_VIEWS
from stnr.explorer._views.question import QuestionView


class WhyView(QuestionView):
    """A subclass names itself and its settings, and draws its cards."""

    name: ClassVar[str]
    Settings: ClassVar[type[param.Parameterized]]
    introduction: ClassVar[str]

    def build(self) -> Any:
        diagram = super().build()
        self.settings = self.state.controls(self.name, self.Settings)
        self._was_shown = self.settings_differ()  # a link's answer is not the student's own
        self.watch(self.draw, "unfolded")
        self.follow(self.draw, *link.fields(self.settings), on=self.settings)
        return diagram

    def cards(self) -> Iterable[Markup]:
        raise NotImplementedError

    @property
    def lesson(self) -> Lesson:
        return self.state.course.learn[self.name]

    @property
    def is_told(self) -> bool:
        """Whether the answer has been seen, so that the captions may speak of it."""
        return self.answers.has_seen(self.lesson)

    def settings_differ(self) -> bool:
        """Whether any setting has left its start."""
        start = link.defaults(self.settings)
        return any(getattr(self.settings, name) != value for name, value in start.items())

    def reason(self, before: object, after: object) -> Markup:
        """A caption that waits for the answer to give the reason. It keeps room for both."""
        shown, hidden = (after, before) if self.is_told else (before, after)
        return tag("span", "either", tag("span", "", shown), tag("span", "spacer", hidden))

    def was_shown(self) -> bool:
        return self._was_shown

    def go(self, lesson: Lesson, revealed: bool) -> None:
        self._was_shown = revealed
        self.change(link.defaults(self.settings) | (lesson.reveal if revealed else {}))

    def change(self, values: dict[str, Any]) -> None:
        if "lessons" in values:
            self.state.apply(self.state.course.lessons[0].settings(revealed=False), reset=True)
            return
        own = {name: f"{self.name}.{name}" for name in link.fields(self.settings)}
        self.state.apply({own.get(name, name): value for name, value in values.items()})

    def markup(self) -> Markup:
        title = tag("h2", "", self.lesson.title, tabindex=-1)
        head = tag("div", "head", title, tag("p", "", self.introduction))
        cards = tag("div", "cards", *self.cards())
        if self.state.unfolded is not None and self.state.view == self.name:
            return tag("div", f"why {self.name}", head, cards)  # a teacher's lesson does the asking
        asked = self.question(self.lesson, "why-lesson")
        return tag("div", f"why {self.name}", head, asked, cards, self._onward())

    def _onward(self) -> Markup:
        """The way to the next view. One that stands alone in a notebook has none."""
        if self.state.view != self.name:
            return Markup()
        following = dict(pairwise(WHY_VIEWS)).get(self.name)
        if following is None:
            return button("Next: the lessons →", {"lessons": True}, "onward")
        return button(f"Next: {WHY_VIEWS[following].tab} →", {"view": following}, "onward")

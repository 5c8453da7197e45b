"""What the "why" views share: one diagram, drawn from the view's settings, with its lesson."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, ClassVar

import param
from markupsafe import Markup

from stnr.explorer._figures.why.markup import button, tag
from stnr.explorer._ui import link
from stnr.explorer._ui.diagram import Diagram
from stnr.explorer._ui.lessons import WHY_LESSONS
from stnr.explorer._ui.why_list import WHY_VIEWS
from stnr.explorer._views.base import View


class WhyView(View):
    """A subclass names itself and its settings, and draws its cards."""

    name: ClassVar[str]
    Settings: ClassVar[type[param.Parameterized]]
    introduction: ClassVar[str]

    def build(self) -> Any:
        self.settings = self.state.controls(self.name, self.Settings)
        self.diagram = Diagram(self.receiver(self._change), css_classes=["fit"])
        self.follow(self.draw, *link.fields(self.settings), on=self.settings)
        return self.diagram

    def cards(self) -> Iterable[Markup]:
        raise NotImplementedError

    def shows_answer(self) -> bool:
        """Whether the figures now show what the lesson says to notice."""
        raise NotImplementedError

    def draw(self) -> None:
        title = tag("h2", "", WHY_LESSONS[self.name].title, tabindex=-1)
        opening = tag("div", "", title, tag("p", "", self.introduction))
        head = tag("div", "head", opening, self._lesson())
        cards = tag("div", "cards", *self.cards())
        self.diagram.markup = str(tag("div", f"why {self.name}", head, cards, self._onward()))

    def _change(self, values: dict[str, Any]) -> None:
        own = {name: f"{self.name}.{name}" for name in link.fields(self.settings)}
        self.state.apply({own.get(name, name): value for name, value in values.items()})

    def _lesson(self) -> Markup:
        """The question, or what to notice for as long as the figures show it."""
        lesson = WHY_LESSONS[self.name]
        start = link.defaults(self.settings)
        answer, answered = start | lesson.change, self.shows_answer()
        question = tag("b", "", "Try it."), " ", lesson.question
        notice = tag("b", "", "Notice."), " ", lesson.notice
        shown, hidden = (notice, question) if answered else (question, notice)
        return tag(
            "div",
            "lesson",
            tag("p", "", *shown, data_key="why-lesson", aria_live="polite"),
            tag("p", "spacer", *hidden),  # keeps the height, so the figures below never jump
            button("Start again", start) if answered else button("Show me", answer),
        )

    def _onward(self) -> Markup:
        """The way to the next view. One that stands alone in a notebook has none."""
        if self.state.view != self.name:
            return Markup()
        following = dict(pairwise(WHY_VIEWS)).get(self.name)
        if following is None:
            return button("Next: larger data →", {"view": "overview", "lessons": True}, "onward")
        return button(f"Next: {WHY_VIEWS[following].tab} →", {"view": following}, "onward")

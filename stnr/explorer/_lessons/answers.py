"""What one student has chosen, and which answers they have seen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import param

from stnr.explorer._lessons.course import Lesson

if TYPE_CHECKING:
    from stnr.explorer._ui.state import State


class Answers(param.Parameterized):
    """In a room a choice is a vote, which the room keeps. A link never carries one."""

    changed = param.Event()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._ballot = state.ballot
        self._choices: dict[str, int] = {}
        self._seen: dict[str, int] = {}  # the round in which each answer was last shown

    def choice(self, lesson: Lesson) -> int | None:
        return self._ballot.vote(lesson.id) if self._ballot else self._choices.get(lesson.id)

    def choose(self, lesson: Lesson, choice: int) -> None:
        if self.is_final(lesson) or choice not in range(1, len(lesson.choices) + 1):
            return
        if self._ballot:
            self._ballot.cast(lesson.id, choice)
        else:
            self._choices[lesson.id] = choice
        self._seen.pop(lesson.id, None)
        self.param.trigger("changed")

    def is_final(self, lesson: Lesson) -> bool:
        """A prediction cannot be changed by someone who has since seen the answer.

        The room remembers that, so it holds in another tab, and when the link is opened again.
        """
        if self._ballot:
            return self._ballot.is_final(lesson.id)
        return self.has_seen(lesson) and self.choice(lesson) is not None

    def see(self, lesson: Lesson) -> None:
        self._seen[lesson.id] = self.round(lesson)
        if self._ballot:
            self._ballot.make_final(lesson.id)

    def has_seen(self, lesson: Lesson) -> bool:
        return self._seen.get(lesson.id) == self.round(lesson)

    def is_reopened(self, lesson: Lesson) -> bool:
        """Whether the teacher has begun a round since the answer was shown."""
        return lesson.id in self._seen and not self.has_seen(lesson)

    def forget(self, lesson: Lesson) -> None:
        """Ask afresh, except that a vote stands until the next round."""
        self._choices.pop(lesson.id, None)
        if self.choice(lesson) is None:
            self._seen.pop(lesson.id, None)

    def round(self, lesson: Lesson) -> int:
        return self._ballot.round(lesson.id) if self._ballot else 1

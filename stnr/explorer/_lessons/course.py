"""What a lesson is, and the course that a page offers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass(frozen=True)
class Lesson:
    """A question to answer first, and a change of settings that shows the answer.

    All its text is plain, and may be a teacher's.

    Attributes
    ----------
    id : str
        Its name in a link, and in the count of votes.
    address : str
        What follows the ``?`` in a link that opens it.
    link, reveal : dict
        The settings that it starts from, and those that Show me changes.
    answer : int
        The right choice, counted from 1.
    task : str
        What the student is to do after choosing.
    accept : dict
        For a number in `reveal`, the lowest and highest values at which the explanation holds.
    show : tuple of str
        The overview's plots that it uses, and controls besides those in `reveal`.
    """

    id: str
    address: str
    title: str
    link: dict[str, str]
    question: str
    choices: tuple[str, ...]
    answer: int
    explanation: str
    reveal: dict[str, str] = field(default_factory=dict)
    task: str = ""
    accept: dict[str, tuple[float, float]] = field(default_factory=dict)
    show: tuple[str, ...] = ()

    def settings(self, revealed: bool) -> dict[str, Any]:
        """What opens it in the banner, at its question or at its answer."""
        own = {"lessons": True, "lessons.lesson": self.id, "lessons.answered": revealed}
        return self.link | (self.reveal if revealed else {}) | own


@dataclass(frozen=True)
class Course:
    """The lessons in their order, and the question of each Learn view by that view's name."""

    title: str
    lessons: tuple[Lesson, ...]
    learn: dict[str, Lesson]
    is_teachers: bool = True  # and not the one that comes with stnr

    @property
    def questions(self) -> tuple[Lesson, ...]:
        """Everything that a class can vote on, in the order in which the page offers it."""
        learn = self.learn.values()
        return (*self.lessons, *learn) if self.is_teachers else (*learn, *self.lessons)

    def find(self, name: object) -> Lesson | None:
        return next((lesson for lesson in self.lessons if lesson.id == str(name)), None)

    def complete(self, settings: Mapping[str, Any], shown: bool) -> Mapping[str, Any]:
        """Fill in a short link to a lesson with that lesson's settings.

        A link that names its data is whole already: the address bar does so during a lesson.
        `shown` is whether the lessons show unless the link says otherwise.
        """
        lesson = self.find(settings.get("lessons.lesson"))
        if lesson is None or "data" in settings:
            return settings
        is_bare = all(name.startswith("lessons.") for name in settings)
        if not is_bare and not _is_on(settings.get("lessons", shown)):
            return settings  # the address still names a lesson that was closed
        return {**lesson.settings(_is_on(settings.get("lessons.answered"))), **settings}


class Ballot(Protocol):
    """One browser's way to the room's votes. Rounds and choices count from 1."""

    def cast(self, question: str, choice: int) -> None: ...

    def vote(self, question: str) -> int | None: ...

    def make_final(self, question: str) -> None: ...

    def is_final(self, question: str) -> bool: ...

    @property
    def round(self) -> Callable[[str], int]: ...

    @property
    def watch(self) -> Callable[[Callable[[], None]], Callable[[], object]]:
        """Takes what to call, on any thread, when a round begins. Returns what stops that."""


def _is_on(switch: object) -> bool:
    return switch in ("1", True)

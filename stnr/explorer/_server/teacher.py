"""The teacher's view of how the room voted: a plain page that asks for the counts as they change.

The link's secret is traded for a cookie, so that the address on the projector opens nothing.
"""

from __future__ import annotations

import csv
import hashlib
import io
import json
import re
import secrets
from typing import Any

from tornado.web import HTTPError, RequestHandler

from stnr._spreadsheet import inert
from stnr.explorer._lessons.course import Course, Lesson
from stnr.explorer._lessons.toml_format import CHOICE_LETTERS
from stnr.explorer._server.room import Room
from stnr.explorer._ui.text import html
from stnr.explorer._ui.theme import asset

PATH = "teacher/"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_ASSETS = {"teacher.css": "text/css", "teacher.js": "text/javascript"}


def teacher_routes(course: Course, room: Room, key: str) -> list[tuple[Any, ...]]:
    given = {"course": course, "room": room, "key": key}
    return [
        (f"/{PATH}", _Page, given),
        (f"/{PATH}(teacher[.](?:css|js))", _Asset, given),
        (f"/{PATH}counts", _Counts, given),
        (f"/{PATH}votes[.]csv", _Download, given),
    ]


def counts_csv(questions: tuple[Lesson, ...], room: Room) -> str:
    """A row for each choice in each round of each question."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["lesson", "question", "round", "choice", "text", "right", "votes"])
    for lesson in questions:
        for number, counts in enumerate(room.counts(lesson.id), 1):
            for place, (choice, votes) in enumerate(zip(lesson.choices, counts, strict=True)):
                asked = inert(lesson.title), inert(lesson.question), number
                is_right = "yes" if place + 1 == lesson.answer else "no"
                writer.writerow([*asked, CHOICE_LETTERS[place], inert(choice), is_right, votes])
    return text.getvalue()


class _Secret(RequestHandler):
    """Answers only to the link's key, or to the cookie that it gave."""

    def initialize(self, course: Course, room: Room, key: str) -> None:
        self.course, self.room, self._key = course, room, key
        # Servers on one computer share their cookies, whatever their ports.
        self._cookie = f"stnr-teacher-{hashlib.sha256(key.encode()).hexdigest()[:8]}"

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        shown = self.get_query_argument("key", None) or self.get_cookie(self._cookie) or ""
        if not secrets.compare_digest(shown.encode(), self._key.encode()):
            self.set_status(403)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish("This is the teacher's view. Open it by the link that stnr serve printed.")

    def remember(self) -> None:
        # Having no path, the cookie belongs to this folder, also behind a proxy's prefix.
        self.set_cookie(self._cookie, self._key, path="", httponly=True, samesite="Lax")


class _Page(_Secret):
    def get(self) -> None:
        self.remember()
        fields = "id", "address", "title", "question", "choices", "answer"
        questions = [{n: getattr(lesson, n) for n in fields} for lesson in self.course.questions]
        course = json.dumps({"letters": CHOICE_LETTERS, "questions": questions})
        self.write(html(asset("teacher.html"), title=self.course.title, course=course))


class _Asset(_Secret):
    def get(self, name: str) -> None:
        self.set_header("Content-Type", f"{_ASSETS[name]}; charset=utf-8")
        self.write(asset(name))


class _Counts(_Secret):
    def get(self) -> None:
        self.write({lesson.id: self.room.counts(lesson.id) for lesson in self.course.questions})

    def put(self) -> None:
        """Begin a round. Unlike a POST, a PUT cannot be sent by another site's page."""
        question, number = self.get_query_argument("question"), self.get_query_argument("round")
        if question not in {lesson.id for lesson in self.course.questions}:
            raise HTTPError(404)
        if not re.fullmatch("[0-9]{1,9}", number):
            raise HTTPError(400)
        self.room.begin_round(question, int(number))


class _Download(_Secret):
    def get(self) -> None:
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", 'attachment; filename="votes.csv"')
        # Without the mark at the start, Excel would garble α and Θ.
        self.write(counts_csv(self.course.questions, self.room).encode("utf-8-sig"))

"""Reads a teacher's lessons file, and checks it against the page before any student sees it."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

import param

from stnr.data import catalogue
from stnr.data._readers.encodings import guess, marked_encoding
from stnr.explorer._compute.sources import DatasetSource
from stnr.explorer._lessons import settings
from stnr.explorer._lessons.course import Course, Lesson
from stnr.explorer._lessons.toml_format import blame, parse_course, unknown
from stnr.explorer._ui import link
from stnr.explorer._ui.settings import FIRST
from stnr.explorer._ui.state import OWN, State
from stnr.explorer._ui.view_list import VIEWS

MOST_BYTES = 2**20  # a thousand lessons; anything larger is some other file


def read_course(path: str | os.PathLike[str], own: DatasetSource | None = None) -> Course:
    """The lessons in a file. `own` is the data that the page opens on, if it is given any."""
    file = Path(path).expanduser()
    course = parse_course(_text(file), file.name)
    for place, lesson in enumerate(course.lessons, 1):
        field = partial(blame, file.name, place, lesson.title)
        with field("link"):
            _check_settings(lesson.link, own)
        with field("reveal"):
            _check_settings(lesson.link | lesson.reveal, own)
            _check_change(lesson)
        with field("accept"):
            _check_ranges(lesson)
        with field("show"):
            known = [*settings.PLOTS, *link.fields(State)]
            for name in set(lesson.show) - set(known):
                raise unknown("plot or control", name, known)
    return course


def _text(file: Path) -> str:
    """Whichever of its encodings Notepad saved the file in."""
    try:
        with file.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        hidden = file.parent / f"{file.name}.txt"  # Notepad adds that ending, and Windows hides it
        hint = f". Did you mean {hidden}?" if hidden.is_file() else ""
        raise type(error)(f"cannot read the lessons in {file}: {error.strerror}{hint}") from None
    if len(data) > MOST_BYTES:
        raise ValueError(f"{file.name} is over 1 MB, which is too large for a lessons file")
    if encoding := marked_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError as error:
            text, _, _ = guess(file.name, data, error.start, None)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _check_settings(given: dict[str, str], own: DatasetSource | None) -> None:
    for name, text in given.items():
        settings.parse(name, text)
    if given.get("data") == OWN and (own is None or own.listed):
        raise ValueError("a link cannot carry an upload; use stnr serve FILE --lessons LESSONS")
    view = given.get("view", "overview")
    if VIEWS[view].needs and not _applies(view, given, own):
        raise ValueError(f"view={view} needs {VIEWS[view].needs}")


def _applies(view: str, given: dict[str, str], own: DatasetSource | None) -> bool:
    listed = catalogue().get(given.get("data", str(own.key) if own else FIRST))
    if listed is not None and not listed.available:
        return False  # no set that is downloaded has a true Θ or pictures
    state = State(own, given | {"alpha_share": 1})  # Θ = 0 takes no solving
    try:
        return VIEWS[view].applies(state.wait().prepared)
    finally:
        state.close()


def _check_change(lesson: Lesson) -> None:
    same = (_start(lesson, name) == settings.parse(name, to) for name, to in lesson.reveal.items())
    if lesson.reveal and all(same):
        raise ValueError(
            "it changes nothing in `link`. Name what is to change, even if it returns to its "
            "default, which the address bar leaves out"
        )


def _check_ranges(lesson: Lesson) -> None:
    for name, (low, high) in lesson.accept.items():
        if name not in lesson.reveal or not isinstance(settings.parameter(name), param.Number):
            raise ValueError(f"{name} is not a number that `reveal` changes")
        if not low <= settings.parse(name, lesson.reveal[name]) <= high:
            raise ValueError(f"{name} from {low} to {high} leaves out the value in `reveal`")
        if low <= _start(lesson, name) <= high:
            raise ValueError(f"{name} from {low} to {high} holds the value that it starts at")


def _start(lesson: Lesson, name: str) -> Any:
    if name in lesson.link:
        return settings.parse(name, lesson.link[name])
    return None if name == "data" else settings.parameter(name).default  # a FILE may be served

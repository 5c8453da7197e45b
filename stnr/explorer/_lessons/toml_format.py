"""From a lessons file's text to a Course. A mistake is reported with its lesson and its field."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib import resources
from typing import Any
from urllib.parse import parse_qsl

from stnr.explorer._lessons.course import Course, Lesson

CHOICE_LETTERS = "ABCDEFGH"  # a projector has room for no more bars
NO_LESSON = "none"
_REQUIRED = ("title", "link", "question", "choices", "answer", "explanation")
_HEADER = re.compile(r"\s*\[\[\s*lesson\s*\]\]")
_KEY = re.compile(r"\s*([\w-]+)\s*=")


@cache
def built_in_course() -> Course:
    return replace(parse_course(_shipped("lessons.toml"), "lessons.toml"), is_teachers=False)


def parse_course(text: str, file: str) -> Course:
    """Check all that needs no knowledge of the page. `reader.read_course` also checks links."""
    title, lessons = _parse(text, file)
    taken = {NO_LESSON, *(lesson.id for lesson in _learn().values())}
    for place, lesson in enumerate(lessons, 1):
        with blame(file, place, lesson.title, "id"):
            if lesson.id in taken:
                raise ValueError(f"{lesson.id!r} is taken")
        taken.add(lesson.id)
    return Course(title, lessons, _learn())


@contextmanager
def blame(file: str, place: int, title: object, field: str) -> Iterator[None]:
    """Say where in the file a ValueError arose."""
    try:
        yield
    except ValueError as error:
        named = f' ("{title[:60]}")' if title and isinstance(title, str) else ""
        raise ValueError(f"{file}, lesson {place}{named}, `{field}`: {error}") from None


def unknown(kind: str, name: str, known: Collection[str]) -> ValueError:
    near = get_close_matches(name.lower(), known, 1)
    hint = f"did you mean {near[0]}?" if near else f"choose from {', '.join(known)}"
    return ValueError(f"there is no {kind} {name[:60]!r}; {hint}")


@cache
def _learn() -> dict[str, Lesson]:
    _, lessons = _parse(_shipped("learn.toml"), "learn.toml")
    return {one.link["view"]: replace(one, address=f"view={one.link['view']}") for one in lessons}


def _shipped(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _parse(text: str, file: str) -> tuple[str, tuple[Lesson, ...]]:
    document = _load(text, file)
    title, tables = document.pop("title", "Lessons"), document.pop("lesson", None)
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        raise ValueError(f"{file} has no lesson: start each with a line that says [[lesson]]")
    for name in document:
        raise ValueError(f"{file}: `{name}` is in no lesson; each starts with [[lesson]]")
    if not isinstance(title, str):
        raise ValueError(f"{file}, `title`: it must be text in quotes, not {title!r}")
    return title, tuple(_lesson(table, file, place) for place, table in enumerate(tables, 1))


def _load(text: str, file: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(f"{file} is not a lessons file: its brackets nest too deeply") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")[: int(found[1]) if found else None]
        fault = ValueError(f"{error}{_hint(lines[-1])}")
    starts = [at for at, line in enumerate(lines) if _HEADER.match(line)]
    own = lines[starts[-1] :] if starts else []
    if not (keys := [key[1] for line in own if (key := _KEY.match(line))]):
        raise ValueError(f"{file} is not valid TOML: {fault}")
    title = re.search(r"""^\s*title\s*=\s*["'](.*)["']""", "\n".join(own), re.MULTILINE)
    with blame(file, len(starts), title and title[1], keys[-1]):
        raise fault


def _hint(line: str) -> str:
    if re.search(r"[=\[,]\s*[“‘„]", line):
        return '. Use straight quotes, "like these"'
    if "\\" in line:
        return ". Put text with a backslash in single quotes"
    return ". Text needs one pair of quotes, and each field comes once in a lesson"


def _lesson(table: dict[str, Any], file: str, place: int) -> Lesson:
    fields: dict[str, Any] = {"id": str(place)}
    for name in dict.fromkeys([*table, *_REQUIRED]):
        with blame(file, place, table.get("title"), name):
            if name not in _FIELDS:
                raise unknown("field", name, _FIELDS)
            if name not in table:
                raise ValueError("it is missing")
            fields[name] = _FIELDS[name](table[name])
    with blame(file, place, fields["title"], "answer"):
        answer, count = fields["answer"], len(fields["choices"])
        if type(answer) is not int or not 1 <= answer <= count:
            raise ValueError(f"give the right choice's number, from 1 to {count}, not {answer!r}")
    return Lesson(address=f"lessons=1&lessons.lesson={fields['id']}", **fields)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"it must be text in quotes, not {value!r}")
    if not value.strip():
        raise ValueError("it is empty")
    return value.strip()


def _id(value: Any) -> str:
    if not re.fullmatch(r"[\w-]{1,40}", name := _text(value), re.ASCII):
        raise ValueError("use up to 40 of the letters a to z, digits, - and _")
    return name


def _texts(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise ValueError('it must be a list, as in ["one", "two"]')
    return tuple(str(item) if _is_number(item) else _text(item) for item in value)


def _choices(value: Any) -> tuple[str, ...]:
    choices = _texts(value)
    if not 2 <= len(choices) <= len(CHOICE_LETTERS):
        raise ValueError(f"give from 2 to {len(CHOICE_LETTERS)} choices, not {len(choices)}")
    if len(set(choices)) < len(choices):
        raise ValueError("two of them are the same")
    return choices


def _query(value: Any) -> dict[str, str]:
    """The settings in an address or in its end, less those that say which lesson was open."""
    if not isinstance(value, str):
        raise ValueError(f'it must be text in quotes, as in "alpha_share=0.4", not {value!r}')
    query = re.sub(r"^(https?://[^?]*)?\??|#.*", "", value.strip())
    pairs = [(n.strip(), v.strip()) for n, v in parse_qsl(query, keep_blank_values=True)]
    return {name: text for name, text in pairs if name.partition(".")[0] != "lessons"}


def _ranges(value: Any) -> dict[str, tuple[float, float]]:
    if not isinstance(value, dict):
        raise ValueError("write it as in { alpha_share = [0.3, 0.6] }")
    ranges: dict[str, tuple[float, float]] = {}
    for name, ends in value.items():
        if isinstance(ends, dict):  # TOML reads a name with a dot as a table within a table
            ranges |= {f"{name}.{inner}": span for inner, span in _ranges(ends).items()}
        elif isinstance(ends, list) and len(ends) == 2 and all(map(_is_number, ends)):
            ranges[name] = ends[0], ends[1]
        else:
            raise ValueError(f"{name} needs its lowest and highest values, as in [0.3, 0.6]")
    return ranges


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


_FIELDS: dict[str, Callable[[Any], Any]] = {
    "id": _id,
    "title": _text,
    "link": _query,
    "show": _texts,
    "question": _text,
    "choices": _choices,
    "answer": lambda value: value,  # checked once the choices are known
    "task": _text,
    "reveal": _query,
    "accept": _ranges,
    "explanation": _text,
}

"""HTML in which users' text stays text, and numbers as the page writes them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from numbers import Number
from typing import Any

from markupsafe import Markup, escape

_SAFE = (Markup, float, Number)
_LEAST_ROOM = 4  # characters in which the end of a name is still worth showing
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

SAVE_BUTTON = Markup(
    '<button class="save" aria-label="Save this figure as SVG" data-tip="Save this figure as SVG.">'
    '<svg viewBox="0 0 12 12" aria-hidden="true"><path d="M6 1v7M3 5l3 3 3-3M1.5 11h9"/></svg>'
    "</button>"
)


def html(template: str, *values: object, **named: object) -> Markup:
    """Fill in a template of ours like `str.format`, escaping every value that is not HTML yet."""
    # Markup's own `format` is written in Python, and would be a tenth of the cost of a move.
    safe = {name: _safe(value) for name, value in named.items()}
    return Markup(str.format(template, *map(_safe, values), **safe))


def _safe(value: object) -> object:
    """Numbers stay numbers, for the template's format, and need no escaping."""
    return value if isinstance(value, _SAFE) else escape(value)


def join(parts: Iterable[Any], separator: str = "") -> Markup:
    """Join pieces, escaping those that are not HTML yet."""
    return Markup(separator).join(parts)


def defined(content: object, definition: str, key: str = "") -> Markup:
    """Content that shows its definition on hover, focus or touch. Tests find it by `key`."""
    template = '<span class="defined" tabindex="0" data-tip="{}" data-key="{}">{}</span>'
    return html(template, definition, key, content)


def action(label: object, pick: str, *, pressed: bool | None = None) -> Markup:
    """A small button within a `Text`, which passes `pick` to its `picked`. It may be a switch."""
    state = "" if pressed is None else html(' aria-pressed="{}"', str(pressed).lower())
    return html('<button class="action" data-pick="{}"{}>{}</button>', pick, state, label)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    return _table(header, (html("<tr>{}</tr>", cells(row)) for row in rows))


def picking_table(
    header: Sequence[object], rows: Mapping[int, Sequence[object]], chosen: int
) -> Markup:
    """A click on a row picks its key. Only its first cell takes the focus, so keys go by rows."""
    template = (
        '<tr data-pick="{key}" class="{}"><td><button class="pick" data-pick="{key}" '
        'aria-pressed="{}">{}</button></td>{}</tr>'
    )
    lines = (
        html(
            template,
            "chosen" * (key == chosen),
            str(key == chosen).lower(),
            first,
            cells(others),
            key=key,
        )
        for key, (first, *others) in rows.items()
    )
    return _table(header, lines)


def _table(header: Sequence[object], rows: Iterable[Markup]) -> Markup:
    # A screen reader would announce an empty heading before every cell below it.
    head = join(html('<th scope="col">{}</th>' if cell else "<td>{}</td>", cell) for cell in header)
    head = head and html("<thead><tr>{}</tr></thead>", head)
    return html("<table>{}<tbody>{}</tbody></table>", head, join(rows))


def cells(row: Iterable[object]) -> Markup:
    return join(html("<td>{}</td>", cell) for cell in row)


def number(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with a power of ten if it is far from 1."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    if 1e-4 <= abs(value) < 10**digits - 0.5:
        return f"{value:#.{digits}g}".rstrip(".").replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', '−')}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def percent(share: float) -> str:
    """A share as a percentage with one decimal."""
    return f"{100 * share:.1f}%" if math.isfinite(share) else "–"


def short_names(names: Sequence[str], most: int = 14) -> list[str]:
    """The names in at most so many characters, cut so that different ones stay different.

    Words that all begin with go first. Then a long name keeps its start. Where several then look
    alike, they give up some of the start that they share, and keep what follows it.
    """
    if skipped := _needless_start(names, most):
        return [f"…{end}" for end in short_names([name[skipped:] for name in names], most - 1)]
    short = {name: cut_to(name, most) for name in names}
    for alike in _alike(short):
        shared = _shared_length(alike)
        start = alike[0][: min(shared, most // 4)]
        if (room := most - len(start) - 1) < _LEAST_ROOM:
            continue
        # From the start of the word in which they part, if there is room for that.
        word = _word_start(alike[0], shared)
        cut = word if shared - word < room // 2 else shared - room // 3
        ends = [end.lstrip("…") for end in short_names([name[cut:] for name in alike], room)]
        short |= {name: f"{start}…{end}" for name, end in zip(alike, ends, strict=True)}
    # Those that differ in more places than there is room for are numbered.
    for place, name in enumerate(chain.from_iterable(_alike(short)), 1):
        short[name] = f"{cut_to(name, most - len(str(place)) - 1)}#{place}"
    return [short[name] for name in names]


def _needless_start(names: Sequence[str], most: int) -> int:
    """The length of the whole words that all the names start with, if some name is too long."""
    if len(set(names)) < 2 or max(map(len, names)) <= most or most <= _LEAST_ROOM:
        return 0
    start = _word_start(names[0], _shared_length(list(names)))
    return start if start > _LEAST_ROOM else 0


def _word_start(name: str, at: int) -> int:
    return max(name.rfind(mark, 0, at) for mark in " _-.") + 1


def cut_to(name: str, most: int) -> str:
    return name if len(name) <= most else name[: max(most - 1, 0)] + "…"


def _shared_length(names: list[str]) -> int:
    """How many characters all the names start with."""
    first, last = min(names), max(names)
    return next((at for at, letter in enumerate(first) if letter != last[at]), len(first))


def _alike(short: dict[str, str]) -> list[list[str]]:
    """The groups of names that have the same short form."""
    groups = defaultdict(list)
    for name, form in short.items():
        groups[form].append(name)
    return [group for group in groups.values() if len(group) > 1]

"""HTML in which users' text stays text, and numbers as the page writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from markupsafe import Markup

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def html(template: str, *values: object, **named: object) -> Markup:
    """Fill in a template of ours like `str.format`, escaping every value that is not HTML yet."""
    return Markup(template).format(*values, **named)


def join(parts: Iterable[Any], separator: str = "") -> Markup:
    """Join pieces, escaping those that are not HTML yet."""
    return Markup(separator).join(parts)


def defined(content: object, definition: str, key: str = "") -> Markup:
    """Content that shows its definition on hover, focus or touch. Tests find it by `key`."""
    template = '<span class="defined" tabindex="0" data-tip="{}" data-key="{}">{}</span>'
    return html(template, definition, key, content)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    head = join(html('<th scope="col">{}</th>', cell) for cell in header)
    body = join(html("<tr>{}</tr>", join(html("<td>{}</td>", c) for c in row)) for row in rows)
    return html("<table><thead><tr>{}</tr></thead><tbody>{}</tbody></table>", head, body)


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


def listing(names: Sequence[str], most: int = 4) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more

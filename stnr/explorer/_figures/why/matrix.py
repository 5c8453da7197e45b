"""A small matrix as a table of numbers, coloured by sign and size."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import numpy as np
from markupsafe import Markup

from stnr.explorer._figures.why.markup import decimal, tag
from stnr.explorer._ui.theme import NEGATIVE, POSITIVE

_FAINTEST, _STRONGEST = 0.08, 0.6  # opacities: unlike white at one end, readable at the other


def tint(value: float, largest: float) -> str | None:
    """A cell's style. White is kept for exact zeros, as everywhere in the explorer."""
    if value == 0:
        return None
    opacity = _FAINTEST + (_STRONGEST - _FAINTEST) * min(abs(value) / largest, 1)
    return f"background:{POSITIVE if value > 0 else NEGATIVE}{round(255 * opacity):02x}"


def table(
    caption: object,
    rows: Sequence[str],
    columns: Sequence[str],
    cell: Callable[[int, int], Markup],
    classes: str = "",
) -> Markup:
    """A table with named rows and columns, whose ``<td>`` elements come from `cell`."""
    head = tag("tr", "", tag("td", "corner"), *(tag("th", "", c, scope="col") for c in columns))
    body = (
        tag("tr", "", tag("th", "", name, scope="row"), *(cell(i, j) for j in range(len(columns))))
        for i, name in enumerate(rows)
    )
    parts = tag("caption", "", caption), tag("thead", "", head), tag("tbody", "", *body)
    return tag("table", f"matrix {classes}", *parts)


def matrix(
    caption: object,
    values: np.ndarray,
    names: tuple[Sequence[str], Sequence[str]],
    largest: float,
    classes: str = "",
    framed: Collection[tuple[int, int]] = (),
) -> Markup:
    """A table of `values`. Matrices that are to be compared share `largest`, the darkest value."""

    def cell(i: int, j: int) -> Markup:
        value = values[i, j]
        return tag("td", "lit" * ((i, j) in framed), decimal(value), style=tint(value, largest))

    return table(caption, *names, cell, classes)


def outer_product(
    caption: object,
    amounts: np.ndarray,
    mixture: np.ndarray,
    names: tuple[Sequence[str], Sequence[str]],
    largest: float,
) -> Markup:
    """A times table: the amounts down its side, the mixture along its top, and their products."""

    def cell(i: int, j: int) -> Markup:
        if i and j:
            product = amounts[i - 1] * mixture[j - 1]
            return tag("td", "", decimal(product), style=tint(product, largest))
        if i or j:
            return tag("td", "factor", decimal(amounts[i - 1] if i else mixture[j - 1]))
        return tag("td", "times", "×")

    rows, columns = ["mixture", *names[0]], ["amount", *names[1]]
    return tag("div", "", table(caption, rows, columns, cell, "small pattern"))

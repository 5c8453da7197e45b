"""A table's values, gathered a block of rows at a time so that few cells are ever held as text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from stnr.data import _limits


class Block(NamedTuple):
    values: np.ndarray  # filled in for the columns of numbers
    cells: dict[int, Sequence[str]]  # the other columns


def collect(
    name: str,
    blocks: Callable[[set[int]], Iterator[Block]],
    texts: set[int],
    shape: tuple[int, int],
) -> tuple[np.ndarray, dict[int, list[str]]]:
    """Return a Table's values and levels. `blocks` is told which columns to leave as text.

    If another column turns out to be text, the spelling of its earlier cells is lost, so the
    blocks are read again. `shape` has the likely number of rows, and the exact number of columns.
    """
    likely, width = shape
    values = np.empty((min(likely, _limits.MAX_CELLS // width), width), order="F")
    while True:
        late, rows = set[int](), 0
        spellings: dict[int, dict[str, int]] = {j: defaultdict(count().__next__) for j in texts}
        for block in blocks(texts):
            start, rows = rows, rows + len(block.values)
            _limits.check_shape(name, rows, width, dense=True)
            if rows > len(values):
                values = np.asfortranarray(np.pad(values[:start], ((0, rows), (0, 0))))
            values[start:rows] = block.values
            late |= block.cells.keys() - texts
            for j in texts:
                values[start:rows, j] = np.fromiter(
                    map(spellings[j].__getitem__, block.cells[j]), np.intp
                )
        if not late:
            break
        texts = texts | late
    values = values[:rows]
    return values, {j: _sort_levels(values[:, j], list(spellings[j])) for j in sorted(texts)}


def _sort_levels(codes: np.ndarray, spellings: list[str]) -> list[str]:
    """Trim and sort the spellings, and renumber the codes in place. A blank is missing."""
    trimmed = list(map(str.strip, spellings))
    order = sorted(range(len(trimmed)), key=trimmed.__getitem__)
    ranked = np.array(trimmed, dtype=object)[order]
    is_new = ranked != np.concatenate([np.array([""], dtype=object), ranked[:-1]])
    positions = np.empty(len(order))
    positions[order] = np.cumsum(is_new) - 1
    positions[positions < 0] = np.nan
    codes[:] = positions[codes.astype(np.intp)]
    return ranked[is_new].tolist()

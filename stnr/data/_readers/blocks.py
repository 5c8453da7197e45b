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
    name: str, blocks: Callable[[set[int]], Iterator[Block]], texts: set[int]
) -> tuple[np.ndarray, dict[int, list[str]]]:
    """Return a Table's values and levels. `blocks` is told which columns to leave as text.

    If another column turns out to be text, the spelling of its earlier cells is lost, so the
    blocks are read again.
    """
    texts = set(texts)
    while True:
        parts, late, rows = [], set[int](), 0
        spellings: dict[int, dict[str, int]] = {j: defaultdict(count().__next__) for j in texts}
        for values, cells in blocks(texts):
            rows += len(values)
            _limits.check_shape(name, rows, values.shape[1], dense=True)
            late |= cells.keys() - texts
            if not late:
                for j in texts:
                    values[:, j] = np.fromiter(map(spellings[j].__getitem__, cells[j]), float)
                parts.append(values.T)
        if not late:
            break
        texts |= late
    values = (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)).T
    return values, {j: _sort_levels(values[:, j], list(spellings[j])) for j in sorted(texts)}


def _sort_levels(codes: np.ndarray, spellings: list[str]) -> list[str]:
    """Trim and sort the spellings, and renumber the codes in place. A blank is missing."""
    trimmed = list(map(str.strip, spellings))
    levels = sorted(dict.fromkeys(filter(None, trimmed)))
    position: dict[str, float] = dict(zip(levels, count(), strict=False)) | {"": np.nan}
    codes[:] = np.fromiter(map(position.__getitem__, trimmed), float)[codes.astype(np.intp)]
    return levels

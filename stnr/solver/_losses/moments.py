"""Means and centred products of [G Y] in one pass, for rows that do not fit in memory.

Each chunk is centred on its own mean, and chunks are merged by the pairwise update of Chan, Golub
and LeVeque, so no large sums are ever subtracted. A summary is one (d + 3) × d array, for d = h + k
columns, which Dask can move as a block: the total weight, one of the rows, the means measured from
that row, and then the products. Means kept that way lose no digits to a large offset.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .._checks import Array
from .._objective import Objective
from .design import centred
from .factor import MAX_SIDE

_CHUNK_ENTRIES = 2**21
_FAN_IN = 8
_NEEDS_ROWS = (
    "needs the rows in memory, since only the squared loss on complete targets can be summed "
    "by chunks; call compute() on the Dask arrays first"
)


class Moments(NamedTuple):
    weight: float
    mean: Array
    products: Array


def is_out_of_core(G: Any, Y: Any, objective: Objective) -> bool:
    """Tell whether to read G by chunks. A memory map is read whole unless chunks save memory."""
    family, weighted = objective.family, objective.target_weights is not None
    if checks.is_dask(G):
        if not family.is_quadratic:
            raise ValueError(f"The {family.name} loss {_NEEDS_ROWS}")
        if weighted:
            raise ValueError(f"A weight for each target {_NEEDS_ROWS}")
        return True
    if weighted or not family.is_quadratic:
        return False
    if not isinstance(G, np.memmap) or G.ndim != 2 or G.size <= _CHUNK_ENTRIES:
        return False
    Y = Y if checks.is_dask(Y) or isinstance(Y, np.memmap) else checks.as_floats(Y, "Y")
    side = G.shape[1] + Y.size // len(G)
    return side <= min(len(G), MAX_SIDE) and not (Y.size and np.isnan(float(Y.min())))


def moments(G: Any, Y: Any, sample_weight: Any, offset: Any) -> Moments:
    """Read G, Y less its offset, and the weights once, as Dask arrays or memory maps."""
    w = _row_weights(sample_weight, G.shape[0])
    parts = {"Y": Y, "w": None if w is None else w[:, None], "offset": offset}
    parts = {name: part for name, part in parts.items() if part is not None}
    summary = _by_dask(G, parts) if checks.is_dask(G) else _by_slices(G, parts)
    if not summary[0, 0]:
        raise ValueError(checks.NO_WEIGHT)
    return Moments(summary[0, 0], summary[1] + summary[2], summary[3:])


def checked_targets(G: Any, Y: Any) -> Any:
    """Check the shapes without reading any rows, and return Y as a matrix."""
    if not isinstance(Y, np.memmap) and not checks.is_dask(Y):
        Y = checks.as_floats(Y, "Y")
    if np.isnan([*G.shape, *Y.shape]).any():
        raise ValueError("G and Y need known chunk sizes; call compute_chunk_sizes() on them first")
    Y = Y[:, None] if Y.ndim == 1 else Y
    checks.require_matrix(G.shape, "G")
    checks.require_matrix(Y.shape, "Y")
    checks.require_same_rows(G, Y)
    if G.shape[1] + Y.shape[1] > MAX_SIDE:
        raise ValueError(
            f"Reading by chunks is limited to {MAX_SIDE} features and outputs together, "
            f"but G has {G.shape[1]} columns and Y has {Y.shape[1]}"
        )
    return Y


def _row_weights(sample_weight: Any, n: int) -> Any:
    if isinstance(sample_weight, np.memmap) or checks.is_dask(sample_weight):
        checks.require_one_per_row(sample_weight.shape, n)
        return sample_weight
    return checks.weights(sample_weight, n)


def _by_slices(G: Any, parts: dict[str, Any]) -> Array:
    step = _CHUNK_ENTRIES // (G.shape[1] + parts["Y"].shape[1])
    chunks = (
        _summarise(at, G[at : at + step], **{name: x[at : at + step] for name, x in parts.items()})
        for at in range(0, len(G), step)
    )
    return reduce(_merge, chunks)


def _by_dask(G: Any, parts: dict[str, Any]) -> Array:
    """Use the array's own methods, so that this package never imports Dask."""
    G, d = G.rechunk({1: -1}), G.shape[1] + parts["Y"].shape[1]
    others: list[Any] = [np.asarray(part, like=G) for part in parts.values()]
    others = [part.rechunk((G.chunks[0], -1)) for part in others]
    layout = {"chunks": (d + 3, d), "meta": np.empty((0, 0))}
    blocks = G.map_blocks(_summarise_block, *others, names=tuple(parts), **layout)
    while blocks.numblocks[0] > 1:
        groups = blocks.rechunk((_FAN_IN * (d + 3), d))
        blocks = groups.map_blocks(_merge_stacked, **layout)
    return blocks.compute()


def _summarise_block(G: Any, *parts: Any, names: tuple[str, ...], block_info: Any = None) -> Array:
    first_row = block_info[0]["array-location"][0][0]
    return _summarise(first_row, G, **dict(zip(names, parts, strict=True)))


def _summarise(first_row: int, G: Any, Y: Any, w: Any = None, offset: Any = None) -> Array:
    parts = {"G": checks.as_floats(G, "G"), "Y": checks.as_floats(Y, "Y")}
    if np.isnan(parts["Y"]).any():
        raise ValueError(f"Y contains NaN, and a fit with missing targets {_NEEDS_ROWS}")
    for name, part in parts.items():
        checks.require_finite(part, name, first_row)
    if offset is not None:
        checks.require_finite(offset := checks.as_floats(offset, "offset"), "offset", first_row)
        parts["Y"] = parts["Y"] - offset
    rows = np.hstack(list(parts.values()))
    if w is not None:
        w = checks.non_negative_floats(w, "sample_weight", first_row).ravel()
    summary = np.zeros((rows.shape[1] + 3, rows.shape[1]))
    summary[0] = len(rows) if w is None else w.sum()
    if summary[0, 0]:
        origin = rows[0 if w is None else w.argmax()].copy()
        rows -= origin
        rows, mean = centred(rows, w)
        if w is not None:
            rows *= np.sqrt(w)[:, None]
        summary[1], summary[2], summary[3:] = origin, mean, rows.T @ rows
    return summary


def _merge(a: Array, b: Array) -> Array:
    if not (a[0, 0] and b[0, 0]):
        return a + b
    merged, shift = a + b, (b[1] - a[1]) + (b[2] - a[2])
    share = b[0, 0] / merged[0, 0]
    merged[1], merged[2] = a[1], a[2] + share * shift
    merged[3:] += np.outer(a[0, 0] * share * shift, shift)
    return merged


def _merge_stacked(stack: Array) -> Array:
    d = stack.shape[1]
    return reduce(_merge, stack.reshape(-1, d + 3, d))

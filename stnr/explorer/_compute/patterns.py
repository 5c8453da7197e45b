"""The patterns that the explorer shows, and whether the targets form a series in time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stnr.learning import Patterns, patterns
from stnr.learning._metrics.rank import count_patterns

MOST_PATTERNS = 60
SHORTEST_SERIES = 5
ROTATION = (
    "An SVD mixes patterns that are about equally strong. Rotating turns the strong ones so that "
    "each target belongs to as few as possible. Their sum stays the same, and their shares change."
)
_NUMBERED = re.compile(r"(\D*)(\d+(?:\.\d+)?)(\D*)")
_TIME = re.compile(r"t|h|(time|sec|second|min|minute|hour|day|week|month|year|age)s?", re.I)


def counted_patterns(
    theta: np.ndarray, features: Sequence[str], targets: Sequence[str], *, rotate: bool
) -> Patterns:
    """The strong patterns and then the faint ones.

    Only the strong ones are rotated: turned together with the faint, they would take in noise.
    """
    count, named = count_patterns(theta), pd.DataFrame(theta, index=features, columns=targets)
    plain = patterns(named, int(np.clip(count.total, 1, MOST_PATTERNS)))
    if not rotate or count.strong < 2:
        return plain
    strong = patterns(named, min(count.strong, MOST_PATTERNS), rotate=True)
    first = slice(len(strong))
    plain.strengths.iloc[first], plain.shares.iloc[first] = strong.strengths, strong.shares
    plain.features.iloc[:, first] = strong.features.to_numpy()
    plain.targets.iloc[:, first] = strong.targets.to_numpy()
    return replace(plain, rotated=True)


def series_positions(names: Sequence[str]) -> np.ndarray | None:
    """The numbers in names such as "day 1, day 2, day 5" or "t0, t7, t14"; else None.

    Names that merely count the targets, such as "y1, y2, y3", are no series.
    """
    parts = [found.groups() for name in names if (found := _NUMBERED.fullmatch(name))]
    if len(parts) < max(len(names), SHORTEST_SERIES) or len({(a, z) for a, _, z in parts}) > 1:
        return None
    positions = np.array([float(number) for _, number, _ in parts])
    steps = np.diff(positions)
    words = re.findall(r"[^\W_]+", f"{parts[0][0]} {parts[0][2]}")
    timed = any(map(_TIME.fullmatch, words)) or (not words and positions[0] > 1)
    evenly_spaced = np.allclose(steps, steps[0]) and steps[0] != 1
    return positions if steps.min() > 0 and (timed or evenly_spaced) else None

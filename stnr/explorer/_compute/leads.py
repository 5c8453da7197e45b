"""Whether one fit's lead over another on the held-out rows is more than their luck."""

from __future__ import annotations

import numpy as np
from scipy import stats

from stnr.explorer._compute.prepared import PreparedData

BLOCKS = 20  # more would give a steadier standard error, and each measures every fit once more
LEVEL = 0.975  # one-sided, so a 95% interval of the lead excludes 0


def all_but_a_block(prepared: PreparedData) -> list[np.ndarray]:
    """Positions among the held-out rows, less each run of neighbours in turn. Groups stay whole."""
    groups = prepared.dataset.groups
    units = prepared.test if groups is None else groups[prepared.test]
    names, unit = np.unique(units, return_inverse=True)
    count = min(BLOCKS, len(names))
    block = unit * count // len(names)
    return [np.flatnonzero(block != left_out) for left_out in range(count)] if count > 1 else []


def is_clear(lead: float, partial_leads: np.ndarray) -> bool:
    """By the jackknife, from the same lead on each of `all_but_a_block`."""
    if (count := len(partial_leads)) < 2:
        return False
    error = np.sqrt((count - 1) * np.var(partial_leads))
    return bool(lead > stats.t.ppf(LEVEL, count - 1) * error)

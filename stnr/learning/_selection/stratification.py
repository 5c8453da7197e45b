"""Dealing rows into parts so that each part gets its share of every stratum.

A stratum is a set of rows, such as one label's positives. A row may be in many, or in none.
"""

import numpy as np
from scipy import sparse


def deal(
    strata: np.ndarray, sizes: np.ndarray, groups: np.ndarray | None, rng: np.random.RandomState
) -> np.ndarray:
    """Give each row the number of a part. `strata` has one boolean column for each stratum.

    The parts have exactly these `sizes`, or as nearly as keeping the `groups` whole allows.
    """
    # A last stratum holds every row, so that rows in no other are dealt too.
    strata = np.column_stack([strata, np.ones(len(strata), dtype=bool)])
    return (
        _deal_rows(strata, sizes, rng)
        if groups is None
        else _deal_groups(strata, sizes, groups, rng)
    )


def _deal_rows(strata: np.ndarray, sizes: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """Deal the rows of the rarest stratum that has some left, until none has."""
    n = len(strata)
    left = strata.sum(axis=0)
    wanted = np.outer(left, sizes) / n
    room = sizes.tolist()
    part = np.full(n, -1)
    while left.any():
        rarest = np.where(left > 0, left, n + 1).argmin()
        rows = rng.permutation(np.flatnonzero(strata[:, rarest] & (part < 0)))
        wants, chosen = wanted[rarest].tolist(), []  # lists are much quicker one value at a time
        for _ in rows:
            # The part with room that most wants this stratum; among equals, the emptiest.
            best = max((free > 0, wants[p], free, p) for p, free in enumerate(room))[-1]
            wants[best] -= 1
            room[best] -= 1
            chosen.append(best)
        part[rows] = chosen
        members, their_strata = np.nonzero(strata[rows])
        np.subtract.at(wanted, (their_strata, part[rows][members]), 1)
        left -= strata[rows].sum(axis=0)
    return part


def _deal_groups(
    strata: np.ndarray, sizes: np.ndarray, groups: np.ndarray, rng: np.random.RandomState
) -> np.ndarray:
    """Put each group in the part where it adds least to the χ² distance from even shares."""
    n, group_of = len(strata), np.unique(groups, return_inverse=True)[1]
    members = sparse.csr_array((np.ones(n), (group_of, np.arange(n))))
    # What share of each stratum each group holds.
    holds = (members @ sparse.csr_array(strata)).toarray() / np.maximum(strata.sum(axis=0), 1)
    importance = np.ones(strata.shape[1])
    importance[-1] = len(importance)  # the parts' sizes count as much as all else together
    # The groups that are hardest to place go first, in an order that still varies with the seed.
    order = np.argsort(-holds.max(axis=1) * rng.uniform(0.25, 1, len(holds)))
    held, part = np.zeros((len(sizes), strata.shape[1])), np.empty(len(holds), dtype=int)
    for placed, group in enumerate(order):
        cost = (held + holds[group] / 2) @ (importance * holds[group]) / sizes
        empty = held[:, -1] == 0
        if empty.sum() == len(order) - placed:
            cost[~empty] = np.inf
        part[group] = cost.argmin()
        held[part[group]] += holds[group]
    return part[group_of]

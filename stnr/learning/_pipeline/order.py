"""Splits of rows in time order, which train on earlier rows only."""

import numpy as np

from stnr.learning._selection.folds import Split

# The folds test on the later rows alone. One that trained on fewer than this share would ask for
# penalties far stronger than all the rows need.
_ALWAYS_TRAINS = 0.5


def last_rows(n: int, train_share: float, groups: np.ndarray | None) -> Split:
    """The first rows to train on, and the rest to test on."""
    (cut,) = _cuts(n, np.array([train_share]), groups)
    return np.arange(cut), np.arange(cut, n)


def forward_folds(n: int, count: int, groups: np.ndarray | None) -> list[Split]:
    """Up to `count` stretches of the later rows, each with all the rows before it."""
    cuts = _cuts(n, np.linspace(_ALWAYS_TRAINS, 1, count, endpoint=False), groups)
    return [(np.arange(a), np.arange(a, b)) for a, b in zip(cuts, [*cuts[1:], n], strict=True)]


def stretches(n: int, count: int, groups: np.ndarray | None) -> np.ndarray:
    """For each row, which of up to `count` stretches of about equal length it is in."""
    return _cuts(n, np.arange(1, count) / count, groups).searchsorted(np.arange(n), "right")


def _cuts(n: int, shares: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """The distinct places nearest to these shares of the rows that divide no group."""
    if n < 2:
        raise ValueError(f"A split needs at least 2 rows; got {n}.")
    places = np.arange(1, n)
    if groups is not None:
        _, from_end, numbers = np.unique(groups[::-1], return_index=True, return_inverse=True)
        last_of_group = (n - 1 - from_end)[numbers[::-1]]
        places = places[np.maximum.accumulate(last_of_group)[:-1] < places]
    if not len(places):
        raise ValueError(
            "No point in time has whole groups on both sides, so a split cannot keep both the "
            "order and the groups. Leave out the groups to predict their later rows, or the order "
            "to predict new groups."
        )
    return np.unique([places[np.abs(places - share * n).argmin()] for share in shares])

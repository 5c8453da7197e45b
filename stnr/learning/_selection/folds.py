"""Folds and hold-out splits that keep every label's share."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.model_selection import BaseCrossValidator, KFold, check_cv
from sklearn.utils import check_random_state

Split = tuple[np.ndarray, np.ndarray]


class MultilabelStratifiedKFold(BaseCrossValidator):
    """K folds that each hold about the same share of every label.

    This is the iterative stratification of Sechidis, Tsoumakas and Vlahavas (2011): the rarest
    label is dealt first. A label may have one positive, or none.

    Parameters
    ----------
    n_splits : int, default=5
    random_state : int, RandomState or None, default=0
        Seeds the order in which rows are dealt.
    """

    def __init__(self, n_splits: int = 5, *, random_state: Any = 0) -> None:
        self.n_splits = n_splits
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield (training rows, test rows) for 0/1 labels `y` of shape (n, k)."""
        labels = _indicators(y)
        _check_fold_count(self.n_splits, len(labels))
        sizes = np.bincount(np.arange(len(labels)) % self.n_splits)
        part = _deal(labels, sizes, check_random_state(self.random_state))
        for fold in range(self.n_splits):
            yield np.flatnonzero(part != fold), np.flatnonzero(part == fold)


def split_rows(Y: Any, train_share: float, *, stratify: bool = False, seed: int = 0) -> Split:
    """Split rows at random into sorted training and test indices, neither of them empty.

    Parameters
    ----------
    Y : array of shape (n, k)
    train_share : float
        Between 0 and 1.
    stratify : bool, default=False
        Give both parts the same share of each 0/1 label in `Y`.
    seed : int, default=0
    """
    n = np.shape(Y)[0]
    if not 0 < train_share < 1:
        raise ValueError(f"The training share must lie between 0 and 1; got {train_share}.")
    if n < 2:
        raise ValueError(f"A split needs at least 2 rows; got {n}.")
    size = min(max(round(n * train_share), 1), n - 1)
    if stratify:
        in_train = _deal(_indicators(Y), np.array([size, n - size]), check_random_state(seed)) == 0
    else:
        in_train = np.isin(np.arange(n), np.random.default_rng(seed).permutation(n)[:size])
    return np.flatnonzero(in_train), np.flatnonzero(~in_train)


def make_folds(
    cv: Any,
    G: Any,
    Y: np.ndarray,
    weights: np.ndarray | None,
    *,
    stratify: bool,
    random_state: Any,
    groups: Any = None,
) -> list[Split]:
    """Turn a number of folds, a splitter or a list of splits into splits of the weighted rows."""
    used = np.ones(len(Y), dtype=bool) if weights is None else weights > 0
    if isinstance(cv, Integral):
        rows = np.flatnonzero(used)
        _check_fold_count(cv, len(rows))
        if stratify:
            splits = MultilabelStratifiedKFold(int(cv), random_state=random_state).split(
                rows, Y[rows]
            )
        else:
            splits = KFold(cv, shuffle=True, random_state=random_state).split(rows)
    else:
        rows, splits = np.arange(len(Y)), check_cv(cv).split(G, Y, groups)
    folds = [(rows[train], rows[test]) for train, test in splits]
    folds = [(train[used[train]], test[used[test]]) for train, test in folds]
    folds = [(train, test) for train, test in folds if len(train) and len(test)]
    if not folds:
        raise ValueError("cv must give at least one split with both training and test rows.")
    return folds


def _check_fold_count(count: Any, n: int) -> None:
    if not isinstance(count, Integral) or int(count) < 2:
        raise ValueError(f"Cross-validation needs at least 2 folds; got {count!r}.")
    if int(count) > n:
        raise ValueError(f"Cannot make {count} folds of {n} sample{'s' * (n != 1)}.")


def _indicators(Y: Any) -> np.ndarray:
    Y = np.asarray(Y.toarray() if sparse.issparse(Y) else Y)
    if Y.ndim not in (1, 2) or not np.isin(Y, (0, 1)).all():
        raise ValueError("Stratifying needs a matrix of 0/1 labels.")
    return Y.reshape(len(Y), -1) == 1


def _deal(labels: np.ndarray, sizes: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
    """Give each row a part, so that the parts have exactly these sizes."""
    n = len(labels)
    # A last label that every row has deals out the rows with no other.
    labels = np.column_stack([labels, np.ones(n, dtype=bool)])
    left = labels.sum(axis=0)
    wanted = np.outer(left, sizes) / n
    room = sizes.copy()
    part = np.full(n, -1)
    while left.any():
        rarest = np.where(left > 0, left, n + 1).argmin()
        for row in rng.permutation(np.flatnonzero(labels[:, rarest] & (part < 0))):
            # The part with room that most wants this label; among equals, the emptiest.
            part[row] = chosen = np.lexsort((room, wanted[rarest], room > 0))[-1]
            wanted[labels[row], chosen] -= 1
            room[chosen] -= 1
            left -= labels[row]
    return part

"""Folds and hold-out splits that keep groups whole, and share out labels and known targets."""

import warnings
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.model_selection import BaseCrossValidator, KFold, check_cv
from sklearn.utils import check_random_state

from stnr.learning._inputs import checked_groups
from stnr.learning._selection.stratification import deal

Split = tuple[np.ndarray, np.ndarray]
DEFAULT_FOLDS = 5


class MultilabelStratifiedKFold(BaseCrossValidator):
    """K folds that each hold about the same share of every label.

    This is the iterative stratification of Sechidis, Tsoumakas and Vlahavas (2011): the rarest
    label is dealt first. A label may have one positive, or none. If labels are missing, each
    one's known positives and known negatives are both shared out. Groups stay whole.

    Parameters
    ----------
    n_splits : int, default=5
    random_state : int, RandomState or None, default=0
        Seeds the order in which rows are dealt.
    """

    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def __init__(self, n_splits: int = DEFAULT_FOLDS, *, random_state: Any = 0) -> None:
        self.n_splits = n_splits
        self.random_state = random_state

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds."""
        return self.n_splits

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Split]:
        """Yield (training rows, test rows) for labels `y` of shape (n, k): 0/1, ±1 or NaN."""
        strata = _label_strata(y)
        groups = checked_groups(groups, len(strata))
        yield from _dealt_folds(self.n_splits, strata, groups, self.random_state)


def split_rows(
    Y: Any, train_share: float, *, stratify: bool = False, seed: int = 0, groups: Any = None
) -> Split:
    """Split rows at random into sorted training and test indices, neither of them empty.

    Parameters
    ----------
    Y : array of shape (n, k)
        If targets are missing (NaN), both parts get their share of each target's known values.
    train_share : float
        Between 0 and 1.
    stratify : bool, default=False
        Give both parts the same share of each 0/1 label in `Y`.
    seed : int, default=0
    groups : array of shape (n,), optional
        Each group goes whole to one part, so the shares are met only as nearly as that allows.
    """
    n = np.shape(Y)[0]
    if not 0 < train_share < 1:
        raise ValueError(f"The training share must lie between 0 and 1; got {train_share}.")
    if n < 2:
        raise ValueError(f"A split needs at least 2 rows; got {n}.")
    groups = checked_groups(groups, n)
    if groups is not None and _count(groups) < 2:
        raise ValueError("A split needs at least 2 groups, but every row is in the same one.")
    size = min(max(round(n * train_share), 1), n - 1)
    strata = _label_strata(Y) if stratify else _known_strata(Y)
    if strata.size or groups is not None:
        in_train = deal(strata, np.array([size, n - size]), groups, check_random_state(seed)) == 0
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
    """Turn a number of folds (None is five), a splitter or a list of splits into splits.

    Rows without weight or without a known target are in none of them. With fewer groups than
    folds, each group is a fold.
    """
    used, groups = usable_rows(Y, weights), checked_groups(groups, len(Y))
    if cv is None or isinstance(cv, Integral):
        rows = np.flatnonzero(used)
        strata = _label_strata(Y[rows]) if stratify else _known_strata(Y[rows])
        count = DEFAULT_FOLDS if cv is None else int(cv)
        splits = _own_folds(count, strata, None if groups is None else groups[rows], random_state)
    else:
        rows, splits = np.arange(len(Y)), _given_folds(cv, G, Y, groups)
    folds = [(rows[train], rows[test]) for train, test in splits]
    folds = [(train[used[train]], test[used[test]]) for train, test in folds]
    folds = [(train, test) for train, test in folds if len(train) and len(test)]
    if not folds:
        raise ValueError("cv must give at least one split with both training and test rows.")
    return folds


def _given_folds(cv: Any, X: Any, y: Any, groups: np.ndarray | None) -> list[Split]:
    """The splits of a user's splitter or list, with a warning if they cut through groups."""
    splits = list(check_cv(cv).split(X, y, groups))
    if groups is not None and any(set(groups[a]) & set(groups[b]) for a, b in splits):
        warnings.warn(
            "cv puts rows of one group on both sides of a split, so the scores may be too "
            "good. Give cv a number of folds, or a splitter that uses groups such as GroupKFold.",
            stacklevel=2,
        )
    return splits


def usable_rows(Y: Any, weights: np.ndarray | None) -> np.ndarray:
    """Which rows count in a fit: those with some weight and some known target."""
    known = _known_strata(Y)
    used = known.sum(axis=1) > 0 if known.size else np.ones(len(known), dtype=bool)
    return used if weights is None else used & (weights > 0)


def _own_folds(
    count: int, strata: np.ndarray, groups: np.ndarray | None, random_state: Any
) -> list[Split]:
    if groups is not None:
        count = min(count, max(_count(groups), 2))
    elif not strata.size:
        _check_fold_count(count, len(strata), "sample")
        return list(KFold(count, shuffle=True, random_state=random_state).split(strata))
    return _dealt_folds(count, strata, groups, random_state)


def _dealt_folds(
    count: int, strata: np.ndarray, groups: np.ndarray | None, random_state: Any
) -> list[Split]:
    if groups is None:
        _check_fold_count(count, len(strata), "sample")
    else:
        _check_fold_count(count, _count(groups), "group")
    sizes = np.bincount(np.arange(len(strata)) % count)
    part = deal(strata, sizes, groups, check_random_state(random_state))
    return [(np.flatnonzero(part != fold), np.flatnonzero(part == fold)) for fold in range(count)]


def _check_fold_count(count: Any, n: int, unit: str) -> None:
    if not isinstance(count, Integral) or int(count) < 2:
        raise ValueError(f"Cross-validation needs at least 2 folds; got {count!r}.")
    if int(count) > n:
        raise ValueError(f"Cannot make {count} folds of {n} {unit}{'s' * (n != 1)}.")


def _count(groups: np.ndarray) -> int:
    return len(np.unique(groups))


def _label_strata(Y: Any) -> np.ndarray:
    """A column for each label's positives and, if some are missing, for its known negatives."""
    Y = np.asarray(Y.toarray() if sparse.issparse(Y) else Y)
    missing = Y != Y  # only NaN differs from itself, and this works for any dtype
    if Y.ndim not in (1, 2) or not (np.isin(Y, (-1, 0, 1)) | missing).all():
        raise ValueError("Stratifying needs a matrix of 0/1 labels.")
    positives, missing = Y.reshape(len(Y), -1) == 1, missing.reshape(len(Y), -1)
    return np.hstack([positives, ~positives & ~missing]) if missing.any() else positives


def _known_strata(Y: Any) -> np.ndarray:
    """A column for each target's known entries; no column if nothing is missing."""
    n = np.shape(Y)[0]
    if not sparse.issparse(Y) and (Y := np.asarray(Y)).dtype.kind == "f" and np.isnan(Y).any():
        return ~np.isnan(Y).reshape(n, -1)
    return np.empty((n, 0), dtype=bool)

"""Equal columns of a sparse G, solved as one.

In text, many words occur in one row alone, and in a fold many do not occur at all. Swapping the
rows of Θ that belong to such twins changes neither the loss nor a norm, so some optimum gives them
equal rows. m twins then act as one column √m times as long, with √m times the ℓ1 weight. That is a
change of basis, so every algorithm takes the same steps as before, on a smaller Θ.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from . import _checks as checks
from ._checks import Array
from ._objective import Objective

# Merging pays if Θ has at least this many rows, and keeps at most this share of them.
_LEAST_COLUMNS, _MOST_KEPT = 400, 0.85


class Twins:
    """The map between a Θ with a row for each column and one with a row for each set of twins.

    This class is for a G without any, and changes nothing.
    """

    lengths: Array | None = None  # √m for each set
    surplus = 0  # how many rows the smaller Θ saves

    def merged(self, X: Array) -> Array:
        """Project a Θ, a gradient or a dual variable on the smaller basis."""
        return X

    def whole(self, X: Array) -> Array:
        return X

    def first(self, X: Array) -> Array:
        """Return the first twin's row of each set, as for factors that the twins share."""
        return X


class _Merged(Twins):
    lengths: Array

    def __init__(self, first: Array, sets: Array) -> None:
        self._first, self._sets, self.surplus = first, sets, len(sets) - len(first)
        self.lengths = np.sqrt(np.bincount(sets))[:, None]
        entries = 1 / self.lengths[sets, 0], (sets, np.arange(len(sets)))
        self._basis = sparse.csr_array(entries)

    def merged(self, X: Array) -> Array:
        return self._basis @ X

    def whole(self, X: Array) -> Array:
        return (X / self.lengths).take(self._sets, axis=0)

    def first(self, X: Array) -> Array:
        return X[self._first]


def merge_twins(G: Any, objective: Objective) -> tuple[Twins, Any, Objective]:
    """Return the map, and the G and objective of the smaller problem."""
    if not sparse.issparse(G) or G.shape[-1] < _LEAST_COLUMNS or objective.l1_weights is not None:
        return Twins(), G, objective
    G = checks.features(G)
    (n, h), covariates = G.shape, checks.columns_within(objective.covariates, G.shape[1])
    keys = np.random.default_rng(0).uniform(1, 2, n) @ G
    keys[covariates] = np.nan
    _, first, sets = np.unique(keys, return_index=True, return_inverse=True, equal_nan=False)
    if len(first) > _MOST_KEPT * h:
        return Twins(), G, objective
    leaders, G = first[sets], G.tocsc()
    led = np.flatnonzero(leaders != np.arange(h))
    # Beside a huge entry a key cannot see the small ones, so the columns themselves decide.
    unlike = led[np.diff((G[:, led] != G[:, leaders[led]]).indptr) > 0]
    leaders[unlike] = unlike
    first, sets = np.unique(leaders, return_inverse=True)
    twins, G = _Merged(first, sets), G[:, first]
    G.data *= twins.lengths[:, 0].repeat(np.diff(G.indptr))
    return twins, G, replace(objective, covariates=tuple(sets[covariates].tolist()))

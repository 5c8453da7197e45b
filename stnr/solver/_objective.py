"""What is to be fitted, as one value: everything in the objective but G, Y, α, β and the ridge."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import _checks as checks
from ._checks import Array
from ._families import CERTAIN, SQUARED, Family, get_family
from ._penalty.sparsity import ENTRIES, Sparsity, get_sparsity


@dataclass(frozen=True, eq=False, kw_only=True)
class Objective:
    """The arguments of `solve` that a Problem keeps. Make one with `of`; change it with `replace`.

    Attributes
    ----------
    family : Family
    fit_intercept : bool
    weights : array of shape (n,), optional
        The rows' weights.
    l1_weights : array of shape (h,), (h, 1) or (h, k), optional
    sparsity : Sparsity
    covariates : tuple of int
        The columns of G that no penalty touches.
    offset : array of shape (n,), (n, 1) or (n, k), optional
    target_weights : array of shape (k,), optional
        Positive weights of the targets' losses, so that a few large ones need not drown the rest.
        An entry counts in the mean by its row's weight times its target's.
    """

    family: Family = SQUARED
    fit_intercept: bool = False
    weights: Any = None
    l1_weights: Any = None
    sparsity: Sparsity = ENTRIES
    covariates: tuple[int, ...] = ()
    offset: Any = None
    target_weights: Any = None

    @classmethod
    def of(
        cls,
        *,
        loss: Any = "squared",
        sample_weight: Any = None,
        sparsity: Any = "entries",
        covariates: Any = None,
        **fields: Any,
    ) -> Self:
        """Take the arguments as `solve` names them. A Problem checks them against G and Y."""
        return cls(
            family=get_family(loss),
            weights=sample_weight,
            sparsity=get_sparsity(sparsity),
            covariates=checks.column_indexes(covariates),
            **fields,
        )

    def take(self, rows: Any) -> Self:
        """Return the objective for some of the rows."""
        weights = None if self.weights is None else np.asarray(self.weights)[rows]
        offset = None if self.offset is None else np.asarray(self.offset)[rows]
        return replace(self, weights=weights, offset=offset)

    def entry_weights(self, Y: Array) -> Array:
        """Return each entry's weight in the mean loss, up to a factor. A missing one has none."""
        weights = (~np.isnan(Y)).astype(float)
        if self.weights is not None:
            weights *= np.asarray(self.weights)[:, None]
        return weights if self.target_weights is None else weights * self.target_weights

    def mean_loss(self, scores: Array, Y: Array) -> float:
        """Return the data term for scores that include the offset; NaN if no target is known."""
        weights = self.entry_weights(Y)
        counted = weights > 0
        if not counted.any():
            return np.nan
        losses = self.family.loss(scores[counted], Y[counted])
        return float(np.average(losses, weights=weights[counted]))

    def best_constant(self, Y: Array) -> Array:
        """Return each target's best intercept beside the offset, and 0 if it has no known value.

        Where none is best, as for a label with one class, it is ±36.
        """
        weights, offset = self.entry_weights(Y), None
        if self.offset is not None:
            offset = checks.offset(self.offset, Y.shape)
            weights = weights * np.isfinite(offset)
            offset = np.where(weights, offset, 0.0)
        total = weights.sum(axis=0)

        def average(values: Array) -> Array:
            return (weights * values).sum(axis=0) / np.where(total, total, 1.0)

        best = self.family.best_constant(np.where(weights, Y, 0.0), average, offset=offset)
        return np.where(total, np.nan_to_num(best, posinf=CERTAIN, neginf=-CERTAIN), 0.0)

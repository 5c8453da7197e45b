"""From G, Y and an objective to a loss: checking, centring, weighting and the first products.

A covariate's column of G is replaced by zeros. So Θ keeps its shape, the algorithms leave that
row at zero, and the answer gets the covariate's coefficients there at the end.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .. import _checks as checks
from .._checks import Array
from .._families import CERTAIN, Family
from .._objective import Objective
from .centring import DEPENDENT, Basis, Centring
from .design import DenseDesign, make_design, with_columns
from .entries import Entries
from .entrywise import EntrywiseLoss
from .free_part import Covariates, FreePart, Intercepts
from .hessian import MatrixHessian, make_hessian
from .interface import Loss
from .moments import checked_targets, is_out_of_core, moments
from .separation import Separation
from .squared import CentredData, SquaredLoss


def make_loss(G: Any, Y: Any, objective: Objective) -> Loss:
    if is_out_of_core(G, Y, objective):
        return _by_chunks(G, Y, objective)
    G, (Y, known) = checks.features(G), checks.targets(Y)
    checks.require_same_rows(G, Y)
    w, offset = checks.weights(objective.weights, len(Y)), None
    target_weights = checks.target_weights(objective.target_weights, Y.shape[1])
    if objective.offset is not None:
        offset = _usable_offset(objective, Y)
        if objective.family.is_quadratic:
            Y, offset = Y - offset, None
    G, Z = _without_covariates(G, objective.covariates)
    basis = Basis.of(Z, w, objective.fit_intercept)
    if known is None and objective.family.is_quadratic and target_weights is None:
        return _quadratic(G, Y, basis, w)
    known = np.ones(Y.shape, bool) if known is None else known
    G, taken = basis.take_off(G, w)
    targets = _Targets.of(make_design(G, None, None), Y, known, w, target_weights, offset)
    return _entrywise(G, taken, targets, objective.family, basis, w)


def _usable_offset(objective: Objective, Y: Array) -> Array:
    """Return the offset in Y's shape. It may be infinite only where that is a perfect score."""
    offset = np.broadcast_to(np.asarray(checks.offset(objective.offset, Y.shape), float), Y.shape)
    family, unusual = objective.family, ~np.isfinite(offset)
    ignored = np.isnan(Y)
    if unusual.any():
        family.check(Y)
        ignored |= unusual & (family.link(Y) == offset)
        if family.is_for_counts and (wrong := np.argwhere(np.isneginf(offset) & ~ignored)).size:
            raise ValueError(
                f"offset is −infinity at {wrong[0].tolist()}, which means an exposure of zero, but "
                f"the count there is {Y[tuple(wrong[0])]:g}; correct the exposure or drop the row"
            )
    checks.require_finite(np.where(ignored, 0.0, offset), "offset")
    return offset


def _without_covariates(G: Any, covariates: tuple[int, ...]) -> tuple[Any, Array]:
    """Return G with zeros in the covariates' columns, and those columns."""
    if not (columns := checks.columns_within(covariates, G.shape[1])):
        return G, np.zeros((G.shape[0], 0))
    if sparse.issparse(G):
        Z = G[:, columns].toarray()
        return with_columns(G.tocsc(), np.array(columns), np.zeros(Z.shape)), Z
    G, Z = G.copy(), G[:, columns]
    G[:, columns] = 0
    return G, Z


def _quadratic(G: Any, Y: Array, basis: Basis, w: Array | None) -> SquaredLoss:
    (G, G_taken), (Y, Y_taken) = basis.take_off(G, w), basis.take_off(Y, w)
    if sparse.issparse(G):
        G_taken += basis.coordinates(G, w)
    design, N = make_design(G, w, basis.values), Y.size
    if w is not None:
        Y *= np.sqrt(w)[:, None]
    return SquaredLoss.of(
        make_hessian(design, 2 / N, Y.shape[1]),
        2 / N * design.transposed_times(Y),
        float(np.vdot(Y, Y) / N),
        len(Y),
        centring=Centring(basis, G_taken, Y_taken),
        data=CentredData(design, Y, N),
    )


def _by_chunks(G: Any, Y: Any, objective: Objective) -> SquaredLoss:
    Y, constant = checked_targets(G, Y), objective.fit_intercept
    columns = checks.columns_within(objective.covariates, G.shape[1])
    offset = None if objective.offset is None else checks.offset(objective.offset, Y.shape)
    weight, mean, products = moments(G, Y, objective.weights, offset)
    if not constant:
        products, mean = products + weight * np.outer(mean, mean), np.zeros_like(mean)
    basis = Basis.of_products(products / weight, columns, mean[columns], constant)
    taken = basis.back[1:].T @ products[columns] / weight
    cancelled = weight * (basis.noise**2 @ taken**2)
    if columns:
        products = products - weight * (taken.T @ taken)
        explained = products.diagonal() <= DEPENDENT / 10 * cancelled
        explained[columns] = True
        products[explained] = products[:, explained] = 0
    taken[:constant], (n, h), N = mean, G.shape, Y.shape[1] * weight
    taken[:, columns] = cancelled[columns] = 0
    H, C = 2 / N * products[:h, :h], 2 / N * products[:h, h:]
    hessian, at_zero = MatrixHessian(h, H.copy, 2 / N * cancelled[:h]), products[h:, h:].trace() / N
    centring = Centring(basis, taken[:, :h], taken[:, h:])
    return SquaredLoss.of(hessian, C, float(at_zero), n, centring=centring)


class _Targets(NamedTuple):
    """The entries that count, each with its value, its share of the mean and its offset."""

    entries: Entries
    y: Array
    weights: Any  # or one number for all
    offset: Array | None

    @classmethod
    def of(
        cls,
        G: Any,
        Y: Array,
        known: Array,
        w: Array | None,
        target_weights: Array | None,
        offset: Array | None,
    ) -> "_Targets":
        n, k = Y.shape
        counted = known if w is None else known & (w > 0)[:, None]
        targets, rows = np.divmod(np.flatnonzero(counted.T), n)
        if not len(rows):
            raise ValueError(
                "Y has no known value" + ("" if w is None else " in a row with weight")
            )
        weights: Any = 1.0 if w is None else w[rows]
        if target_weights is not None:
            weights = weights * target_weights[targets]
        weights /= weights.sum() if np.ndim(weights) else len(rows)
        entries = Entries(G, rows, np.bincount(targets, minlength=k))
        return cls(
            entries, Y[rows, targets], weights, None if offset is None else offset[rows, targets]
        )

    def without(self, gone: Array) -> "_Targets":
        """Drop entries whose loss is zero. They still count in the mean's N."""
        if not gone.any():
            return self
        weights = self.weights[~gone] if np.ndim(self.weights) else self.weights
        offset = None if self.offset is None else self.offset[~gone]
        return _Targets(self.entries.where(~gone), self.y[~gone], weights, offset)

    def best_constants(self, family: Family) -> Array:
        """Return them for scores without the offset."""
        entries = self.entries
        total = entries.sums(np.broadcast_to(self.weights, self.y.shape))

        def average(values: Array) -> Array:
            return entries.sums(self.weights * values) / np.where(total, total, 1.0)

        return np.where(entries.counts, family.best_constant(self.y, average, entries.spread), 0.0)


def _entrywise(
    G: Any, G_taken: Array, targets: _Targets, family: Family, basis: Basis, w: Array | None
) -> EntrywiseLoss:
    family.check(targets.y)
    if targets.offset is not None:
        targets = targets.without(np.isinf(targets.offset))
    Y_taken, separation = np.zeros((len(G_taken), len(targets.entries.counts))), None
    if basis.has_constant:
        targets, Y_taken[0] = _without_constant_targets(targets, family)
    if basis.has_covariates and (sides := family.open_sides(targets.y)).any():
        separation, found = Separation.find(
            targets.entries, family, sides, targets.offset, basis.values
        )
        targets = targets.without(found)
    entries = targets.entries
    same = w is None and isinstance(entries.G, DenseDesign)
    return EntrywiseLoss.of(
        entries.G if same else make_design(G, w, basis.values),
        family=family,
        row_weights=np.ones(G.shape[0]) if w is None else w,
        free_part=_free_part(targets, family, basis),
        centring=Centring(basis, G_taken, Y_taken),
        separation=separation,
        **targets._asdict(),
    )


def _without_constant_targets(targets: _Targets, family: Family) -> tuple[_Targets, Array]:
    """Drop the targets that an intercept fits alone. Return what is taken off each intercept."""
    entries, y, _, offset = targets
    high, low = entries.maxima(y), -entries.maxima(-y)
    constant, sides = (high == low) & (entries.counts > 0), family.open_sides(high)
    taken = np.where(sides, CERTAIN * sides, family.link(high))
    if offset is not None:
        constant &= sides != 0
        taken += sides * entries.maxima(-entries.spread(sides) * offset)
    if family.is_quadratic:  # and the others lose a large mean, which would cost digits
        taken = (high + low) / 2
        targets = targets._replace(y=y - entries.spread(taken))
    return targets.without(entries.spread(constant)), taken * (constant | family.is_quadratic)


def _free_part(targets: _Targets, family: Family, basis: Basis) -> FreePart:
    entries, offset = targets.entries, targets.offset
    part, first = FreePart(entries, family), np.zeros((len(basis.noise), len(entries.counts)))
    if basis.has_constant:
        part = Intercepts(entries, family, targets.best_constants(family))
    if not basis.has_covariates:
        return part
    first[: basis.has_constant] = part.start(np.zeros(len(targets.y)) if offset is None else offset)
    return Covariates(entries, family, basis.values, first)

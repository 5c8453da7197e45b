"""Penalty grids, derived from the data."""

from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stnr.learning._selection.pooled import total_variance
from stnr.learning._selection.rows import Rows
from stnr.solver import Problem

# At its limit a penalty gives theta = 0 alone, so a grid starts below that.
STRONGEST = 0.6
# The score changes fastest while singular values are entering, so α's steps start small.
ALPHA_BEND = 1.3
EPS, RIDGE_DEPTH = 1e-3, 1e-5
# How far a derived axis may grow, as shares of its limit: α's and β's, and the ridge's. Weaker
# values suit smoother features, but rounding soon keeps their fits from being proven.
_NORM_REACH, _RIDGE_REACH = (1e-7, 0.9), (1e-13, 1e3)
PENALTIES = ("alpha", "beta", "ridge")
# How many ridges `stnr.fit` searches: each is 2.5 times the next, and the last is 0.
RIDGES = 14
# Where an adaptive search starts, as shares of α_max and β_max.
_START_ALPHA, _START_BETA = 0.07, 0.013
# A rare feature, such as a word, has a small gradient however much it tells, so β must be weaker.
_START_BETA_SPARSE = 0.004
# The same two where β removes whole features, which pools the targets' evidence and bears more.
_START_FEATURES = 0.03, 0.08
# With n rows and R² = 1/2 the best ridge is about its limit over n. A stronger one solves faster.
_START_RIDGE = 10

Axes = tuple[np.ndarray, np.ndarray, np.ndarray]
Index = tuple[int, int, int]  # a position on each axis


class Reach(NamedTuple):
    """The values to which an axis may grow while the score is rising at its end."""

    weakest: float
    strongest: float
    scale: float  # of which the axis's values are shares


Reaches = tuple[Reach | None, Reach | None, Reach | None]  # None for an axis that stays as given


class Grid(NamedTuple):
    axes: Axes
    reaches: Reaches
    start: Index  # of an adaptive search


def make_grid(
    data: Rows, problem: Problem, alphas: Any, betas: Any, ridges: Any, eps: float
) -> Grid:
    """Derive the axes that are given as counts. An `eps` of the user's own fixes α's and β's."""
    scales = (*problem._scales, 0.0 if ridges is None else ridge_limit(data))
    axes = (
        make_axis("alphas", alphas, scales[0], eps, ALPHA_BEND),
        make_axis("betas", betas, scales[1], eps),
        make_axis("ridges", [0] if ridges is None else ridges, scales[2], RIDGE_DEPTH),
    )

    def reach(d: int, values: Any, shares: tuple[float, float]) -> Reach | None:
        limit = (*problem.limits, scales[2])[d]
        is_open = isinstance(values, Integral) and limit and (d == 2 or eps == EPS)
        return Reach(shares[0] * scales[d], shares[1] * limit, scales[d]) if is_open else None

    reaches = (
        reach(0, alphas, _NORM_REACH),
        reach(1, betas, _NORM_REACH),
        reach(2, ridges, _RIDGE_REACH),
    )
    return Grid(axes, reaches, starting_index(axes, scales, data))


def _spaced(limit: float, count: int, eps: float, bend: float) -> np.ndarray:
    if not isinstance(eps, Real) or not 0 < float(eps) < STRONGEST:
        raise ValueError(f"eps must lie between 0 and {STRONGEST}; got {eps}.")
    # With constant targets or features the limit is 0, and any grid gives the same model.
    steps = np.linspace(0, 1, count - 1) ** bend
    return np.append((limit or 1.0) * STRONGEST * (eps / STRONGEST) ** steps, 0.0)


def ridge_limit(data: Rows) -> float:
    """A ridge that at least halves theta along every direction: total variance over k.

    That is for the squared loss. Another curves more or less: the logistic by p(1 − p)/2 as much
    at a label's share p.
    """
    is_feature = ~np.isin(np.arange(data.G.shape[1]), data.covariates)
    limit = total_variance(data.G, data.weights, is_feature) / data.Y.shape[1]
    return limit if data.family.is_quadratic else limit * _curvature(data) / 2


def _curvature(data: Rows) -> float:
    """The loss's mean second derivative at a constant score."""
    family, weights = data.family, data.objective.entry_weights(data.Y)
    Y = np.nan_to_num(data.Y)
    mean = np.average(Y, weights=weights)
    scores = family.link(mean) if family.fits_the_mean else data.plus_offset(data.constant)
    curvatures = family.derivatives(scores + np.zeros(Y.shape), Y)[1]
    return float((weights * curvatures).sum() / weights.sum())


def starting_index(axes: Axes, limits: tuple[float, float, float], data: Rows) -> Index:
    """The grid point nearest to penalties that are seldom far from the best, and quick to solve."""
    (n, h), G = data.G.shape, data.G
    filled = G.count_nonzero() if sparse.issparse(G) else np.count_nonzero(G)
    beta = _START_BETA_SPARSE if filled < n * h / 10 else _START_BETA
    norms = _START_FEATURES if data.objective.sparsity.ties_targets else (_START_ALPHA, beta)
    shares = *norms, min(_START_RIDGE / n, STRONGEST)
    i, j, r = (
        int(np.abs(np.log(np.maximum(axis, 1e-300)) - np.log(share * limit or 1.0)).argmin())
        for axis, share, limit in zip(axes, shares, limits, strict=True)
    )
    return i, j, r


def skipped_corner(axes: Axes, data: Rows, adaptive: bool) -> Index | None:
    """The point with no penalty at all, if the search should leave it out.

    Labels and zero counts may have no best fit there. With more features than a target has known
    values the fit passes through every value, which is slow to find and seldom good; only the whole
    grid on complete targets, where it has a closed form, still solves it.
    """
    if any(axis[-1] for axis in axes) or max(map(len, axes)) == 1:
        return None
    known = data.known
    interpolates = data.G.shape[1] >= known.sum(axis=0).min() and (adaptive or not known.all())
    if interpolates or data.family.open_sides(data.Y).any():
        return len(axes[0]) - 1, len(axes[1]) - 1, len(axes[2]) - 1
    return None


def make_axis(name: str, values: Any, limit: float, eps: float, bend: float = 1.0) -> np.ndarray:
    """Turn a count or a list of values into distinct values, strongest first."""
    if isinstance(values, Integral):
        if int(values) < 2:
            raise ValueError(
                f"{name} must be a count of at least 2 or a list of values, such as [{values}]."
            )
        return _spaced(limit, int(values), eps, bend)
    try:
        axis = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        axis = np.empty(0)
    if axis.ndim != 1 or not axis.size or not np.all(np.isfinite(axis) & (axis >= 0)):
        raise ValueError(f"{name} must be a count or a list of numbers >= 0; got {values!r}.")
    return np.unique(axis)[::-1]

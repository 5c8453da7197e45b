"""Choosing ADMM's ρ. It works best at about twice the ratio of the dual variables' size to Θ's.

Our values are powers of two, so that nearby problems can share a factorisation.
"""

from collections import deque
from math import hypot, inf, log2, sqrt

import numpy as np

from .._certificate import certify
from .._linalg import dot, norm, singular_values
from .._losses.interface import Loss
from .._penalty.norms import Penalty
from .iterate import Iterate
from .start import cold_start

# A new ρ costs Anderson's history and perhaps a factorisation, so small changes are not made.
_WORTH_CHANGING = 2.5
# Nor is any, while the last four steps have cut a step's progress by this factor.
_FAST_ENOUGH = 25
# ρ over the ratio of the dual variables' size to Θ's. More settles the zeros and the rank sooner,
# and less the fit.
_RHO_PER_RATIO = 1.5
# How ρ falls with the share of C that the penalties hold. The power would be 1 if H were a multiple
# of I. Real spectra decay, so Θ grows faster, and a higher power suits a faster decay.
_HELD_POWER = 1.4
# The weight of the dual variables' travel without a trace norm. The lasso's certificate is only as
# good as its least-squares step, which a smaller ρ improves.
_LASSO_TRAVEL = 0.25
# A gap is usually this many times a step's progress. Assuming so saves a certificate, until
# `_MEASURED_AFTER` steps show that the run is long enough to pay for one.
_GAP_PER_PROGRESS, _MEASURED_AFTER = 150, 25


def first_rho(loss: Loss, penalty: Penalty, start: Iterate) -> float:
    """Read the ratio off a warm start, or else guess it from how much of C the penalties hold."""
    if start.rho > 0:  # a run that goes on in another form keeps what it has tuned
        return start.rho
    if size := norm(start.theta):
        S = penalty.subgradient(start.theta, start.evaluated(loss).M - start.A)
        if dual := norm(start.A + S):
            return _power_of_two(_RHO_PER_RATIO * dual / size)
    split = penalty.split_from(loss.C, start.A)
    held = max(norm(split.A + split.S) / max(norm(split.rest), 0.1 * norm(loss.C)), 1e-12)
    if held < 1e-4:
        # A few huge features would set a ρ that is far too large for all the others.
        sizes = penalty.row_levels(loss.C)
        others = np.flatnonzero(sizes < 1e-2 * sizes.max())
        if sizes[others].max(initial=0) > penalty.beta and norm(loss.C[others]) > penalty.alpha:
            smaller = loss.rows(others)
            return first_rho(smaller, penalty.rows(others), cold_start(smaller))
    curvature = loss.curvature_along(split.rest) or loss.curvature
    return _power_of_two(2 * curvature * min(held, held**_HELD_POWER))


def _power_of_two(value: float) -> float:
    if not 0 < value < inf:
        raise FloatingPointError("ρ is out of range")
    return 2.0 ** round(log2(value))


class RhoTuner:
    """Reconsider ρ at the ends of ever longer windows of iterations."""

    def __init__(self, loss: Loss, penalty: Penalty, start: Iterate) -> None:
        self._loss, self._penalty = loss, penalty
        self._window_start, self._count, self._due = start, 0, 8
        self._progress: deque[float] = deque(maxlen=5)
        # A run that goes on in another form is long already, and its progress may say little.
        self._measured_after = 0 if start.rho > 0 and start.progress > 0 else _MEASURED_AFTER

    def is_due(self, it: Iterate) -> bool:
        """Count an iteration, and tell whether it ends a window."""
        self._count += 1
        self._progress.append(it.progress)
        return self._count >= self._due

    def retune(self, it: Iterate) -> float:
        """Start the next window, and return its ρ."""
        first, self._window_start, self._due = (
            self._window_start,
            it,
            self._count + max(6, self._count // 2),
        )
        if self._progress[0] > _FAST_ENOUGH * it.progress:
            return it.rho
        factor = _by_travel(first, it, 1.0 if self._penalty.alpha else _LASSO_TRAVEL)
        if self._penalty.has_both and 0 < it.rank < min(it.theta.shape):
            factor = max(min(factor, 1.0), self._by_remainder(it))
        factor = max(factor, self._least_factor(first, it))
        if 1 / _WORTH_CHANGING < factor < _WORTH_CHANGING:
            return it.rho
        # As Θ nears zero the ratio grows without end, and so would a ρ that followed it.
        curvature = self._loss.curvature
        return _power_of_two(min(max(it.rho * factor, 1e-40 * curvature), 64 * curvature))

    def _least_factor(self, first: Iterate, it: Iterate) -> float:
        """Hold ρ while the objective rises past that of Θ = 0, and raise ρ if it has doubled.

        Steps on a model of the loss go astray when ρ is too small to keep them near it. Θ then
        travels far, which would otherwise lower ρ again.
        """
        loss, penalty = self._loss, self._penalty
        if loss.has_direct_prox(it.rho):
            return 0.0
        if (value := it.rough_objective(loss, penalty)) < loss.at_zero:
            return 0.0
        before = first.rough_objective(loss, penalty)
        return 4.0 if value > 2 * before else float(value > before)

    def _by_remainder(self, it: Iterate) -> float:
        """Balance the two parts of a low-rank Θ's gap.

        The singular values past its rank cost α each, and its distance from the loss's own Θ costs
        by the curvature. Both shrink as ρ grows, and all the rest grows with ρ.
        """
        loss, slack = self._loss, 1e-4 if it.theta.dtype == np.float32 else 0.0
        if not it.progress:
            return 0.0
        remainder = singular_values(it.theta, slack)[0][it.rank :].sum()
        cost = self._penalty.alpha * remainder * (remainder > 1e-13 * norm(it.theta))
        rest = _GAP_PER_PROGRESS * it.progress
        if self._count >= self._measured_after:
            point = certify(loss, self._penalty, it, self._count)
            if it.anchor is not None:
                change = loss.evaluate(it.anchor, it.at).M - it.evaluated(loss).M
                cost += max(dot(it.theta - it.anchor, change) / 2, 0.0)
            rest = max(rest, point.objective - point.bound - cost)
        return min(sqrt(cost / rest), 8.0)


def _by_travel(first: Iterate, it: Iterate, weight: float) -> float:
    """Compare how far the dual variables and ρΘ have moved in this window."""
    primal = it.rho * norm(it.theta - first.theta)
    dual = hypot(norm(it.A - first.A), norm(it.S - first.S))
    if not dual or max(primal, dual) <= 1e-13 * it.rho * norm(it.theta):
        return 1.0
    ratio = dual / primal if primal else inf
    if first.theta.any() or not primal:
        return min(max(sqrt(weight * ratio), 0.25), 4.0)
    # Measured from zero, it is the ratio of the sizes themselves, and can be trusted in full.
    return min(max(_RHO_PER_RATIO * ratio, 1e-3), 1e3)

"""Choosing ADMM's ρ. It works best near the ratio of the dual variables' size to Θ's."""

from math import hypot, sqrt

import numpy as np

from .iterate import Iterate
from .loss import SquaredLoss
from .penalty import Penalty, norm

P: dict = {
    "c0": 1.3,
    "bias": 0.5,
    "thr": 3,
    "win": 8,
    "grow": 0.5,
    "warm": 2.0,
    "first": 1.5,
    "sw": 2,
    "rel": 1.7,
    "m": 5,
    "save": 20,
    "near": 0.9,
    "cut": 0.01,
    "cap": 2.0,
    "due": 6,
    "opt": 1.0,
    "wait": 8,
    "fin": 0.02,
}


def first_rho(loss: SquaredLoss, penalty: Penalty, start: Iterate) -> float:
    """Estimate that ratio from a warm start, or else from how much of C the penalties absorb."""
    if start.theta.any() and start.S is not None and (dual := norm(start.A + start.S)):
        return P["warm"] * dual / norm(start.theta)
    split = penalty.split_from(loss.C, start.A)
    share = max(norm(split.A + split.S), 1e-12 * norm(loss.C)) / max(
        norm(split.rest), 0.1 * norm(loss.C), 1e-300
    )
    # The power would be 1 if H were a multiple of I. Real spectra decay, and Θ grows faster.
    return P["c0"] * loss.curvature(split.rest) * (min(share, share**1.4) or 1.0)


class RhoTuner:
    """Compare how far the dual and the primal variables travel, over ever longer windows."""

    def __init__(self, start: Iterate) -> None:
        self._mark, self._count, self._due = start, 0, P["win"]

    def is_due(self) -> bool:
        self._count += 1
        return self._count >= self._due

    def retune(self, rho: float, it: Iterate) -> float:
        """Return a new ρ if the old one is far enough off to pay for a restart."""
        mark, self._mark = self._mark, it
        self._due = self._count + max(P["win"], int(self._count * P["grow"]))
        assert it.S is not None
        assert mark.S is not None
        primal = norm(it.theta - mark.theta)
        if not mark.theta.any():
            factor = P["first"] * hypot(norm(it.A), norm(it.S)) / primal / rho if primal else 5.0
        else:
            dual = hypot(norm(it.A - mark.A), norm(it.S - mark.S))
            if max(primal, dual / rho) <= 1e-13 * norm(it.theta):
                return rho
            factor = float(np.clip(sqrt(P["bias"] * dual / (rho * primal + 1e-300)), 0.2, 5))
        return rho if 1 / P["thr"] < factor < P["thr"] or not factor else rho * factor

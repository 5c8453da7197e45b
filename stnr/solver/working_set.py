"""Solving a wide problem on the few rows of Θ that matter.

A row may stay zero while its pull is at most β in every entry. Each round solves the problem on
the rows that break this or nearly do, more accurately than the round before.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .auto import auto, solved
from .certificate import Certified, lower_bound, relative_gap
from .checks import Array
from .iterate import Iterate
from .loss import SquaredLoss
from .options import Settings
from .penalty import Penalty, row_maxima
from .rho import P

MIN_ROWS = 400


def on_working_sets(
    loss: SquaredLoss, penalty: Penalty, it: Iterate, settings: Settings
) -> Iterator[Certified]:
    h, done, gap = len(loss.C), 0, 1.0
    urge = row_maxima(it.pull(loss))
    while True:
        rows, complete = _choose(urge, row_maxima(it.theta) > 0, penalty.beta)
        target = min(gap, 1) * P["cut"] * (1 if complete else 5)
        if (complete and gap < P["fin"]) or len(rows) == h:
            target = 0.0
        goal = replace(settings, tol=max(target, settings.tol))
        small = loss if len(rows) == h else loss.rows(rows)
        start = Iterate(it.theta[rows], it.A[rows])
        for point in auto(small, penalty, start, goal, done, gap):
            finished = solved(point, loss, goal)
            if not finished and point.n_iter < done + 100:
                continue
            whole, urge = _certify_whole(loss, small, penalty, point, rows)
            it, gap = whole.iterate, relative_gap(whole.objective, whole.bound, loss.at_zero)
            if P.get("v"):
                print(
                    "  round",
                    len(rows),
                    complete,
                    type(small.hessian).__name__,
                    point.n_iter,
                    it.method,
                    f"{goal.tol:.0e} {gap:.1e} {it.rho:.1e}",
                    it.theta.any(1).sum(),
                    (np.delete(urge, rows) > penalty.beta).sum(),
                )
            yield whole
            if finished or np.delete(urge, rows).max(initial=0) > penalty.beta:
                break
        done = point.n_iter


def _choose(urge: Array, active: Array, beta: float) -> tuple[Array, bool]:
    """Return the active rows and those most eager to join, and whether all eager ones are in."""
    wanted = active | (urge > P["near"] * beta)
    room = max(MIN_ROWS, int(P["cap"] * active.sum()))
    if wanted.sum() <= 1.5 * room:
        return (
            np.flatnonzero(wanted) if wanted.sum() < 0.8 * len(urge) else np.arange(len(urge))
        ), True
    priority = np.where(active, np.inf, urge)
    return np.sort(np.argpartition(-priority, room)[:room]), False


def _certify_whole(
    loss: SquaredLoss, small: SquaredLoss, penalty: Penalty, point: Certified, rows: Array
) -> tuple[Certified, Array]:
    """Turn a point of the small problem into one of the whole, with each row's largest pull."""

    def lift(part: Array) -> Array:
        whole = np.zeros(loss.C.shape)
        whole[rows] = part
        return whole

    it = point.iterate
    theta, A = lift(it.theta), lift(it.A)
    anchor = theta if it.anchor is None else lift(it.anchor)
    M = loss.pull(anchor)
    urge = row_maxima(M)
    # Other rows lie inside the ℓ1 ball and add nothing to the bound.
    matter = urge > penalty.beta
    matter[rows] = True
    f = small.value(anchor[rows], M[rows])
    bound = lower_bound(f, loss.ridge, penalty, anchor[matter], M[matter], A[matter])
    return point._replace(
        iterate=it._replace(theta=theta, A=A, S=None, M=None, anchor=None), bound=bound
    ), urge

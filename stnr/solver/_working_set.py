"""Solving a wide problem on the few rows of Θ that matter.

A row may stay zero while its pull is at most β in every entry. A few AG steps on the most eager
rows scout out which ones break this. The problem is then solved on those, and the pull on all the
others either certifies the answer or names the rows to add.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from ._ag import ag
from ._auto import auto, solved
from ._certificate import IRRELEVANT, Certified, lower_bound, relative_gap, scored
from ._checks import Array
from ._iterate import Iterate
from ._loss import SquaredLoss
from ._options import Settings
from ._penalty import Penalty, row_maxima

MIN_ROWS = 400
_SCOUTING_STEPS = 8
# A solve that takes longer than this is shown to the driver as it goes.
_QUIET_STEPS = 100


def on_working_sets(
    loss: SquaredLoss, penalty: Penalty, it: Iterate, settings: Settings
) -> Iterator[Certified]:
    done, gap = 0, 1.0
    urge, active = row_maxima(it.pull(loss)), row_maxima(it.theta) > 0
    while True:
        rows, complete = _choose(urge, active, penalty.beta)
        if len(rows) > 0.8 * len(urge):
            yield from auto(loss, penalty, it, settings, done, gap)
        small, start = loss.rows(rows), it.mapped(partial(np.take, indices=rows, axis=0))
        # Far from the optimum, twice as many rows are eager as will stay.
        scouting = not complete or not active.any() or (done == _SCOUTING_STEPS and gap > 0.1)
        points = (_scout if scouting else auto)(small, penalty, start, settings, done, gap)
        for point in points:
            finished = scouting or solved(point, loss, settings)
            if finished or point.n_iter >= done + _QUIET_STEPS:
                whole, urge = _certify_whole(loss, small, penalty, point, rows)
                yield whole
                if finished or np.delete(urge, rows).max() > penalty.beta:
                    break
        it, done = whole.iterate, whole.n_iter
        gap = relative_gap(whole.objective, whole.bound, loss.at_zero)
        active = np.zeros(len(urge), bool)
        active[rows] = row_maxima(point.iterate.theta) > 0


def _choose(urge: Array, active: Array, beta: float) -> tuple[Array, bool]:
    """Return the active rows and those most eager to join, and whether all eager ones are in."""
    wanted = np.flatnonzero(active | (urge >= IRRELEVANT * min(beta, urge.max())))
    room = max(MIN_ROWS, 3 * int(active.sum()), len(wanted) // 4)
    if len(wanted) <= 1.5 * room:
        return wanted, True
    priority = np.where(active, np.inf, urge)
    return np.sort(np.argpartition(-priority, room)[:room]), False


def _scout(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, settings: Settings, done: int, gap: float
) -> Iterable[Certified]:
    count = min(_SCOUTING_STEPS, settings.max_iter - done)
    it = next(islice(ag(loss, penalty, start, settings.options), count - 1, None))
    return [scored(loss, penalty, it, done + count)]


def _certify_whole(
    loss: SquaredLoss, small: SquaredLoss, penalty: Penalty, point: Certified, rows: Array
) -> tuple[Certified, Array]:
    """Turn a point of the small problem into one of the whole, with each row's largest pull."""
    it, lift = point.iterate, partial(embed, shape=loss.C.shape, where=rows)
    whole = it.mapped(lift)
    anchor = whole.theta if it.anchor is None else lift(it.anchor)
    M = loss.pull(anchor)
    urge = row_maxima(M)
    relevant = urge > IRRELEVANT * penalty.beta
    relevant[rows] = True
    matter = np.flatnonzero(relevant)
    f, guess = small.value(anchor[rows], M[rows]), whole.mapped(lambda part: part[matter])
    bound = lower_bound(f, loss.ridge, penalty, anchor[matter], M[matter], guess)
    return point._replace(iterate=whole, bound=bound), urge


def embed(part: Array, shape: tuple[int, ...], where: Array | tuple[slice, Array]) -> Array:
    whole = np.zeros(shape)
    whole[where] = part
    return whole

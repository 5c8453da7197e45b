"""Solving a wide problem on the few rows of Θ that matter.

A row may stay zero while its gradient is within β. A few steps on the rows with
the largest gradients screen out which ones break this. The problem is then solved on those, and
the gradient of all the others either certifies the answer or names the rows to add.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from .._algorithms.ag import ag
from .._algorithms.iterate import Iterate
from .._algorithms.splitting import linearised_admm
from .._certificate import IRRELEVANT, Certified, lower_bound, scored
from .._checks import Array
from .._linalg import row_maxima
from .._losses.interface import Loss
from .._options import Settings
from .._penalty.norms import Penalty
from .method import auto, solved
from .precision import sharpening

# A smaller first set makes steps cheaper, and more often needs another round.
MIN_ROWS = 400
# More steps tell better which rows will stay, but are spent on a set that is about to change.
_SCREENING_STEPS = 8
# A solve that takes longer than this is shown to the driver as it goes.
_QUIET_STEPS = 100


def on_working_sets(
    loss: Loss, penalty: Penalty, it: Iterate, settings: Settings
) -> Iterator[Certified]:
    done, gap = 0, 1.0
    gradients = penalty.row_levels(it.evaluated(loss).M)
    active = row_maxima(it.theta) > 0
    while True:
        rows, complete = _choose(gradients, active, penalty.beta)
        if len(rows) > 0.8 * len(gradients):
            yield from auto(loss, penalty, it, settings, done, gap)
        small, start = loss.rows(rows), it.mapped(partial(np.take, indices=rows, axis=0))
        # Far from the optimum, twice as many rows break the condition as will stay.
        screening = not complete or not active.any() or (done == _SCREENING_STEPS and gap > 0.1)
        method = _screen if screening else auto
        for point in method(small, penalty.rows(rows), start, settings, done, gap):
            finished = screening or solved(point, settings)
            if finished or point.n_iter >= done + _QUIET_STEPS:
                whole, gradients = _certify_whole(loss, penalty, point, rows)
                yield whole
                if finished or np.delete(gradients, rows).max() > penalty.beta:
                    break
        it, done, gap = whole.iterate, whole.n_iter, whole.gap
        active = np.zeros(len(gradients), bool)
        active[rows] = row_maxima(point.iterate.theta) > 0


def _choose(gradients: Array, active: Array, beta: float) -> tuple[Array, bool]:
    """Return the active rows and the likeliest to join, and whether all candidates are in."""
    wanted = np.flatnonzero(active | (gradients >= IRRELEVANT * min(beta, gradients.max())))
    room = max(MIN_ROWS, 3 * int(active.sum()), len(wanted) // 4)
    if len(wanted) <= 1.5 * room:
        return wanted, True
    priority = np.where(active, np.inf, gradients)
    return np.sort(np.argpartition(-priority, room)[:room]), False


def _screen(
    loss: Loss, penalty: Penalty, start: Iterate, settings: Settings, done: int, gap: float
) -> Iterable[Certified]:
    count = min(_SCREENING_STEPS, settings.max_iter - done)
    method = ag if loss.quadratic() else linearised_admm
    it = next(
        islice(
            sharpening(partial(method, options=settings.options), loss, penalty, start),
            count - 1,
            None,
        )
    )
    return [scored(loss, penalty, it, done + count)]


def _certify_whole(
    loss: Loss, penalty: Penalty, point: Certified, rows: Array
) -> tuple[Certified, Array]:
    """Turn a point of the small problem into one of the whole, with each row's largest gradient."""
    it, lift = point.iterate, partial(embed, shape=loss.shape, where=rows)
    whole = it.mapped(lift)
    at = loss.evaluate(whole.theta if it.anchor is None else lift(it.anchor))
    gradients, rounding = penalty.sparsity.row_sizes(at.M), loss.rounding(at, point.objective)
    least = penalty.beta if penalty.weights is None else penalty.thresholds.min(axis=1)
    noise = rounding.entry * penalty.sparsity.size_of_ones(loss.shape[1])
    relevant = gradients + noise > IRRELEVANT * least
    relevant[rows] = True
    if loss.linear is not None:
        relevant |= loss.linear.any(axis=1)
    shown = np.flatnonzero(relevant)
    bound = lower_bound(loss, penalty, at, rounding, whole.mapped(lambda X: X[shown]), shown)
    if penalty.weights is not None:
        gradients = penalty.row_levels(at.M)
    error = max(point.rounding, rounding.value)
    return point._replace(iterate=whole, bound=bound, rounding=error), gradients


def embed(part: Array, shape: tuple[int, ...], where: Array | tuple[slice, Array]) -> Array:
    whole = np.zeros(shape)
    whole[where] = part
    return whole

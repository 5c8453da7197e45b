"""Solving a wide problem on the few rows of Θ that matter.

A row may stay zero while its gradient is within β. A few steps on the rows with
the largest gradients screen out which ones break this. The problem is then solved on those, and
the gradient of all the others either certifies the answer or names the rows to add.
"""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from math import nan

import numpy as np

from .._algorithms.ag import ag
from .._algorithms.iterate import Iterate
from .._algorithms.splitting import linearised_admm
from .._certificate import IRRELEVANT, Certified, bounded, lower_bound, scored
from .._checks import Array
from .._linalg import row_squares
from .._losses.interface import Loss
from .._options import TOL, Settings
from .._penalty.norms import Penalty
from .method import auto, solved
from .precision import sharpening, suits_single

# A smaller first set makes steps cheaper, and more often needs another round.
MIN_ROWS = 400
# More steps tell better which rows will stay, but are spent on a set that is about to change.
_SCREENING_STEPS = 8
# After this many steps a set that lacks rows is widened, even if its own problem is not yet solved.
_PATIENCE = 100
# A set with more than this share of the rows saves less than it costs to set up.
_MOST_ROWS = 0.8


def on_working_sets(
    loss: Loss, penalty: Penalty, it: Iterate, settings: Settings
) -> Iterator[Certified]:
    done, gap = 0, 1.0
    if settings.tol >= TOL and suits_single(loss, penalty):
        it = it.in_single()
    it = it._replace(at=it.evaluated(loss))
    gradients = penalty.row_levels(it.evaluated(loss).M)
    while True:
        active = row_squares(it.theta) > 0
        rows, complete = _choose(gradients, active, penalty.beta)
        if len(rows) > _MOST_ROWS * len(gradients):
            yield from auto(loss, penalty, it._replace(rho=nan), settings, done, gap)
        part = _Part(loss, penalty, rows, settings.tol)
        it = part.take(it)
        # Far from the optimum, twice as many rows break the condition as will stay.
        if not complete or not active.any() or (done == _SCREENING_STEPS and gap > 0.1):
            part.prove(_screen(part, it, settings, done), is_rough=True)
            yield part.whole
        else:
            for point in auto(part.loss, part.penalty, it, settings, done, gap, part.prove):
                yield part.whole
                is_late = point.n_iter >= done + _PATIENCE
                if solved(point, settings) or (is_late and part.lacks_rows):
                    break
        whole, gradients = part.whole, part.gradients
        it, done, gap = whole.iterate, whole.n_iter, whole.gap


class _Part:
    """The problem on some rows. `whole` and `gradients` describe the last point that it proved."""

    whole: Certified
    gradients: Array

    def __init__(self, loss: Loss, penalty: Penalty, rows: Array, tol: float) -> None:
        self._loss, self._penalty, self._rows, self._tol = loss, penalty, rows, tol
        self.loss, self.penalty = loss.rows(rows), penalty.rows(rows)

    def take(self, it: Iterate) -> Iterate:
        start, at = it.mapped(partial(np.take, indices=self._rows, axis=0)), it.at
        at = at and at._replace(theta=start.theta, M=at.M[self._rows])
        return start._replace(at=at, rho=nan)  # other rows want another ρ

    @property
    def lacks_rows(self) -> bool:
        return bool(np.delete(self.gradients, self._rows).max() > self.penalty.beta)

    def prove(self, point: Certified, is_rough: bool = False) -> Certified:
        """Bound the whole problem, which bounds this one too. If rows lack, it needs its own."""
        whole, self.gradients = _certify_whole(
            self._loss, self._penalty, point, self._rows, self._tol
        )
        self.whole = whole
        if whole.gap > self._tol and self.lacks_rows and not is_rough:
            return bounded(self.loss, self.penalty, point, self._tol)
        return point._replace(bound=whole.bound, rounding=whole.rounding)


def _choose(gradients: Array, active: Array, beta: float) -> tuple[Array, bool]:
    """Return the active rows and the likeliest to join, and whether all candidates are in."""
    wanted = np.flatnonzero(active | (gradients >= IRRELEVANT * min(beta, gradients.max())))
    room = max(MIN_ROWS, 3 * int(active.sum()), len(wanted) // 4)
    if len(wanted) <= 1.5 * room:
        return wanted, True
    priority = np.where(active, np.inf, gradients)
    return np.sort(np.argpartition(-priority, room)[:room]), False


def _screen(part: _Part, start: Iterate, settings: Settings, done: int) -> Certified:
    count = min(_SCREENING_STEPS, settings.max_iter - done)
    method = partial(ag if part.loss.quadratic() else linearised_admm, options=settings.options)
    it = next(islice(sharpening(method, part.loss, part.penalty, start), count - 1, None))
    return scored(part.loss, part.penalty, it, done + count, settings.tol)


def _certify_whole(
    loss: Loss, penalty: Penalty, point: Certified, rows: Array, tol: float
) -> tuple[Certified, Array]:
    """Turn a point of the small problem into one of the whole, with each row's largest gradient."""
    it, lift = point.iterate, partial(embed, shape=loss.shape, where=rows)
    whole = it.mapped(lift)
    at = loss.evaluate(whole.theta if it.anchor is None else lift(it.anchor))
    gradients, rounding = penalty.row_levels(at.M), loss.rounding(at, point.objective)
    noise = rounding.entry * penalty.sparsity.size_of_ones(loss.shape[1])
    noise /= 1.0 if penalty.weights is None else penalty.weights.min()
    relevant = gradients + noise > IRRELEVANT * penalty.beta
    relevant[rows] = True
    if loss.linear is not None:
        relevant |= loss.linear.any(axis=1)
    shown = np.flatnonzero(relevant)
    guess = it if len(shown) == len(rows) else whole.mapped(partial(np.take, indices=shown, axis=0))
    bound = lower_bound(loss, penalty, at, rounding, guess, point.proving(tol), shown)
    error = max(point.rounding, rounding.value)
    return point._replace(iterate=whole, bound=bound, rounding=error), gradients


def embed(part: Array, shape: tuple[int, ...], where: Array | tuple[slice, Array]) -> Array:
    whole = np.zeros(shape)
    whole[where] = part
    return whole

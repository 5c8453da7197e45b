"""When a solve without the trace norm moves to Newton's method on the support."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from .._algorithms.active_set import active_set
from .._algorithms.iterate import Iterate
from .._algorithms.start import cold_start
from .._certificate import certify, scored
from .._losses.interface import Loss
from .._penalty.norms import Penalty
from .prices import step_price

# Newton's method is first considered after this many steps, and then as they grow by half.
# Most solves need no more, and would only be delayed.
_FIRST_LOOK = 12
# From a method's support it takes about this many rounds. It is given up after the second number.
_USUAL_ROUNDS, _MOST_ROUNDS = 3, 100
# A growing support goes back to the method once a round costs this many steps, or all so far.
_DEAREST_ROUND = 50
# Rounds from a sparser start may cost this share of the method's steps until they have caught up.
_TRIAL_SHARE = 0.5
# They take more rounds, so each must be this many times cheaper than one on the method's support.
_SPARSER = 4
# A method with a smaller gap than this has found about the right support, and needs no such help.
_LOST = 0.3
# What the interpreter spends on one target in a round, in multiply-adds.
_OVERHEAD = 2e6
# What a round's steps on the lengths of whole rows cost, over the cube of their number.
_INVERSES = 20


def finished(
    method: Callable[[Iterate], Iterator[Iterate]],
    loss: Loss,
    penalty: Penalty,
    start: Iterate,
    before: int,
) -> Iterator[Iterate]:
    """Run a method until it has cost as much as Newton's rounds should, then switch to them.

    The steps taken `before`, on other working sets, count toward that cost.
    """
    steps, done, trial = method(start), 0, _Trial(loss, penalty, start)
    sound, step = start, step_price(loss)
    while True:
        count = max(done // 2, _FIRST_LOOK)
        for it in islice(steps, count):
            yield it
        done += count
        # A method that has gone astray is no start for them, and its earlier point is.
        it = sound = it if it.rough_objective(loss, penalty) < loss.at_zero else sound
        with suppress(np.linalg.LinAlgError):
            if _USUAL_ROUNDS * _round_price(loss, penalty, it) > (before + done) * step:
                if not trial.overtakes(it, _TRIAL_SHARE * done * step):
                    continue
                it = trial.best
            trial.is_needless = True
            for sound in islice(active_set(loss, penalty, it.in_double()), _MOST_ROUNDS):
                yield (it := sound)
                if _round_price(loss, penalty, it) > max(_DEAREST_ROUND, before + done) * step:
                    break
            steps = method(it)  # their cost or rounding has stopped them short of a proof


class _Trial:
    """Rounds that build their own support, from the solve's start or from nothing.

    A slow method's Θ is often spread over many near twins, which makes its support too dear. These
    rounds stay unseen until they have caught up, since a caller may go on from what it saw last.
    """

    def __init__(self, loss: Loss, penalty: Penalty, start: Iterate) -> None:
        self._loss, self._penalty, self.best, self._spent = loss, penalty, start, 0.0
        self.is_needless = False

    def overtakes(self, rival: Iterate, budget: float) -> bool:
        """Go on until the rounds have cost this much in all, or have a lower objective."""
        loss, penalty = self._loss, self._penalty
        if self.is_needless or (to_beat := certify(loss, penalty, rival, 0)).gap < _LOST:
            self.is_needless = True
            return False
        most = _round_price(loss, penalty, rival) / _SPARSER
        if not self._spent and _round_price(loss, penalty, self.best) > min(most, budget / 2):
            self.best = cold_start(loss)
        rounds = active_set(loss, penalty, self.best.in_double())
        while (price := _round_price(loss, penalty, self.best)) <= min(most, budget - self._spent):
            self.best, self._spent = next(rounds, rival), self._spent + price
            if scored(loss, penalty, self.best, 0).objective < to_beat.objective:
                return True
        return False


def _round_price(loss: Loss, penalty: Penalty, it: Iterate) -> float:
    """Return a round's multiply-adds: a gradient, and each target's Hessian and a few factors."""
    sizes = np.count_nonzero(penalty.sparsity.sizes(it.theta), axis=0).astype(float)
    ties, work = penalty.sparsity.ties_targets, loss.n * sizes**2 + sizes**3
    if ties:  # whose one block has several inverses, and a Hessian for each target unless quadratic
        work = (work + _INVERSES * sizes**3) * (1 if loss.quadratic() else loss.shape[1])
    return step_price(loss) + float((_OVERHEAD + work).sum())

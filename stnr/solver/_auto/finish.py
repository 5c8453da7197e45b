"""When a solve without the trace norm moves to Newton's method on the support."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from .._algorithms.active_set import active_set
from .._algorithms.iterate import Iterate
from .._algorithms.start import cold_start
from .._losses.interface import Loss
from .._penalty.norms import Penalty
from .prices import step_price

# Newton's method is first considered after this many steps, and then whenever they have doubled.
# Most solves need no more, and would only be delayed.
_FIRST_LOOK = 12
# It takes about this many rounds, and is given up after the second number.
_USUAL_ROUNDS, _MOST_ROUNDS = 6, 100
# A sparser start needs more rounds, so each must be this many times cheaper.
_SPARSER = 3
# What the interpreter spends on one target in a round, in multiply-adds.
_OVERHEAD = 4e6


def finished(
    method: Callable[[Iterate], Iterator[Iterate]], loss: Loss, penalty: Penalty, start: Iterate
) -> Iterator[Iterate]:
    """Run a method until it has cost as much as Newton's rounds should, then switch to them.

    A slow method's Θ is often spread over many near twins, which makes its support too dear. Then
    the rounds build their own from a sparser start, for as long as that stays affordable.
    """
    steps, done, sparse = method(start), 0, start
    while True:
        count = max(done, _FIRST_LOOK)
        for it in islice(steps, count):
            yield it
        done += count
        budget = done * step_price(loss) / _USUAL_ROUNDS
        # Once the rounds have run, they go on from where they stopped rather than from zero.
        starts = [it, sparse] if sparse is not start else [it, start, cold_start(loss)]
        prices = [_round_price(loss, penalty, one) for one in starts]
        most = [budget] + [min(budget, prices[0] / _SPARSER)] * 2
        chosen = next((one for i, one in enumerate(starts) if prices[i] <= most[i]), None)
        if chosen is None:
            continue
        with suppress(np.linalg.LinAlgError):
            for sparse in islice(active_set(loss, penalty, chosen.in_double()), _MOST_ROUNDS):
                yield sparse
                if _round_price(loss, penalty, sparse) > 2 * budget:
                    break
            else:  # rounding has stopped them short of a proof
                yield from method(sparse)


def _round_price(loss: Loss, penalty: Penalty, it: Iterate) -> float:
    """Return a round's multiply-adds: a Hessian for each target, and some dozens of factors."""
    sizes = np.count_nonzero(penalty.sparsity.sizes(it.theta), axis=0).astype(float)
    apart = penalty.sparsity.ties_targets and not loss.quadratic()
    prices = _OVERHEAD + loss.n * sizes**2 + (10 + sizes / 20) * sizes**3
    return float(prices.sum()) * (loss.shape[1] if apart else 1)

"""Single precision for as long as it is enough, which halves the cost of a large problem's steps.

Products, factors and projections all keep the precision of the matrix that they are given, so a
method runs in that of its start. The certificate always works in double precision.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from math import inf, sqrt

import numpy as np

from .._algorithms.iterate import Iterate
from .._linalg import norm
from .._losses.interface import Loss
from .._penalty.norms import Penalty
from .prices import is_large

Method = Callable[[Loss, Penalty, Iterate], Iterator[Iterate]]

# The penalties must be able to hold this share of C, or the gradient's rounding would drown them.
_LEAST_HELD = 1e-3
# Rounding takes over near this progress, as a share of the loss at zero. A later change of
# precision wastes steps on noise, and an earlier one takes dear steps where cheap ones would do.
_NOISE = 1e-10
# In case it takes over sooner: the most steps in all, and the most without a new best.
_MOST_STEPS, _PATIENCE = 300, 10


def sharpening(method: Method, loss: Loss, penalty: Penalty, start: Iterate) -> Iterator[Iterate]:
    """Run a method in single precision until rounding holds it back, and then in double."""
    if suits_single(loss, penalty):
        best, waited, count = start._replace(progress=inf), 0, 0
        with suppress(FloatingPointError, np.linalg.LinAlgError):
            steps = method(loss, penalty, start.in_single())
            for count, it in enumerate(islice(steps, _MOST_STEPS)):  # noqa: B007
                # Progress is measured on the scale of ρ, so a new ρ starts the count again.
                is_better = it.progress < best.progress or abs(it.rho - best.rho) > 0
                best, waited = (it, 0) if is_better else (best, waited + 1)
                if waited > _PATIENCE or not it.progress < inf:
                    break
                yield it
                if it.progress < _NOISE * loss.at_zero:
                    break
        if count:  # or else the start was already too good for single precision
            start = best
    yield from method(loss, penalty, start.in_double())


def suits_single(loss: Loss, penalty: Penalty) -> bool:
    h, k = loss.shape
    parts = h if penalty.sparsity.ties_targets else h * k
    if not _is_worthwhile(loss):
        return False
    usual = penalty.beta
    if penalty.weights is not None:
        usual = float(np.median(penalty.thresholds[:: h // 100 + 1]))
    held = penalty.alpha * sqrt(min(h, k)) + usual * sqrt(parts)
    return held > _LEAST_HELD * norm(loss.C)


def ridge_suits_single(loss: Loss) -> bool:
    """Tell whether Newton's directions for a ridge would still be good to several digits."""
    return bool(loss.ridge) and _is_worthwhile(loss) and loss.ridge > _LEAST_HELD * loss.curvature


def _is_worthwhile(loss: Loss) -> bool:
    if not is_large(loss):
        return False
    # These are about the sizes of the dual variables and of Θ, whose squares must stay in range.
    size = norm(loss.C)
    return all(1e-8 < value < 1e8 for value in (size, loss.at_zero / (size or 1.0)))

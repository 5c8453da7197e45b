"""`solver="auto"`: run the method that should finish first, and certify only when it may pass."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from math import inf, isnan, log10, nan, sqrt

from .._algorithms.ag import ag
from .._algorithms.iterate import Iterate
from .._algorithms.rho import first_rho
from .._algorithms.splitting import admm, linearised_admm, proximal_gradient
from .._algorithms.start import starting_point
from .._certificate import Certified, bounded, scored
from .._linalg import norm
from .._losses.interface import ROUNDING, Loss
from .._losses.squared import SquaredLoss
from .._options import ROUGH, Settings, SolverOptions
from .._penalty.norms import Penalty
from .finish import finished
from .precision import sharpening
from .prices import is_large, price_of_factoring

_OPTIONS = SolverOptions()
_MOST_PATIENCE = 3000
# Linearised steps are cheap, but may stall. ADMM takes over after so many in all, or so many
# without a new best.
_LINEARISED_STEPS, _LINEARISED_PATIENCE = 150, 30
# A check costs two steps, and a late one wastes steps. The first is made when a step's progress
# times this reaches the tolerance, since the gap is seldom smaller.
_LEAST_GAP_PER_PROGRESS = 50
# After a failed check, progress must fall by the missing factor, at least `_LEAST_FALL`, to this
# power. The gap falls more slowly than progress does, so 1 would check too early.
_FALL_POWER, _LEAST_FALL = 1.3, 0.75
# The fewest and the most steps between the other checks, which serve callbacks and the history.
_SOONEST, _LATEST = 25, 100
# Below this share of C the penalties are so weak that a ridge solution is a better start than zero.
_WEAK = 1e-4
# AG's extra steps for each digit, over √κ. A higher guess factors sooner.
_AG_STEPS_PER_DIGIT = 5


def auto(
    loss: Loss,
    penalty: Penalty,
    start: Iterate,
    settings: Settings,
    done: int = 0,
    gap: float = 1.0,
    prove: Callable[[Certified], Certified] | None = None,
) -> Iterator[Certified]:
    """Yield the iterates that are checked, from a start with about this gap after `done` steps.

    `prove` gives a point its bound, where this problem stands in for a larger one.
    """
    prove = prove or partial(bounded, loss, penalty, tol=settings.tol)
    tol = max(settings.tol, ROUNDING)
    if penalty.alpha + penalty.beta < _WEAK * norm(loss.C) and not start.theta.any():
        start = _ridge_start(loss, penalty, start)
    method = partial(sharpening, partial(_steps, tol=tol, gap=gap), loss, penalty)
    steps = method(start) if penalty.alpha else finished(method, loss, penalty, start, done)
    due, promising, bound = done + _SOONEST, tol * loss.at_zero / _LEAST_GAP_PER_PROGRESS, 0.0
    for n_iter, it in enumerate(steps, done + 1):
        if n_iter >= min(due, settings.max_iter) or not it.progress >= promising:
            point = prove(scored(loss, penalty, it, n_iter, settings.tol)).with_bound(bound)
            yield point
            bound = point.bound
            if not isnan(it.progress):  # Newton's rounds have none, and each is checked
                promising = it.progress * min(tol / point.gap, _LEAST_FALL) ** _FALL_POWER
            due = n_iter + min(max((n_iter - done) // 2, _SOONEST), _LATEST)


def solved(point: Certified, settings: Settings) -> bool:
    """Tell whether a point is good enough, or the last that the budget allows."""
    return point.gap <= settings.tol or point.n_iter >= settings.max_iter


def _ridge_start(loss: Loss, penalty: Penalty, cold: Iterate) -> Iterate:
    """Start near a ridge solution, where that is cheap. It suits weak penalties and huge features.

    A huge feature has tiny coefficients, and from zero its dual variables would creep to their
    bounds by steps as tiny. Here their signs are known at once.
    """
    if min(loss.n, loss.shape[0]) > 1000:
        return cold
    ridge = loss.prox(first_rho(loss, penalty, cold), loss.origin, exact=False)
    for _ in range(1 if loss.quadratic() else 8):
        theta = ridge(cold.theta)
    return starting_point(loss, penalty, theta) if norm(theta) < 1e30 else cold


def _steps(
    loss: Loss, penalty: Penalty, start: Iterate, tol: float, gap: float
) -> Iterator[Iterate]:
    if tol >= ROUGH and isnan(start.rho) and is_large(loss):
        # Half the ρ settles the fit sooner, and the zeros and the rank later.
        start = start._replace(at=start.evaluated(loss))
        start = start._replace(rho=first_rho(loss, penalty, start) / 2)
    if quadratic := loss.quadratic():
        return _quadratic_steps(quadratic, penalty, start, digits=log10(min(gap, 1) / tol))
    return _general_steps(loss, penalty, start)


def _general_steps(loss: Loss, penalty: Penalty, start: Iterate) -> Iterator[Iterate]:
    """Run linearised ADMM, or ADMM itself if that is as cheap, or the Hessian's model is poor."""
    start = start._replace(at=start.evaluated(loss))
    start = start._replace(rho=first_rho(loss, penalty, start))
    if loss.has_direct_prox(start.rho):
        yield from admm(loss, penalty, start, _OPTIONS)
    best, waited = start._replace(progress=inf), 0
    for it in islice(linearised_admm(loss, penalty, start, _OPTIONS), _LINEARISED_STEPS):
        best, waited = (it, 0) if it.progress < best.progress else (best, waited + 1)
        if waited > _LINEARISED_PATIENCE or not it.progress < 1e3 * loss.at_zero:
            break
        yield it
    best = min(best, start, key=lambda it: it.rough_objective(loss, penalty))
    yield from admm(loss, penalty, best._replace(rho=nan), _OPTIONS)


def _quadratic_steps(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, digits: float
) -> Iterator[Iterate]:
    """Run ADMM if it saves more steps than its factorisation costs, or else a gradient method.

    The condition number κ is the loss's curvature over the penalty's, which ρ measures. For each
    digit of accuracy AG takes about 5√κ steps more than ADMM. Where κ is small its momentum has
    nothing to gain, and the method that accelerates the prox is faster.
    """
    price = price_of_factoring(loss)
    if price > 3 * digits:
        start = start._replace(at=start.evaluated(loss))  # for ρ here, and for the first step
        kappa = loss.curvature / (first_rho(loss, penalty, start) + 2 * loss.ridge)
        if price > _AG_STEPS_PER_DIGIT * sqrt(kappa) * digits:
            steps = (proximal_gradient if kappa < 2 else ag)(loss, penalty, start, _OPTIONS)
            # Should these estimates be far off, pay the price after all.
            for it in islice(steps, max(int(min(3 * price, _MOST_PATIENCE)), 10)):
                if it.progress > 100 * loss.at_zero:
                    break
                yield (start := it)
    yield from (ag if price == inf else admm)(loss, penalty, start, _OPTIONS)

"""`solver="auto"`: pick the method that should finish first, and certify only when it may pass."""

from collections.abc import Iterator
from math import inf, log10, sqrt

from .admm import admm
from .ag import ag
from .certificate import ROUNDING, Certified, certify, relative_gap
from .factor import MAX_SIDE
from .iterate import Iterate
from .loss import SquaredLoss
from .options import Settings, SolverOptions
from .penalty import Penalty
from .rho import P, first_rho

_LONGEST_SILENCE = 100


def auto(
    loss: SquaredLoss,
    penalty: Penalty,
    start: Iterate,
    settings: Settings,
    done: int = 0,
    gap: float = 1.0,
) -> Iterator[Certified]:
    """Yield the iterates that are checked, from a start with about this gap after `done` steps."""
    tol = max(settings.tol, ROUNDING)
    steps = _steps(loss, penalty, start, settings.options, digits=log10(min(gap, 1) / tol))
    # The gap falls in step with the residual, so each check tells when the next one may pass.
    due, promising, bound = done + P["due"], 0.0, 0.0
    for n_iter, it in enumerate(steps, done + 1):
        if n_iter >= min(due, settings.max_iter) or it.residual <= promising:
            point = certify(loss, penalty, it, n_iter)
            bound = max(bound, point.bound)
            yield point._replace(bound=bound)
            gap = relative_gap(point.objective, bound, loss.at_zero)
            promising = it.residual * min(P["opt"] * tol / gap, 0.7) if gap else 0.0
            due = n_iter + min(P["wait"] + n_iter - done, _LONGEST_SILENCE)


def solved(point: Certified, loss: SquaredLoss, settings: Settings) -> bool:
    """Tell whether a point is good enough, or the last that the budget allows."""
    gap = relative_gap(point.objective, point.bound, loss.at_zero)
    return gap <= settings.tol or point.n_iter >= settings.max_iter


def _steps(
    loss: SquaredLoss, penalty: Penalty, start: Iterate, options: SolverOptions, digits: float
) -> Iterator[Iterate]:
    """Run ADMM if it saves more steps than its factorisation costs, and otherwise AG."""
    price = _price_of_factoring(loss)
    if price > 2 * digits:
        condition = loss.curvature(loss.C) / (first_rho(loss, penalty, start) + 2 * loss.ridge)
        if price > P["save"] / 6 * digits * sqrt(condition):
            for count, it in enumerate(ag(loss, penalty, start, options)):
                yield it
                if count > 4 * price:  # the estimate was wrong
                    break
            start = it
    yield from admm(loss, penalty, start, options)


def _price_of_factoring(loss: SquaredLoss) -> float:
    """Return about how many AG steps take as long as ADMM's set-up."""
    hessian, (h, k) = loss.hessian, loss.C.shape
    if hessian.side > MAX_SIDE:
        return inf
    step = k * (hessian.cost + h * (4 * min(h, k) + 150)) + 500_000
    setup = hessian.side**3 * 0.3 + hessian.side**2 * (
        300 if getattr(hessian, "design", None) else 30
    )
    return setup / step

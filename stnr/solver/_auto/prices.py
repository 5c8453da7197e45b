"""What the parts of a solve cost, in multiply-adds of a dense product. They choose the route."""

from math import inf

from .._losses.factor import MAX_SIDE
from .._losses.interface import Loss
from .._losses.squared import SquaredLoss

# For each entry of Θ a step makes dozens of passes through memory, which cost about this much.
_PASSES = 150
_INTERPRETER = 1e6
# A cheaper step than this is mostly the interpreter's time, and its solve is over in no time.
_LARGE = 3e6
# An eigenbasis must repay itself within this many steps. A search's solves share it.
_REPAID_WITHIN = 30


def step_price(loss: Loss) -> float:
    """Return the cost of one step: a gradient, the sweeps of the prox, and the bookkeeping."""
    return loss.cost + _sweeps(*loss.shape) + _INTERPRETER


def is_large(loss: Loss) -> bool:
    return step_price(loss) >= _LARGE


def _sweeps(h: int, k: int) -> float:
    return h * k * (5 * min(h, k) + _PASSES)


def eigenbasis_pays(loss: SquaredLoss) -> bool:
    """Tell whether steps on as many rows of Θ as G has would repay the eigendecomposition."""
    side, (h, k) = loss.hessian.side, loss.shape
    saving = loss.cost + _sweeps(h, k) - _sweeps(side, k)
    return h > 2 * side and side <= MAX_SIDE and 6 * side**3 < _REPAID_WITHIN * saving


def price_of_factoring(loss: SquaredLoss) -> float:
    """Return about how many steps take as long as ADMM's set-up."""
    hessian = loss.hessian
    if hessian.side > MAX_SIDE:
        return inf
    return (hessian.build_cost + 0.4 * hessian.side**3) / step_price(loss)

"""The proximal operator of the whole penalty, solved to a certified accuracy."""

from collections.abc import Callable
from math import sqrt
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Array
from .._options import MAX_ITER
from .._warnings import OUT_OF_ITERATIONS, unconverged
from .norms import Penalty


def prox(
    Phi: Any,
    alpha: float,
    beta: float,
    *,
    tol: float = 1e-12,
    max_iter: int = MAX_ITER,
    accelerate: bool = True,
    callback: Callable[[int, float, float], Any] | None = None,
) -> Array:
    """Return argmin ½‖Θ − Φ‖²_F + α‖Θ‖_* + β‖Θ‖₁.

    This is the paper's alternating projection on the dual. Thresholding the singular values and
    then the entries, in either order, gives something else.

    Parameters
    ----------
    Phi : array-like of shape (h, k)
    alpha, beta : float
        Non-negative weights of the trace norm and the ℓ1 norm.
    tol : float
        The relative duality gap at which to stop.
    max_iter : int
        The most sweeps to run before giving up with a `ConvergenceWarning`.
    accelerate : bool
        Add momentum to the sweeps. False runs them exactly as the paper does.
    callback : callable, optional
        Called after each sweep with its number, the paper's dual objective ‖α̂L + β̂S − 2Φ‖²_F
        and the relative gap. Returning True stops the loop.

    Returns
    -------
    ndarray of shape (h, k)
        The minimiser, with exact zeros.
    """
    Phi = checks.matrix(Phi, "Phi")
    penalty = Penalty(checks.non_negative(alpha, "alpha"), checks.non_negative(beta, "beta"))
    tol, max_iter = checks.non_negative(tol, "tol"), checks.count(max_iter, "max_iter")
    checks.require_callable(callback)
    S = search = np.zeros_like(Phi)
    t, at_zero = 1.0, float(np.vdot(Phi, Phi)) / 2
    for sweep in range(1, max_iter + 1):
        theta, _, new_S, rank = penalty.split(Phi, search)
        half_size = float(np.vdot(theta, theta)) / 2
        objective = at_zero - np.vdot(Phi, theta) + half_size + penalty.value(theta)[0]
        slack = min(objective, at_zero) - (at_zero - half_size) - 1e-14 * at_zero
        gap = max(slack, 0.0) / (objective or 1.0)
        if (callback is not None and callback(sweep, 8 * half_size, gap)) or gap <= tol:
            break
        if not accelerate or np.vdot(search - new_S, new_S - S) > 0:
            t = 1.0
        t, previous = (1 + sqrt(1 + 4 * t * t)) / 2, t
        S, search = new_S, new_S + (previous - 1) / t * (new_S - S)
    else:
        unconverged("prox", max_iter, gap, tol, OUT_OF_ITERATIONS)
    return np.zeros_like(Phi) if not rank or (gap <= tol and objective > at_zero) else theta

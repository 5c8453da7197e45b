"""Why a solve ended without its proof, and how that is told."""

import inspect
import warnings


class ConvergenceWarning(UserWarning):
    """A solver stopped before it could prove the tolerance. The message says why."""


class Unprovable(Exception):
    """No more iterations would bring a proof. The driver makes a warning of the reason."""


ROUNDING_PREVENTS = (
    "Rounding prevents a proof of more. Put the features on one scale, drop nearly equal ones, "
    "raise the penalties or loosen tol."
)
OUT_OF_ITERATIONS = "Raise max_iter, loosen tol, or put the features on one scale."


def unconverged(
    method: str,
    n_iter: int,
    gap: float,
    tol: float,
    reason: str,
    category: type[Warning] = ConvergenceWarning,
) -> None:
    """Warn at the caller's line, however deep in this package we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    message = (
        f"{method} stopped after {n_iter} iterations with a relative duality gap of {gap:.2e} "
        f"(tol={tol:g}). {reason}"
    )
    warnings.warn(message, category, stacklevel=level)

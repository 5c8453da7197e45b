"""The loss ℓ(e, y) of one score e on one target y. A new loss is one more class here."""

from math import inf
from typing import Any, Protocol

import numpy as np

from .._checks import Array


class Family(Protocol):
    name: str
    is_quadratic: bool

    def check(self, y: Array) -> None:
        """Raise ValueError for targets that this loss cannot take."""

    def loss(self, scores: Array, y: Array) -> Array: ...

    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        """Return the residual −ℓ′ and the curvature ℓ″."""

    def dual(self, residual: Array, y: Array) -> Any:
        """Return the least ℓ(e, y) + residual · e over all e."""

    def best_constant(self, mean: Array) -> Array:
        """Return the best single score for targets with this mean. It may be infinite."""


class _Squared:
    """(e − y)²"""

    name, is_quadratic = "squared", True

    def check(self, y: Array) -> None:
        pass

    def loss(self, scores: Array, y: Array) -> Array:
        return (scores - y) ** 2

    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        return 2 * (y - scores), 2.0

    def dual(self, residual: Array, y: Array) -> Any:
        return residual * (y - 0.25 * residual)

    def best_constant(self, mean: Array) -> Array:
        return mean


class _Logistic:
    """log(1 + exp e) − ye, for y of 0 or 1."""

    name, is_quadratic = "logistic", False

    def check(self, y: Array) -> None:
        if (other := y[(y != 0) & (y != 1)]).size:
            raise ValueError(
                f"The logistic loss needs Y to be 0, 1 or NaN for missing, but it contains "
                f"{other[0]:g}" + ("; recode ±1 labels as (Y + 1) / 2" if other[0] == -1 else "")
            )

    def loss(self, scores: Array, y: Array) -> Array:
        # Twice as fast as numpy's logaddexp, and as safe from overflow.
        return np.log1p(np.exp(-np.abs(scores))) + (np.maximum(scores, 0) - y * scores)

    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        p = np.minimum(-scores, 700)  # and on in place, since this is the solvers' hottest loop
        np.exp(p, out=p)
        p += 1
        np.reciprocal(p, out=p)
        curvature = 1 - p
        curvature *= p
        return np.subtract(y, p, out=p), curvature

    def dual(self, residual: Array, y: Array) -> Any:
        """The entropy of the probability y − residual."""
        wrong = residual * (2 * y - 1)  # the probability of the other class
        if not (wrong.min(initial=0) >= -1e-300 and wrong.max(initial=0) <= 1):
            return np.full(len(y), -inf)
        wrong = wrong.clip(1e-300, 1 - 1e-16)
        return (wrong - 1) * np.log1p(-wrong) - wrong * np.log(wrong)

    def best_constant(self, mean: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(mean) - np.log1p(-mean)


SQUARED: Family = _Squared()
FAMILIES: dict[str, Family] = {"squared": SQUARED, "logistic": _Logistic()}

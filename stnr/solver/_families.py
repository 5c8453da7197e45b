"""Loss families: all that the solver, and everything built on it, may ask about a loss.

A family is a convex loss ℓ(e, y) of one score e on one target y, which is zero for a perfect
score. A new loss is one more class here, and its entry in `FAMILIES`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import Any, Literal

import numpy as np

from ._checks import Array

# The score that stands in for an infinite one, as for a label with one class. Its loss is 2e-16.
CERTAIN = 36.0
# Enough doublings to cross the range of floats that the solver takes, and halvings to return.
_SEARCH_STEPS = 400


class Family(ABC):
    """A loss. The defaults suit one whose scores are on the scale of real-valued targets.

    Attributes
    ----------
    name : str
        What `loss=` takes, and what a model file stores.
    label, model, formula : str
        For people: the loss in a menu, the fit without penalties, and ℓ in terms of e and y.
    score_meaning : str
        What the scores are, unless they are predictions themselves.
    targets : {"values", "labels", "counts"}
        What it takes. Labels are values too, so a loss for values also fits them.
    measure, measure_label : str
        The name of the mean `deviance` on held-out rows, for programs and for people.
    is_quadratic : bool
        Whether it is (e − y)², which can be summed by chunks and solved through GᵀG.
    fits_the_mean : bool
        Whether the best constant is the link of the mean. Otherwise it is searched for.
    """

    name: str
    label: str
    model: str
    formula: str
    score_meaning = ""
    targets: Literal["values", "labels", "counts"] = "values"
    measure, measure_label = "mean_loss", "mean loss"
    is_quadratic = False
    fits_the_mean = False

    def __repr__(self) -> str:
        return f"<{self.name} loss>"

    @property
    def is_for_labels(self) -> bool:
        """Whether it takes labels only, and its predictions are probabilities."""
        return self.targets == "labels"

    @property
    def is_for_counts(self) -> bool:
        return self.targets == "counts"

    def check(self, y: Array) -> None:  # noqa: B027
        """Raise ValueError for targets that this loss cannot take. NaN is a missing one."""

    def link(self, mean: Any) -> Any:
        """Return the score that predicts this value. It is infinite at the edge of the range."""
        return mean

    def inverse_link(self, scores: Any) -> Any:
        """Return what the scores predict: a value, a probability or an expected count."""
        return scores

    @abstractmethod
    def loss(self, scores: Array, y: Array) -> Array: ...

    @abstractmethod
    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        """Return the residual −ℓ′ and the curvature ℓ″, as new arrays or a number."""

    @abstractmethod
    def dual(self, residual: Array, y: Array) -> Any:
        """Return the least ℓ(e, y) + residual · e over all e, which may be −∞."""

    def deviance(self, scores: Array, y: Array) -> Array:
        """Return each entry's part of the held-out `measure`. It is NaN where y is."""
        return self.loss(scores, y)

    def open_sides(self, y: Array) -> Array:
        """Return ±1 where the loss falls for ever as the score goes to ±∞, and 0 elsewhere."""
        perfect = self.link(y)
        return np.where(np.isinf(perfect), np.sign(perfect), 0.0)

    def constant_step(self, newton: Array) -> Array:
        """Return how far to move an intercept, for which Newton's method proposes this step."""
        return newton

    def best_constant(
        self,
        y: Array,
        average: Callable[[Array], Array],
        spread: Callable[[Array], Array] = np.asarray,
        offset: Array | None = None,
    ) -> Array:
        """Return each target's best single score, to be added to the offset. It may be infinite.

        `average` takes values like y to each target's mean, and `spread` takes such means back.
        """
        guess = self.link(average(y))
        if self.fits_the_mean and offset is None:
            return guess

        def slope(constant: Array) -> Array:
            scores = spread(constant) + (np.zeros(y.shape) if offset is None else offset)
            return average(self.derivatives(scores, y)[0])

        finite = np.isfinite(guess)
        return np.where(finite, _root(slope, np.where(finite, guess, 0.0), finite), guess)


def _root(falling: Callable[[Array], Array], x: Array, wanted: Array) -> Array:
    """Find where falling functions cross zero: double the step until they do, then halve it."""
    side = np.sign(falling(x)) * wanted
    step, crossed = np.maximum(np.abs(x), 1.0), np.zeros(x.shape, bool)
    for _ in range(_SEARCH_STEPS):
        if ((trial := x + side * step) == x).all():
            break
        short = side * falling(trial) > 0
        x, crossed = np.where(short, trial, x), crossed | ~short
        step *= np.where(crossed, 0.5, 2.0)
    return x


class _Squared(Family):
    name, label, model, formula = "squared", "Squared", "least squares", "(e − y)²"
    measure, measure_label = "mse", "mean squared error"
    is_quadratic = fits_the_mean = True

    def loss(self, scores: Array, y: Array) -> Array:
        return (scores - y) ** 2

    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        return 2 * (y - scores), 2.0

    def dual(self, residual: Array, y: Array) -> Any:
        return residual * (y - 0.25 * residual)


class _Logistic(Family):
    name, label, model = "logistic", "Logistic", "logistic regression"
    formula, score_meaning, targets = "log(1 + exp e) − y·e", "log-odds", "labels"
    measure, measure_label = "log_loss", "log loss"
    fits_the_mean = True

    def check(self, y: Array) -> None:
        if (other := y[(y != 0) & (y != 1) & (y == y)]).size:
            raise ValueError(
                f"The logistic loss needs Y to be 0, 1 or NaN for missing, but it contains "
                f"{other[0]:g}" + ("; recode ±1 labels as (Y + 1) / 2" if other[0] == -1 else "")
            )

    def link(self, mean: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(mean) - np.log1p(-mean)

    def inverse_link(self, scores: Any) -> Any:
        from scipy.special import expit  # here, since importing it slows every start

        return expit(scores)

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


class _Poisson(Family):
    """Half the deviance, whose constant makes a perfect fit zero and a relative gap meaningful."""

    name, label, model = "poisson", "Poisson", "Poisson regression"
    formula = "exp e − y·e + y log y − y"
    score_meaning, targets = "logarithms of expected counts", "counts"
    measure, measure_label = "deviance", "mean Poisson deviance"
    fits_the_mean = True
    # Past this score the expected count stays at 1e100, so that sums and squares remain finite.
    _HIGHEST = 230.0

    def check(self, y: Array) -> None:
        if (negative := y[y < 0]).size:
            raise ValueError(
                "The Poisson loss needs Y to be counts, which are never negative, or NaN for "
                f"missing, but it contains {negative[0]:g}"
            )

    def link(self, mean: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(mean)

    def inverse_link(self, scores: Any) -> Any:
        return np.exp(np.minimum(scores, self._HIGHEST))

    def loss(self, scores: Array, y: Array) -> Array:
        # Measured from log y, the large terms of a huge count cancel before they are rounded.
        zero = y == 0
        excess = np.minimum(scores, self._HIGHEST) - np.log(y + zero)
        with np.errstate(invalid="ignore", over="ignore"):  # in the branch that is not taken
            return np.where(zero, np.exp(excess), y * (np.expm1(excess) - excess))

    def derivatives(self, scores: Array, y: Array) -> tuple[Array, Any]:
        expected = self.inverse_link(scores)
        return y - expected, expected

    def constant_step(self, newton: Array) -> Array:
        """This is exact: an intercept multiplies all of a target's expected counts alike."""
        return np.log1p(np.maximum(newton, 1e-15 - 1))

    def dual(self, residual: Array, y: Array) -> Any:
        """The best e is the logarithm of the count y − residual."""
        expected = y - residual
        if not (expected >= -1e-15 * y - 1e-300).all():
            return np.full(len(y), -inf)
        scores = np.log(np.maximum(expected, 1e-300))
        return self.loss(scores, y) + residual * scores

    def deviance(self, scores: Array, y: Array) -> Array:
        return 2 * self.loss(scores, y)


SQUARED: Family = _Squared()
FAMILIES: dict[str, Family] = {family.name: family for family in (SQUARED, _Logistic(), _Poisson())}


def get_family(loss: Any) -> Family:
    """Return the family of this name. A family is returned as it is."""
    if isinstance(loss, Family):
        return loss
    if not isinstance(loss, str) or loss not in FAMILIES:
        raise ValueError(f"loss must be one of {', '.join(FAMILIES)}, but is {loss!r}")
    return FAMILIES[loss]

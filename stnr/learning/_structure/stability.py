"""Stability selection: which coefficients keep their sign when half of the rows are left out.

The method is Meinshausen and Bühlmann's (2010), on complementary halves (Shah and Samworth, 2013).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import has_fit_parameter

from stnr.learning._estimators.linear import LinearModel
from stnr.learning._metrics.base import known_means
from stnr.learning._models.model import pipeline_steps
from stnr.learning._progress import counted
from stnr.learning._selection.rows import Rows
from stnr.solver import Solution

STABLE = 0.9
RESAMPLES = 40
# Noise in the gradient grows by this factor on half of the rows, so α and β do too.
_HALF = np.sqrt(2)
_TOL = 1e-4
_NOISE_ROUNDS, _NOISE_DRAWS = 2, 64


def stability(
    estimator: Any,
    X: Any,
    Y: Any,
    *,
    n_resamples: int = RESAMPLES,
    groups: Any = None,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: Any = 0,
    offset: Any = None,
) -> np.ndarray:
    """Refit on random halves of the rows, and give how often each coefficient's sign recurs.

    An entry at 0.9 or above is called stable. The halves are fitted at √2 times the estimator's
    α and β, and no entry's ℓ1 penalty is let fall below the noise in its gradient. Without that
    floor, weak penalties would let about a fifth of pure-noise entries keep their sign.

    Parameters
    ----------
    estimator : one of stnr's four estimators, or a Pipeline that ends in one
        If it is not fitted, a copy is fitted on all rows first. Only its penalties are used: a
        cross-validating one is not tuned again on each half, and the halves are not refined.
        A Pipeline's earlier steps are not refitted either, so the columns keep their meaning.
    X, Y, sample_weight, offset
        As in the estimator's `fit`. NaN in Y is a missing target.
    n_resamples : int, default=40
        How many halves to fit. They come in pairs that share no row.
    groups : array of shape (n,), optional
        Rows of one group stay in the same half.
    n_jobs : int, optional
        How many halves joblib fits at once. The result does not depend on it.
    progress : bool, default=False
        Show a progress bar.
    random_state : int, RandomState or None, default=0

    Returns
    -------
    ndarray of the shape of `coef_`
        The share of the halves in which the entry has its commoner sign. Zero has no sign, and
        nor has a covariate. With a shared part, it is the sign of the departure from it.

    Examples
    --------
    >>> import stnr
    >>> data = stnr.make_planted(200, 20, 4, rank=1, density=0.1, task="regression")
    >>> shares = stability(stnr.SparseTraceNormRegressor(), data.X, data.Y)
    >>> bool((shares[data.true_theta.T != 0] >= 0.9).all())
    True
    """
    if not isinstance(n_resamples, Integral) or n_resamples < 2:
        raise ValueError(f"n_resamples must be an integer of at least 2; got {n_resamples!r}.")
    fitted, G = _fitted(estimator, X, Y, sample_weight=sample_weight, groups=groups, offset=offset)
    data = clone(fitted)._rows(G, Y, sample_weight, groups, offset)
    if fitted._has_offset and offset is None:
        raise ValueError("The estimator was fitted with an offset, so give that of these rows.")
    if (shape := (data.Y.shape[1], data.G.shape[1])) != np.atleast_2d(fitted.coef_).shape:
        raise ValueError(
            f"The estimator was fitted with coefficients of shape {fitted.coef_.shape}, "
            f"but X and Y would give {shape}."
        )
    penalties = getattr(fitted, "best_params_", None) or {
        name: getattr(fitted, f"{name}_") for name in ("alpha", "beta", "ridge")
    }
    halves = Halves(data, **penalties)
    signs = halves.signs(n_resamples, random_state, n_jobs)
    signs = counted(signs, "Refitting halves", n_resamples, progress)
    return recurrence(signs).T.reshape(fitted.coef_.shape)


def recurrence(signs: Any) -> np.ndarray:
    """The share of these matrices of signs in which each entry has its commoner sign."""
    positive = negative = count = 0
    for sign in signs:
        positive, negative, count = positive + (sign > 0), negative + (sign < 0), count + 1
    return np.maximum(positive, negative) / count


@dataclass(frozen=True)
class Halves:
    """Fits to random halves of `data`. The penalties are those that suit all of its rows."""

    data: Rows
    alpha: float
    beta: float
    ridge: float = 0.0
    callback: Any = None

    def signs(self, count: int, random_state: Any, n_jobs: int | None) -> Iterator[np.ndarray]:
        """Yield the signs of Θ on each of `count` halves."""
        rng, units = check_random_state(random_state), _units(self.data)
        floored = self._above_noise(units, rng)
        halves = [half for _ in range((count + 1) // 2) for half in _pair(units, rng)][:count]
        try:
            parallel = Parallel(n_jobs, return_as="generator")
        except ValueError:  # this backend cannot hand results over one by one
            parallel = Parallel(n_jobs)
        yield from parallel(delayed(floored._sign)(rows) for rows in halves)

    def _sign(self, rows: np.ndarray) -> np.ndarray:
        return np.sign(self._solve(rows)._penalised).astype(np.int8)

    def _solve(self, rows: np.ndarray) -> Solution:
        problem = self.data.take(rows).problem()
        settings = {"tol": _TOL, "callback": self.callback}
        return problem.solve(_HALF * self.alpha, _HALF * self.beta, ridge=self.ridge, **settings)

    def _above_noise(self, units: np.ndarray, rng: np.random.RandomState) -> "Halves":
        """Raise each entry's ℓ1 penalty to the deviation of its gradient's noise.

        The noise is first taken as all of Y's variation, and then as what a fit to one half
        leaves unexplained in the other.
        """
        data = self.data
        scores = data.constant_scores()
        floored = self._with_floor(self._gradient_noise(scores, units, rng))
        for _ in range(_NOISE_ROUNDS):
            first, second = _pair(units, rng)
            for train, test in ((first, second), (second, first)):
                scores[test] = data.take(test).scores(floored._solve(train))
            floored = self._with_floor(self._gradient_noise(scores, units, rng))
        return floored

    def _gradient_noise(self, scores: np.ndarray, units: np.ndarray, rng: Any) -> np.ndarray:
        """The standard deviation of the loss's gradient, by giving each unit a random sign.

        That finds almost no noise where a rare label happens never to meet a rare feature, and the
        halves then hardly differ. So where it falls short of the noise of a target spread evenly
        over its rows, the latter is taken, and the shortfall added for the variation that the
        halves lack.
        """
        G, Y, objective = self.data.G, self.data.Y, self.data.objective
        weights = objective.entry_weights(Y)
        residual = objective.family.derivatives(scores, np.nan_to_num(Y))[0]
        variances = known_means(np.where(weights > 0, residual**2, np.nan), None)
        shares = weights / weights.sum()
        residual, even = shares * residual, shares * np.sqrt(np.nan_to_num(variances))
        centre = weights.sum(axis=1) @ G / weights.sum() * objective.fit_intercept
        squares = np.zeros((G.shape[1], residual.shape[1]))
        for _ in range(_NOISE_DRAWS):
            flipped = residual * rng.choice([-1.0, 1.0], units.max() + 1)[units, None]
            squares += (G.T @ flipped - np.outer(centre, flipped.sum(axis=0))) ** 2
        observed = np.sqrt(squares / _NOISE_DRAWS)
        expected = np.sqrt(np.maximum(_centred_squares(G, centre, even**2), 0))
        return np.maximum(observed, 2 * expected - observed)

    def _with_floor(self, floor: np.ndarray) -> "Halves":
        objective = self.data.objective
        own = 1.0 if objective.l1_weights is None else objective.l1_weights.reshape(len(floor), -1)
        floor = objective.sparsity.sizes(floor)
        penalty = np.maximum(self.beta * own, floor)
        if not penalty.any():
            return self
        # A constant feature or target has no noise, only rounding, and must not be left free.
        beta = float(penalty.mean())
        l1_weights = np.where(penalty > 1e-12 * beta, penalty / beta, 1.0)
        l1_weights = l1_weights[:, 0] if l1_weights.shape[1] == 1 else l1_weights
        return replace(self, data=self.data.fitting(l1_weights=l1_weights), beta=beta)


def _centred_squares(G: Any, centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σᵢ wᵢⱼ (Gᵢₗ − centreₗ)² for each feature l and target j. A sparse G stays sparse."""
    if not sparse.issparse(G):
        return ((G - centre) ** 2).T @ weights
    centre = np.reshape(centre, (-1, 1))
    return G.power(2).T @ weights - 2 * centre * (G.T @ weights) + centre**2 * weights.sum(axis=0)


def _units(data: Rows) -> np.ndarray:
    """Number what is dealt into halves: groups, or else rows. A row without weight gets −1."""
    used = data.known.sum(axis=1) * (1 if data.weights is None else data.weights) > 0
    labels = np.arange(len(used)) if data.groups is None else np.asarray(data.groups)
    units = np.full(len(used), -1)
    units[used] = pd.factorize(labels[used], use_na_sentinel=False)[0]
    if (count := units.max() + 1) < 4:
        what = "rows" if data.groups is None else "groups"
        raise ValueError(f"Stability needs at least 4 {what} with a known target; got {count}.")
    return units


def _pair(units: np.ndarray, rng: np.random.RandomState) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a random half of the units, and those of the other half."""
    first = (rng.permutation(units.max() + 1) % 2 == 0)[units]
    return np.flatnonzero(first & (units >= 0)), np.flatnonzero(~first & (units >= 0))


def _fitted(estimator: Any, X: Any, Y: Any, **given: Any) -> tuple[Any, Any]:
    """The last step, fitted, and what the earlier steps make of X."""
    *earlier, last = pipeline_steps(estimator) or [None]
    if not isinstance(last, LinearModel):
        raise ValueError(
            "Expected one of stnr's estimators or a Pipeline that ends in one, "
            f"not a {type(last).__name__}."
        )
    is_fitted = hasattr(last, "coef_")
    for step in earlier:
        if is_fitted:
            X = step.transform(X)
        else:
            X = clone(step).fit_transform(X, Y, **_taken(step, groups=given["groups"]))
    if not is_fitted:
        last = clone(last).fit(X, Y, **_taken(last, **given))
    return last, X


def _taken(step: Any, **arguments: Any) -> dict[str, Any]:
    """The arguments that were given and that this step's `fit` takes."""
    return {
        name: value
        for name, value in arguments.items()
        if value is not None and has_fit_parameter(step, name)
    }

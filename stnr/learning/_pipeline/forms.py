"""Choosing the model's form: whether it has a shared part, and what β removes.

The plain form is searched first. Another gets a search of its own, on the same folds, only if it
may help, and wins only by a real gain.
"""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from stnr.learning._selection.fold import Penalties
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.search import PenaltySearch
from stnr.solver._penalty.sparsity import get_sparsity

# A real gain removes this share of the error that is left.
_LEAST_GAIN = 0.005
# It is also this many of its own standard errors. Larger values keep the plain form more often,
# also where the other is better. A shared part must show more, since it leaves no zero in Θ.
_FEATURES_ERRORS, _SHARED_ERRORS = 0.5, 1.5
# With this many known values of a target for each feature, even no penalty is close to the best.
_PLENTY = 50
# The trace norm finds a common pattern by itself, unless the targets have few rows or their own.
_FEW_ROWS, _MOSTLY_MISSING = 150, 0.5
# Targets whose gradients have a lower mean cosine are not versions of one task. The second is for
# targets on rows of their own, whose separate noise hides much of their agreement.
_AGREEMENT, _AGREEMENT_APART = 0.3, 0.05
# Whole features enter over a narrow range of β, so their grid is shorter and its steps finer.
_FEATURES_GRID = {"alphas": 6, "betas": 8, "eps": 0.01}
# Where the best β is below this share of its limit, zeros have not helped. Whole features are then
# first tried at this β on this many folds, and given up if they add this share to the error.
_WEAK_BETA, _TRIAL_BETA, _TRIAL_FOLDS, _HOPELESS = 0.01, 0.03, 2, 0.005


class Form(NamedTuple):
    """A cross-validating estimator, and its search of some rows."""

    estimator: Any
    search: PenaltySearch

    @classmethod
    def of(cls, estimator: Any, data: Rows) -> Self:
        data = replace(data, shared=estimator.shared)
        data = data.fitting(sparsity=get_sparsity(estimator.sparsity))
        return cls(estimator, estimator._new_search(data))

    def but(self, **parameters: Any) -> Self:
        return self.of(copy(self.estimator).set_params(**parameters), self.search._data)

    def run(self) -> Self:
        self.estimator._run(self.search)
        return self

    def fit(self) -> Any:
        """The estimator, fitted to all the rows at the penalties that the search chose."""
        return self.estimator._fit(self.search._data, self.search)

    @property
    def scores(self) -> np.ndarray:
        """Each fold's score at the best penalties."""
        return self.search.scores[self.search.best().position]

    def scores_at(self, penalties: Penalties, folds: int | None = None) -> np.ndarray:
        scores = []
        for fold in self.search._folds[:folds]:
            scores.append(fold.record(fold.solve(*penalties)).score)
            fold.release()
        return np.array(scores)


def best_form(estimator: Any, data: Rows, *, sparsity: bool, shared: bool) -> Form:
    """Search as `estimator` is set, and then try the choices that are marked as open."""
    best = plain = Form.of(estimator, data).run()
    known = data.known.sum(axis=0)
    n_features = data.G.shape[1] - len(data.covariates)
    if len(known) < 2 or np.median(known) > _PLENTY * n_features:
        return best
    if shared and _may_be_one_task(data):
        rival = best.but(shared=True).run()
        best = rival if _wins(rival, best, plain, _SHARED_ERRORS) else best
    if sparsity and n_features > 1:
        rival = best.but(sparsity="features", **_FEATURES_GRID)
        # At β = 0 the two forms are one, and any gain comes from the grid.
        if _may_catch_up(rival, best) and rival.run().search.best().beta:
            best = rival if _wins(rival, best, plain, _FEATURES_ERRORS) else best
    return best


def _wins(rival: Form, holder: Form, plain: Form, errors: float) -> bool:
    """Whether the rival has a real gain over the holder, and clearly beats using no feature."""
    if not _gains(rival.scores, holder.scores, errors):
        return False
    # No fold has ten times the limits of all the rows, so this Θ is 0.
    empty = plain.scores_at((10 * plain.search.limits[0], 10 * plain.search.limits[1], 0.0))
    return _gains(rival.scores, empty, 1.0)


def _gains(scores: np.ndarray, others: np.ndarray, errors: float) -> bool:
    """Whether the folds' paired differences are a real gain, by so many standard errors."""
    defined = ~np.isnan(scores - others)
    if defined.sum() < 2:
        return False
    gains = (scores - others)[defined]
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    return gains.mean() > max(errors * error, _LEAST_GAIN * _error_left(others[defined]))


def _error_left(scores: np.ndarray) -> float:
    """The distance from a perfect score, which is 0 for a negated loss and otherwise 1."""
    mean = float(scores.mean())
    return -mean if mean <= 0 else abs(1 - mean)


def _may_catch_up(rival: Form, holder: Form) -> bool:
    """Whether whole features are worth a search."""
    best = holder.search.best()
    if best.beta >= _WEAK_BETA * holder.search.limits[1]:
        return True
    # Penalties that act together must each be weaker than the best one alone.
    penalties = best.alpha / 2, _TRIAL_BETA * rival.search.limits[1], best.ridge / 2
    theirs = holder.scores[:_TRIAL_FOLDS]
    behind = np.mean(theirs - rival.scores_at(penalties, folds=_TRIAL_FOLDS))
    return not behind > _HOPELESS * _error_left(theirs)


def _may_be_one_task(data: Rows) -> bool:
    """Whether a shared part is worth a search. Classes compete, so they never share one."""
    if data.exclusive:
        return False
    if data.known.mean() < _MOSTLY_MISSING:
        return _agreement(data) > _AGREEMENT_APART
    return len(data.Y) <= _FEW_ROWS and _agreement(data) > _AGREEMENT


def _agreement(data: Rows) -> float:
    """How alike the features' effects on the targets look: 1 if equal, and about 0 if unrelated."""
    residual = data.family.derivatives(data.constant_scores(), np.nan_to_num(data.Y))[0]
    gradients = data.G.T @ (data.objective.entry_weights(data.Y) * residual)
    gradients = np.delete(gradients, data.covariates, axis=0)
    own, k = np.sum(gradients**2), gradients.shape[1]
    return float((np.sum(gradients.sum(axis=1) ** 2) - own) / ((k - 1) * own)) if own else 0.0

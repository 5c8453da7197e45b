"""The data of one fit, in the form that folds, searches and scorers pass around."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn import exceptions
from sklearn.utils import check_array, check_consistent_length

from stnr import solver
from stnr.learning._inputs import checked_groups, checked_targets, checked_weights
from stnr.learning._metrics.base import known_mean
from stnr.learning._selection.folds import Split, make_folds

FOLD_TOL = 1e-3


class ConvergenceWarning(solver.ConvergenceWarning, exceptions.ConvergenceWarning):
    """The solver's warning, in a form that scikit-learn's filter catches as well as stnr's."""


class EstimatorProblem(solver.Problem):
    """A `Problem` that warns as scikit-learn's estimators do."""

    _warning = ConvergenceWarning


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of the data, with all that says how to fit them apart from the penalties.

    Attributes
    ----------
    G : array or CSR matrix of shape (n, h)
    Y : ndarray of shape (n, k)
        NaN marks a missing target. Labels are 0 or 1.
    weights : ndarray of shape (n,), optional
    groups : ndarray of shape (n,), optional
        Rows of one group never lie on both sides of a split.
    loss : {"squared", "logistic"}
    l1_weights : ndarray of shape (h,) or (h, k), optional
    exclusive : bool
        Whether the columns of Y are classes, so that each row's highest score is its prediction.
    target_scale : ndarray of shape (k,), optional
        What the user's targets were divided by to give Y.
    """

    G: Any
    Y: np.ndarray
    weights: np.ndarray | None = None
    groups: np.ndarray | None = None
    loss: str = "squared"
    l1_weights: np.ndarray | None = None
    exclusive: bool = False
    target_scale: np.ndarray | None = None

    @classmethod
    def checked(
        cls, G: Any, Y: Any, sample_weight: Any = None, *, groups: Any = None, **fields: Any
    ) -> Self:
        """Check a user's arrays. The solver checks the loss and the ℓ1 weights."""
        G = check_array(G, accept_sparse="csr", dtype=np.float64, input_name="G")
        Y = checked_targets(Y, "Y")
        check_consistent_length(G, Y)
        weights, groups = checked_weights(sample_weight, len(Y)), checked_groups(groups, len(Y))
        return cls(G, Y.reshape(len(Y), -1), weights, groups, **fields)

    @property
    def known(self) -> np.ndarray:
        """Which entries of Y are not missing."""
        return ~np.isnan(self.Y)

    def take(self, rows: np.ndarray) -> Self:
        weights = None if self.weights is None else self.weights[rows]
        groups = None if self.groups is None else self.groups[rows]
        return replace(self, G=self.G[rows], Y=self.Y[rows], weights=weights, groups=groups)

    def problem(self, fit_intercept: bool) -> solver.Problem:
        return EstimatorProblem(
            self.G,
            self.Y,
            fit_intercept=fit_intercept,
            sample_weight=self.weights,
            loss=self.loss,
            l1_weights=self.l1_weights,
        )

    def folds(self, cv: Any, *, stratify: bool, random_state: Any) -> list[Split]:
        """Split these rows as `make_folds` does."""
        options = {"stratify": stratify, "random_state": random_state, "groups": self.groups}
        return make_folds(cv, self.G, self.Y, self.weights, **options)

    def mean_loss(self, scores: np.ndarray) -> float:
        """The loss that is being fitted, as a weighted mean over the known entries."""
        if self.loss == "logistic":
            return known_mean(np.logaddexp(0, scores) - self.Y * scores, self.weights)
        return known_mean((scores - self.Y) ** 2, self.weights)

    def out_of_fold(
        self, folds: list[Split], fit_intercept: bool, *penalties: float, **settings: Any
    ) -> np.ndarray:
        """Held-out scores at one α and β; NaN for a row that no fold holds out."""
        problems = ((self.take(train).problem(fit_intercept), test) for train, test in folds)
        return self.gather(
            folds, (p.solve(*penalties, **settings).predict(self.G[test]) for p, test in problems)
        )

    def gather(self, folds: list[Split], scores: Iterable[np.ndarray]) -> np.ndarray:
        """Each row's mean score from the folds that hold it out; NaN if none does."""
        total, count = np.zeros(self.Y.shape), np.zeros((len(self.Y), 1))
        for (_, test), held_out in zip(folds, scores, strict=True):
            total[test] += held_out
            count[test] += 1
        return total / np.where(count > 0, count, np.nan)

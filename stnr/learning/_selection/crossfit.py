"""Rows of data, and scores for each from fits that did not see it."""

from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils import check_array, check_consistent_length

from stnr.learning._estimators.inputs import checked_weights
from stnr.learning._selection.folds import Split, make_folds
from stnr.solver import Problem

MAX_ITER = 20_000
FOLD_TOL = 1e-3


class Rows(NamedTuple):
    """Some rows of the data."""

    G: Any
    Y: np.ndarray
    weights: np.ndarray | None

    @classmethod
    def checked(cls, G: Any, Y: Any, sample_weight: Any) -> Self:
        G = check_array(G, accept_sparse="csr", dtype=np.float64, input_name="G")
        Y = check_array(Y, ensure_2d=False, dtype=np.float64, input_name="Y")
        check_consistent_length(G, Y)
        return cls(G, Y.reshape(len(Y), -1), checked_weights(sample_weight, len(Y)))

    def take(self, rows: np.ndarray) -> "Rows":
        weights = None if self.weights is None else self.weights[rows]
        return Rows(self.G[rows], self.Y[rows], weights)

    def problem(self, fit_intercept: bool) -> Problem:
        return Problem(self.G, self.Y, fit_intercept=fit_intercept, sample_weight=self.weights)

    def out_of_fold(
        self, folds: list[Split], fit_intercept: bool, *penalties: float, **settings: Any
    ) -> np.ndarray:
        """Held-out scores at one α and β; NaN for a row that no fold holds out."""
        total, count = np.zeros(self.Y.shape), np.zeros((len(self.Y), 1))
        for train, test in folds:
            solution = self.take(train).problem(fit_intercept).solve(*penalties, **settings)
            total[test] += solution.predict(self.G[test])
            count[test] += 1
        return total / np.where(count > 0, count, np.nan)


def out_of_fold_scores(
    G: Any,
    Y: Any,
    alpha: float,
    beta: float,
    *,
    ridge: float = 0.0,
    task: str = "labels",
    cv: Any = 5,
    random_state: Any = 0,
) -> np.ndarray:
    """Score each row with a fit, with an intercept, on the other folds.

    The arguments are those of `PenaltySearch`. The result has shape (n, k), and is what
    `choose_thresholds` should be given.
    """
    data = Rows.checked(G, Y, None)
    folds = make_folds(cv, *data, stratify=task == "labels", random_state=random_state)
    return data.out_of_fold(folds, True, alpha, beta, ridge=ridge, tol=FOLD_TOL)

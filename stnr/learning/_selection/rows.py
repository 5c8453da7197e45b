"""The data of one fit, in the form that folds, searches and scorers pass around."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sklearn import exceptions
from sklearn.utils import check_array, check_consistent_length

from stnr import solver
from stnr.learning._inputs import (
    checked_groups,
    checked_offset,
    checked_targets,
    checked_weights,
    product,
    without_unexposed,
)
from stnr.learning._selection.folds import Split, make_folds
from stnr.learning._selection.pooled import shared_weights
from stnr.solver._checks import require_whole_mask
from stnr.solver._families import Family
from stnr.solver._objective import Objective

FOLD_TOL = 1e-3


class ConvergenceWarning(solver.ConvergenceWarning, exceptions.ConvergenceWarning):
    """The solver's warning, in a form that scikit-learn's filter catches as well as stnr's."""


@dataclass(frozen=True, eq=False, repr=False)
class SharedSolution(solver.Solution):
    """A solution whose `theta` holds the targets' departures from weights that they all share."""

    shared: np.ndarray = field(kw_only=True)

    def predict(self, G: Any, offset: Any = None) -> np.ndarray:
        return super().predict(G, offset) + (G @ self.shared)[:, None]


class EstimatorProblem(solver.Problem):
    """A `Problem` that warns as scikit-learn's estimators do, and may follow a shared part."""

    _warning = ConvergenceWarning
    shared: np.ndarray | None = None

    def _solution(self, *arguments: Any) -> solver.Solution:
        solution = super()._solution(*arguments)
        if self.shared is None:
            return solution
        return SharedSolution(**vars(solution), shared=self.shared)


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of the data, with all that says how to fit them apart from the penalties.

    Attributes
    ----------
    G : array or CSR matrix of shape (n, h)
    Y : ndarray of shape (n, k)
        NaN marks a missing target. Labels are 0 or 1.
    objective : Objective
        What the solver is to fit. Its offset is a matrix of one column or of k.
    groups : ndarray of shape (n,), optional
        Rows of one group never lie on both sides of a split.
    exclusive : bool
        Whether the columns of Y are classes, so that each row's highest score is its prediction.
    target_scale : ndarray of shape (k,), optional
        What the user's targets, and their offset, were divided by.
    shared : bool
        Whether a fit starts with what all targets have in common. Any subset fits its own.
    """

    G: Any
    Y: np.ndarray
    objective: Objective = Objective(fit_intercept=True)  # noqa: RUF009  (it is frozen)
    groups: np.ndarray | None = None
    exclusive: bool = False
    target_scale: np.ndarray | None = None
    shared: bool = False

    @classmethod
    def checked(cls, G: Any, Y: Any, **arguments: Any) -> Self:
        """Check a user's G and Y, and go on as `of`."""
        G = check_array(G, accept_sparse="csr", dtype=np.float64, input_name="G")
        Y = checked_targets(Y, "Y")
        return cls.of(G, Y.reshape(len(Y), -1), **arguments)

    @classmethod
    def of(
        cls,
        G: Any,
        Y: np.ndarray,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        offset: Any = None,
        exclusive: bool = False,
        shared: bool = False,
        fit_intercept: bool = True,
        **arguments: Any,
    ) -> Self:
        """Gather checked matrices with the other arguments of a fit, named as in `stnr.solve`."""
        check_consistent_length(G, Y)
        weights, groups = checked_weights(sample_weight, len(Y)), checked_groups(groups, len(Y))
        objective = Objective.of(sample_weight=weights, fit_intercept=fit_intercept, **arguments)
        require_whole_mask(arguments.get("covariates"), G.shape[1])
        objective.family.check(Y)
        if offset is not None:
            Y, offset = without_unexposed(Y, checked_offset(offset, Y.shape), objective.family)
        return cls(G, Y, replace(objective, offset=offset), groups, exclusive, shared=shared)

    @property
    def known(self) -> np.ndarray:
        """Which entries of Y are not missing."""
        return ~np.isnan(self.Y)

    @property
    def family(self) -> Family:
        return self.objective.family

    @property
    def weights(self) -> np.ndarray | None:
        return self.objective.weights

    @property
    def offset(self) -> np.ndarray | None:
        return self.objective.offset

    @property
    def covariates(self) -> tuple[int, ...]:
        return self.objective.covariates

    @cached_property
    def constant(self) -> np.ndarray:
        """Each target's best single score, to be added to the offset."""
        return self.objective.best_constant(self.Y)

    def fitting(self, **changes: Any) -> Self:
        """The same rows, with these fields of the objective changed."""
        return replace(self, objective=replace(self.objective, **changes))

    def take(self, rows: np.ndarray) -> Self:
        groups = None if self.groups is None else self.groups[rows]
        objective = self.objective.take(rows)
        return replace(self, G=self.G[rows], Y=self.Y[rows], objective=objective, groups=groups)

    def problem(self) -> EstimatorProblem:
        if not self.shared:
            return EstimatorProblem._of(self.G, self.Y, self.objective)
        shared = shared_weights(self.G, self.Y, self.objective, self.groups)
        offset = self.plus_offset(product(self.G, shared[:, None]))
        problem = EstimatorProblem._of(self.G, self.Y, replace(self.objective, offset=offset))
        problem.shared = shared
        problem._has_offset = self.offset is not None  # the shared part is not the user's offset
        return problem

    def plus_offset(self, scores: Any) -> np.ndarray:
        return scores if self.offset is None else scores + self.offset

    def scores(self, solution: solver.Solution) -> np.ndarray:
        """The scores of these rows, with their offset."""
        return solution.predict(self.G, self.offset)

    def constant_scores(self, fitted_on: Self | None = None) -> np.ndarray:
        """The scores, with the offset, of the best constants: of these rows, or of others."""
        return self.plus_offset(np.tile((fitted_on or self).constant, (len(self.Y), 1)))

    def mean_loss(self, scores: np.ndarray) -> float:
        """The loss that is being fitted, as a weighted mean over the known entries."""
        return self.objective.mean_loss(scores, self.Y)

    def folds(self, cv: Any, *, stratify: bool, random_state: Any) -> list[Split]:
        """Split these rows as `make_folds` does."""
        options = {"stratify": stratify, "random_state": random_state, "groups": self.groups}
        return make_folds(cv, self.G, self.Y, self.weights, **options)

    def out_of_fold(self, folds: list[Split], *penalties: float, **settings: Any) -> np.ndarray:
        """Held-out scores at one α and β; NaN for a row that no fold holds out."""
        scores = (
            self.take(test).scores(self.take(train).problem().solve(*penalties, **settings))
            for train, test in folds
        )
        return self.gather(folds, scores)

    def gather(self, folds: list[Split], scores: Iterable[np.ndarray]) -> np.ndarray:
        """Each row's mean score from the folds that hold it out; NaN if none does."""
        total, count = np.zeros(self.Y.shape), np.zeros((len(self.Y), 1))
        for (_, test), held_out in zip(folds, scores, strict=True):
            total[test] += held_out
            count[test] += 1
        return total / np.where(count > 0, count, np.nan)

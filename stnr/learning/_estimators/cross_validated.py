"""What the two cross-validating estimators share."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from stnr.learning._estimators.linear import LinearModel
from stnr.learning._inputs import checked_flag
from stnr.learning._selection.grids import PENALTIES
from stnr.learning._selection.refine import refine
from stnr.learning._selection.refined_search import RefinedSearch
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.search import GridWarning, PenaltySearch
from stnr.solver import Problem, Solution

RULES = ("best", "one_se")


def check_rule(rule: Any) -> None:
    if rule not in RULES:
        raise ValueError(f"Unknown rule {rule!r}; choose from {RULES}.")


class CrossValidated(LinearModel):
    """A model that chooses its penalties, and can then be fitted to other rows at the same ones."""

    def _search_of(self, data: Rows, task: str, **options: Any) -> PenaltySearch:
        """The search that the parameters ask for. It has not been run."""
        check_rule(self.rule)
        checked_flag(self.refine, "refine")
        names = ("alphas", "betas", "ridges", "eps", "max_iter", "random_state", "search")
        settings = {name: getattr(self, name) for name in names} | options
        return PenaltySearch(data, None, task=task, tol=self.cv_tol, **settings)

    def _run(self, search: PenaltySearch) -> PenaltySearch:
        return search.run(n_jobs=self.n_jobs, progress=bool(self.verbose))

    def _choose(self, search: PenaltySearch) -> tuple[Solution, Callable[[], np.ndarray]]:
        """Select the penalties, and give the fit to all rows and a way to its held-out scores."""
        # Refining starts from the best convex fit, and the rule then chooses among the refined.
        point = search.best() if self.rule == "best" or self.refine else search.one_standard_error()
        for sentence in search.advice():
            warnings.warn(sentence, GridWarning, stacklevel=4)
        self.alphas_, self.betas_, self.ridges_ = search.alphas, search.betas, search.ridges
        self.cv_results_, self.best_score_ = search.results(), point.score
        self.scoring_ = search.scoring if self.scoring is None else self.scoring
        self.best_params_: dict[str, Any] = dict(zip(PENALTIES, point[:3], strict=True))
        self.best_index_ = int(np.ravel_multi_index(point.position, search.mean.shape))
        chooser: Any = search
        if self.refine:
            chooser = RefinedSearch(search)
            point = chooser.select(self.rule, n_jobs=self.n_jobs, progress=bool(self.verbose))
        self.alpha_, self.beta_, self.ridge_ = point[:3]
        return self._fit_as_chosen(search._problem), partial(chooser.out_of_fold, point)

    def _fit_as_chosen(self, problem: Problem) -> Solution:
        return self._record(self._solve_as_chosen(problem, self.tol), problem)

    def _solve_as_chosen(self, problem: Problem, tol: float) -> Solution:
        settings: dict[str, Any] = {"tol": tol, "max_iter": self.max_iter}
        convex = problem.solve(**self.best_params_, **settings)
        if not self.refine:
            return convex
        return refine(problem, convex, (self.alpha_, self.beta_, self.ridge_), **settings)

    def _refit(self, data: Rows) -> None:
        """Fit other rows at the penalties that were chosen, and keep the search's results."""
        self._fit_as_chosen(data.problem())

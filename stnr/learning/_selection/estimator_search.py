"""What the two cross-validating estimators share."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stnr.learning._selection.rows import Rows
from stnr.learning._selection.search import GridWarning, PenaltySearch
from stnr.learning._structure.refined_search import RefinedSearch
from stnr.solver import Solution

RULES = ("best", "one_se")


class Tuned(NamedTuple):
    """The fit on all rows, and a way to get the same model's held-out scores."""

    solution: Solution
    out_of_fold: Callable[[], np.ndarray]


def tune(estimator: Any, data: Rows, task: str, **options: Any) -> Tuned:
    """Search the grid, then fit `estimator` on all rows at the point that its rule selects."""
    if estimator.rule not in RULES:
        raise ValueError(f"Unknown rule {estimator.rule!r}; choose from {RULES}.")
    if not isinstance(estimator.refine, bool | np.bool_):
        raise ValueError(f"refine must be True or False; got {estimator.refine!r}.")
    shared = ("alphas", "betas", "ridges", "eps", "fit_intercept", "max_iter", "random_state")
    settings = {name: getattr(estimator, name) for name in shared} | options
    search = PenaltySearch(
        data, None, task=task, tol=estimator.cv_tol, search=estimator.search, **settings
    )
    search.run(n_jobs=estimator.n_jobs, progress=bool(estimator.verbose))
    # Refining starts from the best convex fit, and the rule then chooses among the refined ones.
    takes_best = estimator.rule == "best" or estimator.refine
    point = search.best() if takes_best else search.one_standard_error()
    for sentence in search.advice():
        warnings.warn(sentence, GridWarning, stacklevel=4)
    estimator.alphas_, estimator.betas_ = search.alphas, search.betas
    estimator.ridges_, estimator.cv_results_ = search.ridges, search.results()
    estimator.best_score_ = point.score
    estimator.scoring_ = search.scoring if estimator.scoring is None else estimator.scoring
    estimator.best_params_ = {"alpha": point.alpha, "beta": point.beta, "ridge": point.ridge}
    estimator.best_index_ = int(np.ravel_multi_index(point.position, search.mean.shape))
    if estimator.refine:
        return _refined(estimator, search)
    solution = estimator._solve(search._problem, **estimator.best_params_)
    return Tuned(solution, partial(search.out_of_fold, point))


def _refined(estimator: Any, search: PenaltySearch) -> Tuned:
    refined = RefinedSearch(search)
    # `stnr.fit` sets these when it fits all rows at the penalties that its training rows chose.
    point = getattr(estimator, "_refined_penalties", None) or refined.select(
        estimator.rule, n_jobs=estimator.n_jobs, progress=bool(estimator.verbose)
    )
    solution = refined.solve(search._problem, point, tol=estimator.tol, max_iter=estimator.max_iter)
    estimator._record(solution, search._problem)
    return Tuned(solution, partial(refined.out_of_fold, point))

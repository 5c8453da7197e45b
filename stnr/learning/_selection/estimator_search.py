"""What the two cross-validating estimators share."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stnr.learning._selection.rows import Rows
from stnr.learning._selection.search import GridWarning, PenaltySearch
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
    shared = ("alphas", "betas", "ridges", "eps", "fit_intercept", "max_iter", "random_state")
    settings = {name: getattr(estimator, name) for name in shared} | options
    search = PenaltySearch(
        data, None, task=task, tol=estimator.cv_tol, search=estimator.search, **settings
    )
    search.run(n_jobs=estimator.n_jobs, progress=bool(estimator.verbose))
    point = search.best() if estimator.rule == "best" else search.one_standard_error()
    for sentence in search.advice():
        warnings.warn(sentence, GridWarning, stacklevel=3)
    estimator.alphas_, estimator.betas_ = search.alphas, search.betas
    estimator.ridges_, estimator.cv_results_ = search.ridges, search.results()
    estimator.best_score_ = point.score
    estimator.scoring_ = search.scoring if estimator.scoring is None else estimator.scoring
    estimator.best_params_ = {"alpha": point.alpha, "beta": point.beta, "ridge": point.ridge}
    estimator.best_index_ = int(np.ravel_multi_index(point.position, search.mean.shape))
    solution = estimator._solve(search._problem, **estimator.best_params_)
    return Tuned(solution, partial(search.out_of_fold, point))

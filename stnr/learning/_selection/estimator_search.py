"""What the two cross-validating estimators share."""

import warnings
from copy import copy
from dataclasses import dataclass
from typing import Any

from sklearn.metrics import get_scorer, get_scorer_names

from stnr.learning._selection.crossfit import Rows
from stnr.learning._selection.fold_path import SCORES
from stnr.learning._selection.search import GridWarning, PenaltySearch
from stnr.solver import Solution

RULES = ("best", "one_se")


def tune(estimator: Any, plain: Any, data: Rows, task: str, **options: Any) -> Solution:
    """Search the grid, then fit `estimator` on all rows at the point that its rule selects.

    `plain` turns a fold's solution into an estimator, for a scorer that needs one.
    """
    if estimator.rule not in RULES:
        raise ValueError(f"Unknown rule {estimator.rule!r}; choose from {RULES}.")
    shared = ("alphas", "betas", "ridges", "eps", "fit_intercept", "max_iter", "random_state")
    settings = {name: getattr(estimator, name) for name in shared} | options
    settings["scoring"] = _scoring(settings["scoring"], task, plain)
    search = PenaltySearch(
        data.G, data.Y, task=task, sample_weight=data.weights, tol=estimator.cv_tol, **settings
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
    estimator.best_index_ = estimator.cv_results_["params"].index(estimator.best_params_)
    return estimator._solve(data.problem(estimator.fit_intercept), **estimator.best_params_)


@dataclass(frozen=True)
class _EstimatorScore:
    """Judge a fold's solution with a scikit-learn scorer."""

    scorer: Any
    plain: Any

    def __call__(self, solution: Solution, train: Rows, test: Rows) -> float:
        estimator, y = copy(self.plain)._adopt(solution, train), self.plain._decode(test.Y)
        weights = {} if test.weights is None else {"sample_weight": test.weights}
        return self.scorer(estimator, test.G, y, **weights)


def _scoring(scoring: Any, task: str, plain: Any) -> Any:
    if scoring is None or (isinstance(scoring, str) and scoring in SCORES[task]):
        return scoring
    if not callable(scoring) and scoring not in get_scorer_names():
        raise ValueError(
            f"Unknown scoring {scoring!r}; choose from {SCORES[task]}, "
            "or give a scikit-learn scorer or its name."
        )
    return _EstimatorScore(get_scorer(scoring), plain)

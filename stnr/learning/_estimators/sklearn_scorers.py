"""Letting a scikit-learn scorer, or any scorer(estimator, X, y), judge a fold's solution."""

import inspect
import warnings
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from stnr.learning._metrics.base import defined_mean
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.scorers import SCORES, Scorer, judged_targets, score_names
from stnr.solver import Solution

# scikit-learn's metrics refuse missing labels. These have an equal of ours, which does not.
OUR_NAMES = {
    "roc_auc": "macro_auc",
    "f1_macro": "macro_f1",
    "f1_micro": "micro_f1",
    "neg_log_loss": "log_loss",
    "neg_brier_score": "brier_score",
}


def adapt_scoring(scoring: Any, task: str, plain: Any, data: Rows) -> str | Scorer | None:
    """Turn a CV estimator's `scoring` into what the search takes.

    `plain` is an estimator that knows how y was written, and will hold each fold's solution.
    """
    names = score_names(task, data.family)
    if scoring is None or (isinstance(scoring, str) and scoring in names):
        return scoring
    if not callable(scoring) and scoring not in get_scorer_names():
        raise ValueError(
            f"Unknown scoring {scoring!r}; choose from {names}, "
            "or give a scikit-learn scorer or its name."
        )
    scorer = get_scorer(scoring)
    known = data.known
    has_gaps = _wraps_metric(scorer) and (known.any(axis=1) != known.all(axis=1)).any()
    if has_gaps and is_classifier(plain):
        return _our_name(scoring)
    if is_classifier(plain) and _wraps_metric(scorer):
        # scikit-learn's metrics take any non-zero entry as a label that is present, even −1.
        plain = copy(plain)._set_coding(plain._coding.as_indicators())
    weighted = data.weights is not None and not _declines_weights(scorer)
    if weighted and not (weighted := _takes_weights(scorer, plain, data)):
        warnings.warn(
            "The scorer takes no sample_weight, so the weights count in the fits but not in the "
            "scores that choose the penalties.",
            stacklevel=5,
        )
    return (_ScoreByTarget if has_gaps else _EstimatorScore)(scorer, plain, weighted)


@dataclass(frozen=True)
class _EstimatorScore:
    """Calls the scorer on an estimator that holds the fold's solution."""

    scorer: Any
    plain: Any
    weighted: bool

    def __call__(self, solution: Solution, train: Rows, test: Rows) -> float:
        estimator = copy(self.plain)._adopt(solution, train)
        try:
            return self._judge(estimator, test, self.weighted)
        except ValueError:
            if not (_wraps_metric(self.scorer) and is_classifier(estimator)):
                raise
            if (padded := _with_every_class(test, self.weighted)) is None:
                raise
        # Metrics of probabilities count the classes in y, and these rows lack a rare one.
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._judge(estimator, padded, weighted=True)
        except (ValueError, TypeError):
            return np.nan  # as for our own metrics, a fold that does not define one is left out

    def _judge(self, estimator: Any, test: Rows, weighted: bool) -> float:
        weights = {"sample_weight": test.weights} if weighted else {}
        if test.offset is not None:
            estimator._scored_offset = test.offset * estimator._scale
        return self.scorer(estimator, test.G, estimator._as_given(test), **weights)


class _ScoreByTarget(_EstimatorScore):
    """The mean of a regression scorer over the targets, each judged on its own known rows."""

    def __call__(self, solution: Solution, train: Rows, test: Rows) -> float:
        whole = copy(self.plain)._adopt(solution, train)
        Y, scores = judged_targets(train, test) * whole.target_scale_, []
        for j, known in enumerate(~np.isnan(Y.T)):
            if known.any():
                single = copy(whole)
                single.coef_, single.intercept_ = whole.coef_[[j]], whole.intercept_[[j]]
                single.target_scale_ = whole.target_scale_[[j]]
                rows = replace(test, Y=Y[:, [j]], target_scale=None)
                if test.offset is not None:
                    rows = rows.fitting(offset=np.broadcast_to(test.offset, Y.shape)[:, [j]])
                rows = rows.take(np.flatnonzero(known))
                scores.append(self._judge(single, rows, self.weighted))
        return defined_mean(np.array(scores, dtype=float))


def _our_name(scoring: Any) -> str:
    if isinstance(scoring, str) and scoring in OUR_NAMES:
        return OUR_NAMES[scoring]
    raise ValueError(
        f"Some labels are missing, which the scikit-learn scorer {scoring!r} cannot judge. Choose "
        f"from {SCORES['labels']}, or give a function scorer(estimator, X, y) that allows NaN in y."
    )


def _wraps_metric(scorer: Any) -> bool:
    """Whether the scorer came from scikit-learn's `make_scorer`, as the named ones do."""
    return isinstance(scorer, type(get_scorer("r2")))


def _declines_weights(scorer: Any) -> bool:
    """Whether metadata routing is on, and the scorer has asked not to be given sample_weight."""
    if not get_config()["enable_metadata_routing"]:
        return False
    router = MetadataRouter(owner="the search").add(
        scorer=scorer, method_mapping=MethodMapping().add(caller="fit", callee="score")
    )
    try:
        routed = router.route_params(caller="fit", params={"sample_weight": np.ones(1)})
    except UnsetMetadataPassedError:
        return False
    return _wraps_metric(scorer) and "sample_weight" not in routed["scorer"]["score"]


def _takes_weights(scorer: Any, plain: Any, data: Rows) -> bool:
    if not _wraps_metric(scorer):
        parameters = inspect.signature(scorer).parameters.values()
        return any(p.name == "sample_weight" or p.kind is p.VAR_KEYWORD for p in parameters)
    # A scorer does not show its metric, so it is tried once, on a model without coefficients.
    problem = data.problem()
    score = _EstimatorScore(scorer, plain, weighted=True)
    try:
        with warnings.catch_warnings(action="ignore"):
            score(problem.solve(*problem.limits), data, data)
    except TypeError as error:
        return "sample_weight" not in str(error)
    except ValueError:  # the metric took the weights, and refused something else
        pass
    return True


def _with_every_class(test: Rows, weighted: bool) -> Rows | None:
    """These rows, and one of no weight for each class that they lack; None if they lack none."""
    if not test.exclusive and test.Y.shape[1] > 1:
        return None
    classes = np.eye(test.Y.shape[1]) if test.exclusive else np.array([[0.0], [1.0]])
    absent = classes[[not (row == test.Y).all(axis=1).any() for row in classes]]
    if not len(absent):
        return None
    n, none = len(test.Y), np.zeros(len(absent), dtype=int)
    weights = test.weights if weighted and test.weights is not None else np.ones(n)
    padded = replace(test.take(np.r_[np.arange(n), none]), Y=np.vstack([test.Y, absent]))
    return padded.fitting(weights=np.r_[weights, none])

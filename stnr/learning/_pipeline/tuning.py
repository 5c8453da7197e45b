"""The estimator that `stnr.fit` makes of prepared rows, with whatever penalties are left open."""

from copy import copy
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from stnr.learning._estimators.classifier import (
    SparseTraceNormClassifier,
    SparseTraceNormClassifierCV,
)
from stnr.learning._estimators.cross_validated import check_rule
from stnr.learning._estimators.regressor import SparseTraceNormRegressor, SparseTraceNormRegressorCV
from stnr.learning._inputs import checked_flag
from stnr.learning._pipeline.forms import best_form
from stnr.learning._pipeline.parts import Training
from stnr.learning._selection.grids import RIDGES
from stnr.learning._selection.rows import Rows
from stnr.learning._selection.thresholds import check_threshold_rule
from stnr.solver._families import get_family
from stnr.solver._penalty.sparsity import get_sparsity

# Below this many coefficients, sharing out the folds takes longer than it saves.
PARALLEL_SIZE = 50_000


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to fit, as in `stnr.fit`. A penalty that is None is cross-validated.

    So are `sparsity` and `shared`, if α and β both are. Otherwise None is the plain form.
    """

    loss: str = "squared"
    alpha: float | None = None
    beta: float | None = None
    ridge: float | None = None
    sparsity: str | None = None
    shared: bool | None = None
    refine: bool = False
    threshold: str = "prevalence"
    folds: int = 5
    scoring: Any = None
    rule: str = "best"
    tol: float = 1e-6
    seed: int = 0
    n_jobs: int | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        for name in ("alpha", "beta", "ridge"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise ValueError(f"{name} must be a number of at least 0; got {value!r}.")
        get_family(self.loss)
        get_sparsity("entries" if self.sparsity is None else self.sparsity)
        checked_flag(False if self.shared is None else self.shared, "shared")
        check_threshold_rule(self.threshold)
        check_rule(self.rule)
        if not isinstance(self.folds, Integral) or self.folds < 2:
            raise ValueError(f"folds must be a whole number of at least 2; got {self.folds!r}.")

    @property
    def cross_validates(self) -> bool:
        return self.refine or None in (self.alpha, self.beta, self.ridge)


def tune(training: Training, options: Options) -> Any:
    """One of the four estimators, fitted to `training.G` and the targets in their own units."""
    estimator = make_estimator(training, options)
    data = _rows(estimator, training)
    if (options.alpha, options.beta) != (None, None):
        return estimator._fit(data)
    choices = {"sparsity": options.sparsity is None, "shared": options.shared is None}
    return best_form(estimator, data, **choices).fit()


def refit(tuned: Any, training: Training, options: Options) -> Any:
    """A copy of what `tune` gave, fitted to other rows at its penalties. It keeps its search."""
    if not options.cross_validates:
        return tune(training, options)
    estimator = copy(tuned)
    estimator.covariates = list(training.covariates) or None  # a wider dictionary moves them
    estimator.cv = training.cv(options.folds)  # folds in time order are lists of these rows
    estimator._refit(_rows(estimator, training))
    return estimator


def fit_at(training: Training, options: Options) -> Any:
    """Like `tune`, for a caller that needs the fit and does not mind which estimator made it."""
    # The thresholds of labels need a fit on every fold, which only a search runs in parallel.
    in_parallel = training.task == "labels" and _is_worth_threads(training)
    estimator = make_estimator(training, options, searching=in_parallel)
    return estimator._fit(_rows(estimator, training))


def _rows(estimator: Any, training: Training) -> Rows:
    given = {"groups": training.groups, "offset": training.offset}
    if training.task != "classes":
        return estimator._rows(training.G, targets(training), None, **given)
    data = training.data
    classes = np.array(data.target_names) if data.classes is None else data.classes
    return estimator._class_rows(training.G, training.Y, classes, **given)


def _is_worth_threads(training: Training) -> bool:
    return training.G.shape[1] * training.Y.shape[1] > PARALLEL_SIZE


def targets(training: Training) -> np.ndarray:
    """The y to give an estimator."""
    Y = training.Y * training.units
    return Y[:, 0] if Y.shape[1] == 1 else Y


def make_estimator(training: Training, options: Options, searching: bool = False) -> Any:
    """The unfitted estimator: a cross-validating one unless there is nothing to choose."""
    real = training.task == "regression"
    folds = {"cv": training.cv(options.folds), "random_state": options.seed}
    settings: dict[str, Any] = {
        "tol": options.tol,
        "loss": options.loss,
        "covariates": list(training.covariates) or None,
        "sparsity": options.sparsity or "entries",
        "shared": bool(options.shared),
    }
    if real:
        settings["scale_targets"] = training.scaled_targets
    else:
        settings |= folds | {"threshold": options.threshold}
    if not (options.cross_validates or searching):
        plain: Any = SparseTraceNormRegressor if real else SparseTraceNormClassifier
        return plain(options.alpha, options.beta, ridge=options.ridge, **settings)
    given = {"alphas": options.alpha, "betas": options.beta, "ridges": options.ridge}
    settings |= folds | {"ridges": RIDGES}
    settings |= {axis: [value] for axis, value in given.items() if value is not None}
    return (SparseTraceNormRegressorCV if real else SparseTraceNormClassifierCV)(
        search="adaptive",
        refine=options.refine,
        scoring=options.scoring,
        rule=options.rule,
        n_jobs=options.n_jobs or (-1 if _is_worth_threads(training) else 1),
        verbose=options.progress,
        **settings,
    )

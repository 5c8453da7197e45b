"""`stnr.fit`: split, prepare, tune, measure and refit."""

import sys
import warnings
from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from stnr.data import Dataset
from stnr.learning._inputs import checked_groups
from stnr.learning._pipeline import notices, parts
from stnr.learning._pipeline.baselines import measure_baselines
from stnr.learning._pipeline.facts import Findings, HeldOut
from stnr.learning._pipeline.report import Report
from stnr.learning._pipeline.tuning import Options, refit, targets, tune
from stnr.learning._structure.stability import stability as sign_stability

HOLDOUT = 0.25
FEW_VALUES = 20  # whole numbers that take no more values than this may be classes


def fit(
    data: Any,
    Y: Any = None,
    *,
    task: str | None = None,
    groups: Any = None,
    loss: str = "squared",
    alpha: float | None = None,
    beta: float | None = None,
    ridge: float | str | None = None,
    refine: bool = False,
    scaling: str = "auto",
    scale_targets: bool | None = None,
    dictionary: Any = "linear",
    threshold: str | None = None,
    holdout: float = HOLDOUT,
    folds: int = 5,
    scoring: Any = None,
    rule: str | None = None,
    stability: bool = False,
    tol: float = 1e-6,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Report:
    """Tune a model, measure it on rows that it has not seen, and fit it again on all the rows.

    Everything is learnt from the training rows alone until the held-out rows have been scored.
    Missing features are filled with means, and only the known targets count.

    Parameters
    ----------
    data : Dataset, or the features X
    Y : array or DataFrame, optional
        The targets, if `data` is X. Both are read as by `Dataset`.
    task : {"labels", "regression"}, optional
        For X and Y, as in `Dataset`. Classes that are numbers need "labels".
    groups : array of shape (n,), optional
        Rows that belong together, such as one patient's. Neither the holdout nor a fold divides a
        group. By default, those of the Dataset.
    loss : {"squared", "logistic"}, default="squared"
        "logistic" is for labels, and gives probabilities.
    alpha, beta : float, optional
        Weights of the trace norm and the ℓ1 norm. One that is not given is cross-validated.
    ridge : float or "cv", optional
        Weight of the ridge term. By default it is cross-validated if `alpha` and `beta` both are,
        and otherwise 0.
    refine : bool, default=False
        Add reweighted solves that stop shrinking what is clearly there. Each is certified, but the
        whole is not convex, and is not in the paper.
    scaling : str, default="auto"
        A `FeatureScaler` method.
    scale_targets : bool, optional
        Fit real targets at unit variance. By default, if their deviations differ tenfold.
    dictionary : str or Dictionary, default="linear"
        The basis functions, such as "rbf" or "linear+spline".
    threshold : str, optional
        A rule of `choose_thresholds`. By default "prevalence"; but if each row has exactly one
        label, the labels are classes and the highest score wins.
    holdout : float, default=0.25
        The share of rows to measure on; 0 measures nothing. A Dataset with a test half is measured
        on that, and the model never sees it.
    folds : int, default=5
    scoring : str or callable, optional
        What cross-validation maximises, as in the estimators.
    rule : {"best", "one_se"}, optional
        "one_se" takes the smallest model within a standard error of the best. It is the default
        with `refine`, and "best" otherwise.
    stability : bool, default=False
        Also refit on random halves of the rows, to see which coefficients keep their sign.
    tol : float, default=1e-6
        The final fit's relative duality gap.
    seed : int, default=0
        Seeds the splits and the dictionary.
    n_jobs : int, optional
        How many folds to fit at once. By default, one for each core if Θ is large.
    progress : bool, optional
        Show progress bars. By default, in a terminal or a notebook.

    Returns
    -------
    Report

    Examples
    --------
    >>> import stnr
    >>> report = stnr.fit(stnr.make_planted(task="regression"))
    >>> sorted(report.metrics), report.model.theta.shape
    (['r2', 'rmse'], (150, 24))
    """
    data = _dataset(data, Y, task, groups, loss)
    _check_choices(data, task, threshold, holdout)
    options = Options(
        loss=loss,
        alpha=alpha,
        beta=beta,
        ridge=_ridge(ridge, alpha, beta),
        refine=refine,
        threshold=threshold or "prevalence",
        folds=folds,
        scoring=scoring,
        tol=tol,
        seed=seed,
        n_jobs=n_jobs,
        rule=rule or ("one_se" if refine else "best"),
        progress=_is_watched() if progress is None else progress,
    )
    rows, held_out = _split(data, holdout, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        training = parts.prepare(
            data,
            rows,
            scaling=scaling,
            dictionary=dictionary,
            scale_targets=scale_targets,
            seed=seed,
        )
        if threshold and training.task == "classes":
            training = replace(training, task="labels")
        findings = _findings(training, held_out, options, stability)
    return Report(findings, notices.collect(findings, caught))


def _findings(
    training: parts.Training, held_out: np.ndarray, options: Options, stability: bool
) -> Findings:
    estimator = tuned = tune(training, options)
    data, measured = training.data, None
    if len(held_out):
        G = training.design(held_out)
        baselines = measure_baselines(training, options, tuned, held_out, G)
        measurement = training.measure(tuned, held_out, G=G)
        measured = HeldOut(training, held_out, measurement, baselines)
        if data.n_train is None:
            training = training.on_rows(parts.measured_rows(data))
            estimator = refit(tuned, training, options)
    return Findings(
        training=training,
        options=options,
        estimator=estimator,
        model=training.model(estimator),
        held_out=measured,
        stability=_stability(training, estimator, options) if stability else None,
    )


def _stability(training: parts.Training, estimator: Any, options: Options) -> np.ndarray:
    shares = sign_stability(
        estimator,
        training.G,
        targets(training),
        groups=training.groups,
        n_jobs=options.n_jobs,
        progress=options.progress,
        random_state=options.seed,
    )
    return np.atleast_2d(shares)


def _dataset(data: Any, Y: Any, task: Any, groups: Any, loss: str) -> Dataset:
    if not isinstance(data, Dataset):
        return _from_arrays(data, Y, task, groups, loss)
    if Y is not None:
        raise ValueError("A Dataset holds its own targets, so Y must be left out.")
    if groups is not None:
        data = copy(data)
        data.groups = checked_groups(groups, len(data.Y))
    return data


def _from_arrays(X: Any, Y: Any, task: Any, groups: Any, loss: str) -> Dataset:
    if Y is None:
        raise ValueError(
            "Give a Dataset, or both X and Y. To read a file use stnr.load, and for a named set "
            "stnr.fetch."
        )
    may_be_classes = task is None and np.ndim(Y) == 1 and np.asarray(Y).dtype.kind in "iu"
    if may_be_classes and loss == "logistic":
        task = "labels"
    data = Dataset(X, Y, task=task, groups=groups)
    if may_be_classes and data.task == "regression" and len(np.unique(data.Y)) <= FEW_VALUES:
        data.notices.append(
            'Y was fitted as a real number. If it holds classes, give task="labels".'
        )
    return data


def _check_choices(data: Dataset, task: Any, threshold: Any, holdout: Any) -> None:
    if task not in (None, data.task):
        raise ValueError(f"This Dataset's task is {data.task!r}; give task={task!r} to load it.")
    if threshold is not None and data.task == "regression":
        raise ValueError("A threshold is for labels, and these targets are real numbers.")
    if not isinstance(holdout, Real) or not 0 <= float(holdout) < 1:
        raise ValueError(f"holdout must be at least 0 and below 1; got {holdout!r}.")


def _ridge(ridge: float | str | None, alpha: float | None, beta: float | None) -> float | None:
    """The ridge penalty, or None to cross-validate it."""
    if ridge is None:
        return None if alpha is None and beta is None else 0.0
    if isinstance(ridge, str):
        if ridge != "cv":
            raise ValueError(f"ridge must be a number or 'cv'; got {ridge!r}.")
        return None
    return ridge


def _split(data: Dataset, holdout: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    if data.n_train is None and holdout:
        return parts.split(data, 1 - holdout, seed=seed)
    rows = parts.measured_rows(data)
    in_training = rows < (len(data.Y) if data.n_train is None else data.n_train)
    if not in_training.any():
        raise ValueError(f"{data.name}: no training row has a known target.")
    return rows[in_training], rows[~in_training]


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

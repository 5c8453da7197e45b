"""`stnr.fit`: split, prepare, tune, measure and refit."""

import sys
import warnings
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from stnr.data import Dataset
from stnr.learning._estimators.target_scale import HARMFUL, UNEVEN
from stnr.learning._pipeline import notices, parts
from stnr.learning._pipeline.gather import gather
from stnr.learning._pipeline.report import Report
from stnr.learning._pipeline.run import run
from stnr.learning._pipeline.tuning import Options
from stnr.learning._selection.folds import Split
from stnr.solver._families import get_family

HOLDOUT = 0.25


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
    offset: Any = None,
    covariates: Any = None,
    sparsity: str | None = None,
    shared: bool | None = None,
    ordered: bool = False,
) -> Report:
    """Tune a model, measure it on rows that it has not seen, and fit it again on all the rows.

    Everything is learnt from the training rows alone until the held-out rows have been scored.
    On small data the holdout then moves on, and all of that is done again, until every row has
    been held out once. `Report.evidence` says what those rows show. Missing features are filled
    with means, and only the known targets count.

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
    loss : {"squared", "logistic", "poisson"}, default="squared"
        "logistic" is for labels, and gives probabilities. "poisson" is for counts.
    alpha, beta : float, optional
        Weights of the trace norm and the ℓ1 norm. One that is not given is cross-validated.
    ridge : float or "cv", optional
        Weight of the ridge term. By default it is cross-validated if `alpha` and `beta` both are,
        and otherwise 0.
    refine : bool, default=False
        Add reweighted solves that stop shrinking what is clearly there. Each is certified, but the
        whole is not convex, and is not in the paper.
    scaling : str, default="auto"
        A `FeatureScaler` method. "clipped" holds new values near the training range.
    scale_targets : bool, optional
        Fit real targets at unit variance. By default, if their deviations differ fourfold, or
        tenfold where `alpha` or `beta` is given. Counts are by default weighted to count alike.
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
        Show a progress bar. By default, in a terminal or a notebook.
    offset : array of shape (n,) or (n, k), optional
        Added to the scores, here and in `Model.predict`. For counts it is the logarithm of each
        row's exposure. By default, that of a Dataset that was loaded with an `exposure`.
    covariates : names, indexes or a mask of columns of X, optional
        Columns such as sex or batch, which enter linearly and which no penalty touches. The
        evidence then compares the model with them alone. By default, those of the Dataset.
    sparsity : {"entries", "features"}, optional
        Whether `beta` removes single coefficients, or whole features.
    shared : bool, optional
        Fit what all targets have in common first, and penalise only their departures from it.
        This and `sparsity` are cross-validated, unless they or `alpha` or `beta` are given.
    ordered : bool, default=False
        The rows are in time order. The last ones are held out, and each fold trains on earlier
        rows only.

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
    data = gather(
        data, Y, task, get_family(loss), groups=groups, offset=offset, covariates=covariates
    )
    _check_choices(data, task, threshold, holdout, ordered)
    options = Options(
        loss=loss,
        alpha=alpha,
        beta=beta,
        ridge=_ridge(ridge, alpha, beta),
        sparsity=sparsity,
        shared=shared,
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
    rows, held_out = _split(data, holdout, seed, ordered)

    def prepare(rows: np.ndarray) -> parts.Training:
        training = parts.prepare(
            # Reading already kept a test file out of the vocabulary.
            data._with_vocabulary_of(rows) if holdout and data.n_train is None else data,
            rows,
            scaling=scaling,
            dictionary=dictionary,
            scale_targets=scale_targets,
            seed=seed,
            ordered=ordered,
            loss=loss,
            # A penalty that was given is meant for the targets as they are.
            uneven=HARMFUL if alpha is None and beta is None else UNEVEN,
        )
        is_cut = threshold and training.task == "classes"
        return replace(training, task="labels") if is_cut else training

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        findings = run(data, prepare, (rows, held_out), options, stability)
    with np.errstate(over="ignore", invalid="ignore"):  # a wild value gets a notice instead
        return Report(findings, notices.collect(findings, caught, scale_targets is not None))


def _check_choices(data: Dataset, task: Any, threshold: Any, holdout: Any, ordered: Any) -> None:
    if not isinstance(ordered, bool | np.bool_):
        raise ValueError(f"ordered must be True or False, with the rows sorted; got {ordered!r}.")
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


def _split(data: Dataset, holdout: float, seed: int, ordered: bool) -> Split:
    if data.n_train is None and holdout:
        return parts.split(data, 1 - holdout, seed=seed, ordered=ordered)
    rows = parts.measured_rows(data)
    in_training = rows < (len(data.Y) if data.n_train is None else data.n_train)
    if not in_training.any():
        raise ValueError(f"{data.name}: no training row has a known target.")
    return rows[in_training], rows[~in_training]


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

"""`stnr.fit`: split, prepare, tune, measure and refit."""

import sys
import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from stnr.data import Dataset
from stnr.learning._estimators.notices import UnevenTargetsWarning
from stnr.learning._estimators.target_scale import HARMFUL, UNEVEN
from stnr.learning._inputs import checked_groups
from stnr.learning._pipeline import notices, order, parts
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.report import Report
from stnr.learning._pipeline.tuning import Options, refit, targets, tune
from stnr.learning._pipeline.turns import Turn, later_splits, take_turn
from stnr.learning._pipeline.weighing import Weighing
from stnr.learning._progress import Job, job
from stnr.learning._selection.folds import Split
from stnr.learning._selection.rows import FOLD_TOL
from stnr.learning._structure.stability import stability as sign_stability

HOLDOUT = 0.25
FEW_VALUES = 20  # whole numbers that take no more values than this may be classes
_REFIT = 0.2  # about how long the last fit takes, as a share of a turn
_STRETCHES = 10  # of rows in time order, from which stability draws its halves

Prepare = Callable[[np.ndarray], parts.Training]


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
        A `FeatureScaler` method. "clipped" holds new values near the training range.
    scale_targets : bool, optional
        Fit real targets at unit variance. By default, if their deviations differ fourfold, or
        tenfold where `alpha` or `beta` is given.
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
    data = _dataset(data, Y, task, groups, loss)
    _check_choices(data, task, threshold, holdout, ordered)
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
            # A penalty that was given is meant for the targets as they are.
            uneven=HARMFUL if alpha is None and beta is None else UNEVEN,
        )
        is_cut = threshold and training.task == "classes"
        return replace(training, task="labels") if is_cut else training

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if scale_targets is not None:  # the user's own choice needs no word
            warnings.simplefilter("ignore", UnevenTargetsWarning)
        findings = _findings(data, prepare, (rows, held_out), options, stability)
    with np.errstate(over="ignore", invalid="ignore"):  # a wild value gets a notice instead
        return Report(findings, notices.collect(findings, caught))


def _findings(
    data: Dataset, prepare: Prepare, split: Split, options: Options, stability: bool
) -> Findings:
    training, held_out = prepare(split[0]), split[1]
    later = later_splits(training, held_out, options.seed)
    refits = len(held_out) > 0 and data.n_train is None
    count, turns, shares = 1 + len(later), [], None
    with job(count + _REFIT * refits + stability, options.progress) as work:
        with work.stage(f"Tuning, turn 1 of {count}" if later else "Tuning", 1):
            estimator = tune(training, options)
            if len(held_out):
                turns.append(take_turn(training, held_out, estimator, options))
        turns += _later_turns(prepare, later, options, work)
        if refits:
            with work.stage("Fitting all the rows", _REFIT):
                training = training.on_rows(parts.measured_rows(data), data)
                estimator = refit(estimator, training, options)
        if stability:
            with work.stage("Refitting halves", 1):
                shares = _stability(training, estimator, options)
    model = training.model(estimator)
    return Findings(
        training=training,
        options=options,
        estimator=estimator,
        model=model,
        weighing=Weighing(turns, training, model) if turns else None,
        stability=shares,
    )


def _later_turns(prepare: Prepare, splits: list[Split], options: Options, work: Job) -> list[Turn]:
    """Prepare and tune afresh in each, since the first turn learnt from their held-out rows."""
    turns = []
    for number, (rows, held_out) in enumerate(splits, start=2):
        # Only their scores are used, so they are solved no more exactly than a fold.
        own = replace(options, tol=max(options.tol, FOLD_TOL), folds=min(options.folds, len(rows)))
        with work.stage(f"Tuning, turn {number} of {len(splits) + 1}", 1):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # they are not about the final model
                    training = prepare(rows)
                    turns.append(take_turn(training, held_out, tune(training, own), own))
            except ValueError as error:  # such as a score that these rows do not define
                notice = f"The holdout was not rotated, since turn {number} failed: {error}"
                warnings.warn(notice, stacklevel=1)
                return []
    return turns


def _stability(training: parts.Training, estimator: Any, options: Options) -> np.ndarray:
    groups = training.groups
    if training.ordered:  # neighbours in both halves would make any trend look stable
        groups = order.stretches(len(training.Y), _STRETCHES, groups)
    shares = sign_stability(
        estimator,
        training.G,
        targets(training),
        groups=groups,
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

"""The steps of `stnr fit`: split, choose the penalties, measure, and refit."""

import sys
import warnings
from argparse import Namespace
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline

from stnr import learning
from stnr.data import Dataset
from stnr.learning import Model

HOLDOUT = 0.25
RIDGES = 5
# Targets whose deviations differ by more than this would not share a penalty fairly.
UNEVEN = 10
# Below this many coefficients, starting other processes takes longer than they save.
LARGE = 50_000


@dataclass
class Outcome:
    """The final model, and how it was chosen and measured."""

    model: Model
    estimator: Any
    rows: np.ndarray  # those that the final model was fitted on
    scaled_targets: bool
    search: Any = None  # the CV estimator
    measured: Model | None = None  # the model that did not see `held_out`
    held_out: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    notices: list[str] = field(default_factory=list)


def train(data: Dataset, args: Namespace) -> Outcome:
    """Everything is learnt from training rows alone until the held-out rows have been scored."""
    if data.task == "regression" and args.threshold:
        raise ValueError("--threshold is for labels, and these targets are real numbers")
    if data.task == "labels" and args.scale_targets:
        raise ValueError("--scale-targets is for real targets, and these are labels")
    rows, held_out = _split(data, args)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        outcome = first = _fit(data, rows, args)
        if len(held_out) and data.n_train is None:
            outcome = _fit(data, np.arange(len(data.Y)), _settled(args, first))
    notices = list(dict.fromkeys(str(warning.message) for warning in caught))
    if not outcome.model.rank and first.search is None:
        notices.append(
            "These penalties make every coefficient zero. Stay well below alpha "
            f"{outcome.estimator.alpha_max_:.3g} and beta {outcome.estimator.beta_max_:.3g}, "
            "or leave them out to cross-validate."
        )
    measured = first.model if len(held_out) else None
    return replace(
        outcome, search=first.search, measured=measured, held_out=held_out, notices=notices
    )


def _split(data: Dataset, args: Namespace) -> tuple[np.ndarray, np.ndarray]:
    n, share = len(data.Y), HOLDOUT if args.holdout is None else args.holdout
    if data.n_train is None and share:
        return learning.split_rows(
            data.Y, 1 - share, stratify=data.task == "labels", seed=args.seed
        )
    count = n if data.n_train is None else data.n_train
    return np.arange(count), np.arange(count, n)


def _settled(args: Namespace, first: Outcome) -> Namespace:
    """The options that repeat what the first fit chose."""
    chosen = {name: getattr(first.model, name) for name in ("alpha", "beta", "ridge")}
    chosen["scale"] = first.model.preprocessor["scaler"].method_
    return Namespace(**vars(args) | chosen | {"scale_targets": first.scaled_targets})


def _fit(data: Dataset, rows: np.ndarray, args: Namespace) -> Outcome:
    dictionary = learning.Dictionary(args.dictionary, random_state=args.seed)
    preprocessor = learning.make_preprocessor(args.scale, dictionary)
    G, Y = preprocessor.fit_transform(data.X[rows]), data.Y[rows]
    units = _units(Y, args.scale_targets) if data.task == "regression" else None
    exclusive = _has_classes(data) and not args.threshold
    estimator = _estimator(data.task, exclusive, G.shape[1] * Y.shape[1], args)
    y = Y if units is None else Y / units
    estimator.fit(G, y[:, 0] if y.shape[1] == 1 else y)
    names = {name: getattr(data, name) for name in ("feature_names", "target_names", "categories")}
    model = Model.from_estimator(make_pipeline(preprocessor, estimator), **names)
    if units is not None:
        model = replace(model, theta=model.theta * units, intercept=model.intercept * units)
    if exclusive:
        model = replace(model, task="classes", thresholds=None)
    search = estimator if hasattr(estimator, "cv_results_") else None
    return Outcome(model, estimator, rows, units is not None, search)


def _has_classes(data: Dataset) -> bool:
    return data.task == "labels" and data.Y.shape[1] > 1 and bool(np.all(data.Y.sum(axis=1) == 1))


def _units(Y: np.ndarray, wanted: bool | None) -> np.ndarray | None:
    """What to divide the targets by, if anything."""
    varies, deviations = np.ptp(Y, axis=0) > 0, Y.std(axis=0)
    if wanted is None:
        wanted = deviations.max() > UNEVEN * deviations.min(where=varies, initial=np.inf)
    return np.where(varies, deviations, 1.0) if wanted else None


def _estimator(task: str, exclusive: bool, size: int, args: Namespace) -> Any:
    options: dict[str, Any] = {"tol": args.tol}
    folds = {"cv": args.folds, "random_state": args.seed}
    if task == "labels":
        options |= folds | {
            "threshold": "midpoint" if exclusive else args.threshold or "prevalence"
        }
    if None not in (args.alpha, args.beta, args.ridge):
        plain = {
            "labels": learning.SparseTraceNormClassifier,
            "regression": learning.SparseTraceNormRegressor,
        }[task]
        return plain(args.alpha, args.beta, ridge=args.ridge, **options)
    given = {"alphas": args.alpha, "betas": args.beta}
    options |= folds | {axis: [value] for axis, value in given.items() if value is not None}
    twin = {
        "labels": learning.SparseTraceNormClassifierCV,
        "regression": learning.SparseTraceNormRegressorCV,
    }[task]
    return twin(
        ridges=RIDGES if args.ridge is None else [args.ridge],
        scoring=args.scoring or ("mse" if exclusive else None),
        rule="one_se" if args.one_se else "best",
        n_jobs=args.jobs or (-1 if size > LARGE else 1),
        verbose=sys.stderr.isatty() and not args.quiet,
        **options,
    )

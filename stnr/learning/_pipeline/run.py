"""The stages of `stnr.fit`: the turns of the holdout, the last fit, and stability."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from stnr.data import Dataset
from stnr.learning._pipeline import order, parts
from stnr.learning._pipeline.facts import Findings
from stnr.learning._pipeline.tuning import Options, refit, targets, tune
from stnr.learning._pipeline.turns import Turn, later_splits, take_turn
from stnr.learning._pipeline.weighing import Weighing
from stnr.learning._progress import Job, job
from stnr.learning._selection.folds import Split
from stnr.learning._selection.rows import FOLD_TOL
from stnr.learning._structure.stability import stability as sign_stability

_REFIT = 0.2  # about how long the last fit takes, as a share of a turn
_STRETCHES = 10  # of rows in time order, from which stability draws its halves

Prepare = Callable[[np.ndarray], parts.Training]


def run(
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
        offset=training.offset,
        n_jobs=options.n_jobs,
        progress=options.progress,
        random_state=options.seed,
    )
    return np.atleast_2d(shares)

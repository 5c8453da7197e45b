"""The turns of a holdout: which rows each holds out, and what the others predict of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stnr.learning._evidence.layers import Layers
from stnr.learning._features.bases import dense
from stnr.learning._models.model import Model
from stnr.learning._pipeline.baselines import Predictor, fit_baselines
from stnr.learning._pipeline.measurement import Measurement
from stnr.learning._pipeline.parts import Training
from stnr.learning._pipeline.tuning import Options
from stnr.learning._selection.folds import Split
from stnr.solver._solution import without_rows

# The size rule. Rotating takes four times as long and narrows an interval by a quarter, which
# matters where rows are few. Within these limits it takes about half a minute at most.
MOST_ROWS, MOST_WORK = 2_000, 20_000_000
# A search's work grows with G's size times its targets, but reading G costs as much as this many.
_READING = 20
LATER_TURNS = 3


@dataclass(frozen=True, eq=False)
class Prediction:
    """One model's scores for a turn's held-out rows."""

    scores: np.ndarray
    thresholds: Any
    on_training_rows: float  # the main metric


@dataclass(frozen=True, eq=False)
class Turn:
    """Held-out rows, and what the model and its baselines, fitted without them, predict."""

    training: Training
    rows: np.ndarray
    model: Model
    predictions: dict[str, Prediction]  # of "model", then of the baselines
    layers: Layers

    @cached_property
    def measurements(self) -> dict[str, Measurement]:
        measure, loss = self.training.measure_scores, self.model.loss
        return {
            name: measure(each.scores, self.rows, each.thresholds, loss)
            for name, each in self.predictions.items()
        }


def feature_theta(model: Model) -> np.ndarray:
    """What the features do to the targets as they were fitted: Θ with its shared part, if any.

    The report's patterns are of this, so they do not depend on whether that part was fitted apart.
    """
    theta = model.theta if model.target_scale is None else model.theta / model.target_scale
    return without_rows(theta, model._covariates)


def later_splits(first: Training, held_out: np.ndarray, seed: int) -> list[Split]:
    """The turns that hold out the first one's training rows; none if the holdout stays put."""
    data, n = first.data, len(first.rows) + len(held_out)
    is_small = n <= MOST_ROWS and n * first.G.shape[1] * (first.Y.shape[1] + _READING) <= MOST_WORK
    is_movable = len(held_out) and data.n_train is None and not first.ordered
    if not (is_small and is_movable and first.can_make(LATER_TURNS)):
        return []
    folds = first.as_rows().folds(LATER_TURNS, stratify=data.task == "labels", random_state=seed)
    return [(np.union1d(first.rows[train], held_out), first.rows[test]) for train, test in folds]


def take_turn(training: Training, rows: np.ndarray, tuned: Any, options: Options) -> Turn:
    """Fit the baselines beside the `tuned` estimator, and let each predict the held-out `rows`."""
    G, model = training.design(rows), training.model(tuned)

    def predict(fitted: Predictor) -> Prediction:
        seen = fitted.scores(training.G, training.rows)
        measured = training.measure_scores(seen, training.rows, fitted.thresholds, options.loss)
        return Prediction(fitted.scores(G, rows), fitted.thresholds, measured.main)

    entrants = {"model": Predictor.of(tuned, training), **fit_baselines(training, options, tuned)}
    predictions = {name: predict(fitted) for name, fitted in entrants.items()}
    designs, scores = (training.G, G), predictions["model"].scores / training.units
    covariates = [dense(each[:, list(training.covariates)]) for each in designs]
    free = [np.c_[np.ones(len(each)), each] for each in covariates]
    layers = Layers.of(feature_theta(model), scores, designs, free).times(training.units)
    return Turn(training, rows, model, predictions, layers)

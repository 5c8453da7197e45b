"""From the held-out scores of a model and its two baselines to what may be claimed."""

from typing import NamedTuple

import numpy as np

from stnr.learning._evidence.sample import Sample
from stnr.learning._evidence.scores import Interval, Score


class Evidence(NamedTuple):
    """What rows that the fit had not seen say of a model. It is `Report.evidence`.

    Attributes
    ----------
    score : Interval
        The main one of `Report.metrics`: R², macro AUC, accuracy for classes, or the deviance
        explained for counts. Each interval has an `estimate`, and `low` and `high` at 95%.
    over_constant, over_ridge : Interval
        How much higher that score is than a constant's, or the covariates' alone, and than tuned
        ridge's, on the same rows. `over_ridge` is None if there are too few rows to tune it.
        In time order, the constant is the better of the training mean and the latest level.
    confirmed_patterns : int
        How many of Θ's patterns clearly improve the predictions of those rows.
    n_rows : int
        How many rows were held out, in all the turns.
    """

    score: Interval
    over_constant: Interval
    over_ridge: Interval | None
    confirmed_patterns: int
    n_rows: int


class Entrant(NamedTuple):
    """One model's held-out score, and how much it may gain from being refitted to all rows."""

    score: Score
    headroom: float


def headroom(seen: float, held_out: float, added: float) -> float:
    """The gain to expect when a share `added` of the final model's rows was not trained on.

    The best possible score lies about midway between those on `seen` and on `held_out` rows, and
    a fit's distance from it falls as one over its rows.
    """
    return float(np.nan_to_num(added * np.clip(seen - held_out, 0, 1) / 2))


def score_interval(model: Entrant, sample: Sample, lowest: float) -> Interval:
    """For a score that lies between `lowest` and 1."""
    estimate, low, high = _interval(model.score, model.headroom, sample)
    return Interval(estimate, max(low, lowest), min(high, 1.0))


def gain_interval(model: Entrant, baseline: Entrant, sample: Sample, lowest: float) -> Interval:
    """For the paired difference of two such scores."""
    gain, shift = model.score - baseline.score, model.headroom - baseline.headroom
    estimate, low, high = _interval(gain, shift, sample)
    return Interval(estimate, max(low, lowest - 1), min(high, 1 - lowest))


def _interval(score: Score, shift: float, sample: Sample) -> Interval:
    """The `shift` is no measurement, so it only widens the interval on its own side."""
    mean = score.mean()
    shift += float(mean.understated)
    estimate, margin = float(mean.values[0]), float(mean.margins(sample)[0])
    return Interval(estimate, estimate - margin + min(shift, 0), estimate + margin + max(shift, 0))

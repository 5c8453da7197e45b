"""The evidence of a holdout's turns, taken together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stnr.learning._evidence import scores
from stnr.learning._evidence.evidence import (
    Entrant,
    Evidence,
    gain_interval,
    headroom,
    score_interval,
)
from stnr.learning._evidence.layers import count_confirmed
from stnr.learning._evidence.rows import deciding_rows
from stnr.learning._evidence.sample import Sample, time_blocks
from stnr.learning._metrics.base import known_means
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._models.model import Model
from stnr.learning._pipeline.parts import Training, offset_of
from stnr.learning._pipeline.turns import Turn, feature_theta
from stnr.solver._objective import Objective


@dataclass(frozen=True, eq=False)
class Weighing:
    """The turns, and the final training and model that they speak for."""

    turns: list[Turn]
    final: Training
    model: Model

    @cached_property
    def rows(self) -> np.ndarray:
        return np.concatenate([turn.rows for turn in self.turns])

    @cached_property
    def Y(self) -> np.ndarray:
        return self.final.data.Y[self.rows]

    @cached_property
    def sample(self) -> Sample:
        groups, sizes = self.final.data.groups, [len(turn.rows) for turn in self.turns]
        members = self.rows if groups is None else groups[self.rows]
        _, units = np.unique(members, return_inverse=True)
        if self.final.ordered:
            expected = self._objective.family.inverse_link(self._scores("model"))
            units = time_blocks(self.Y - expected, units)
        return Sample(units, np.repeat(np.arange(len(sizes)), sizes))

    @cached_property
    def baseline(self) -> str:
        """What the features have to improve on. Of two, it is the one that scores higher."""
        measured = self.turns[0].measurements
        names = ["covariates" if "covariates" in measured else "constant"]
        names += ["latest"] if "latest" in measured else []
        return max(names, key=lambda name: measured[name].main)

    @cached_property
    def evidence(self) -> Evidence:
        sample, model = self.sample, self._entrant("model")
        lowest = -np.inf if self.final.task == "regression" else 0.0
        over_constant = gain_interval(model, self._entrant(self.baseline), sample, lowest)
        over_ridge = None
        if all("ridge" in turn.predictions for turn in self.turns):
            over_ridge = gain_interval(model, self._entrant("ridge"), sample, lowest)
        most = count_patterns(feature_theta(self.model)).total if over_constant.low > 0 else 0
        confirmed = count_confirmed([t.layers for t in self.turns], self._row_losses, sample, most)
        score = score_interval(model, sample, lowest)
        return Evidence(score, over_constant, over_ridge, confirmed, len(self.rows))

    def by_target(self, name: str) -> scores.Score:
        """Each target's AUC, or the share of its variation that is explained."""
        if self.final.task != "regression":
            return scores.auc(self.Y, self._scores(name), self.sample)
        return scores.explained(self._errors(self._scores(name)), self._null_errors, self.sample)

    @cached_property
    def predicted(self) -> np.ndarray:
        """Which targets the model clearly predicts better than the baseline does."""
        gains = self.by_target("model") - self.by_target(self.baseline)
        return gains.is_positive(self.sample) & (self.evidence.over_constant.low > 0)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each target's metrics over all the turns."""
        cuts = np.zeros(self.Y.shape[1]) if self.final.task == "labels" else None
        margins = self.predictions["margins"]
        pooled = self.final.measure_scores(margins, self.rows, cuts, self.model.loss)
        return pooled.table.assign(**{pooled.of_targets: self.by_target("model").values})

    @cached_property
    def predictions(self) -> dict[str, np.ndarray]:
        """The model's scores of the held-out rows. Margins are less each turn's thresholds."""
        own = [turn.predictions["model"] for turn in self.turns]
        scores = margins = self._scores("model")
        if self.final.task == "labels":
            margins = np.vstack([each.scores - each.thresholds for each in own])
        held = {"rows": self.rows, "turns": self.sample.turns, "Y": self.Y}
        return held | {"scores": scores, "margins": margins}

    def decided_by(self) -> tuple[np.ndarray, float]:
        """The few rows, if any, that hold most of the error, and the score without them."""
        if self.final.task != "regression":  # no row can move an AUC or an accuracy far
            return self.rows[:0], np.nan
        losses = self._pooled(self._errors(self._scores("model")))
        totals = np.nansum(self._pooled(self._null_errors), axis=0)
        few = deciding_rows(np.nansum(losses / np.where(totals > 0, totals, np.nan), axis=1))
        kept = ~np.isin(np.arange(len(losses)), few)
        predicted = self._scores("model")[kept]
        rest = self.final.measure_scores(predicted, self.rows[kept], None, self.model.loss)
        return self.rows[few], rest.main

    def _entrant(self, name: str) -> Entrant:
        if self.final.task == "classes":
            score = scores.accuracy(self.Y, self._scores(name), self.sample)
        elif self.final.task == "labels":
            score = self.by_target(name)
        else:
            errors, null = map(self._pooled, (self._errors(self._scores(name)), self._null_errors))
            score = scores.explained(errors, null, self.sample)
        seen = np.mean([turn.predictions[name].on_training_rows for turn in self.turns])
        added = 1 - np.mean([len(turn.training.rows) for turn in self.turns]) / len(self.final.rows)
        return Entrant(score, headroom(float(seen), score.mean().values[0], float(added)))

    def _scores(self, name: str) -> np.ndarray:
        return np.vstack([turn.predictions[name].scores for turn in self.turns])

    def _row_losses(self, scores: np.ndarray) -> np.ndarray:
        """The loss that the final model was fitted by, summed over each row's known targets."""
        units, weights = self.final.units, self._objective.target_weights
        losses = self._objective.family.loss(scores / units, self.Y / units)
        return np.nansum(losses if weights is None else losses * weights, axis=1)

    @cached_property
    def _objective(self) -> Objective:
        return self.final.as_rows(self.model.loss).objective

    def _errors(self, scores: np.ndarray) -> np.ndarray:
        """What the main metric sums, for each entry: a deviance or a square. NaN is missing."""
        if self.final.are_counts:
            return self._objective.family.deviance(scores, self.Y)
        return ((scores - self.Y) / self.final.units) ** 2

    @cached_property
    def _null_errors(self) -> np.ndarray:
        """Those of the constant that is best on the held-out rows themselves."""
        best = known_means(self.Y, None)
        if self.final.are_counts:
            offset = offset_of(self.final.data, self.rows)
            constant = Objective(family=self._objective.family, offset=offset).best_constant(self.Y)
            best = self.final.plus_offset(constant, self.rows)
        return self._errors(best) * self._varies

    @cached_property
    def _varies(self) -> np.ndarray:
        """The targets that have a share to explain, and not only rounding errors."""
        own = self.final.measure_scores(self._scores("model"), self.rows, None, self.model.loss)
        return own.table[own.of_targets].notna().to_numpy()

    def _pooled(self, errors: np.ndarray) -> np.ndarray:
        """The columns whose shares the main metric averages. Counts are all taken together."""
        return np.nansum(errors, axis=1, keepdims=True) if self.final.are_counts else errors

"""How many of Θ's patterns held-out rows confirm."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from stnr.learning._evidence.sample import Sample
from stnr.learning._evidence.scores import Score, average

# A pattern may be tested together with the next. Two of about equal strength change places from
# turn to turn, so that neither is clear alone.
_TOGETHER = 2


class Layers(NamedTuple):
    """One turn's held-out scores, as ``rest + activity @ targets``, strongest pattern first."""

    rest: np.ndarray  # n × k
    activity: np.ndarray  # n × rank
    targets: np.ndarray  # rank × k

    @classmethod
    def of(
        cls, theta: np.ndarray, scores: np.ndarray, G: Sequence[Any], free: Sequence[Any]
    ) -> Self:
        """Take the held-out `scores` apart by the singular vectors of `theta`.

        `G` holds the training and the held-out design, and `free` their unpenalised columns with
        the intercept's. What those could stand in for is no part of a pattern.
        """
        used = theta[theta.any(axis=1)]
        targets = np.linalg.svd(used, full_matrices=False)[2] if len(used) else used
        seen, held = (each @ (theta @ targets.T) for each in G)
        activity = held - free[1] @ np.linalg.lstsq(free[0], seen)[0]
        return cls(scores - activity @ targets, activity, targets)

    def times(self, units: np.ndarray) -> "Layers":
        """With each target's scores in other units."""
        return Layers(self.rest * units, self.activity, self.targets * units)

    def growing(self) -> Iterator[np.ndarray]:
        """The scores with no pattern, with one, and so on for ever."""
        scores = self.rest
        for activity, targets in zip(self.activity.T, self.targets, strict=True):
            yield scores
            scores = scores + np.outer(activity, targets)
        while True:
            yield scores


def count_confirmed(
    turns: Sequence[Layers], losses: Callable[[np.ndarray], np.ndarray], sample: Sample, most: int
) -> int:
    """Add patterns, strongest first, for as long as each clearly lowers the held-out loss.

    This is for a model that beats its baseline, which it cannot do without a first pattern.
    `losses` gives each row's loss at the scores of all the turns, stacked.
    """
    # A false pattern raises the loss, and does not merely leave it level. That slack stands in for
    # the correction for shared training rows, which would hide true patterns under heavy tails.
    sample = Sample(sample.units, np.zeros_like(sample.turns))
    by_rank = zip(*(turn.growing() for turn in turns), strict=True)
    merits = (average(-losses(np.vstack(scores)), sample) for scores in by_rank)
    window: list[Score] = list(islice(merits, 1, 1 + _TOGETHER))
    for count in range(1, most):
        without, *with_more = window = [*window[-_TOGETHER:], next(merits)]
        if not any((each - without).is_positive(sample)[0] for each in with_more):
            return count
    return most

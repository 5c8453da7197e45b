"""What the folds have shown about each point of a grid, and which point is best."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from stnr.learning._selection.fold import Penalties, Record
from stnr.learning._selection.grids import PENALTIES, Axes, Index


class GridPoint(NamedTuple):
    """Penalties, their place on the three axes, and the means over the folds there."""

    alpha: float
    beta: float
    ridge: float
    position: Index
    score: float
    standard_error: float
    rank: float
    nonzeros: float


class ScoreTable:
    """A `Record` for each α, β, ridge and fold; NaN until it is solved.

    A point has a mean only once it is complete, that is, solved on every fold. The point
    `skipped`, if there is one, is not to be solved. An adaptive search also notes each fit's
    `block_losses`, by its penalties and its fold.
    """

    def __init__(self, axes: Axes, n_folds: int, skipped: Index | None = None) -> None:
        self.axes, self.n_folds, self.skipped = axes, n_folds, skipped
        self.records = np.full((*map(len, axes), n_folds, len(Record._fields)), np.nan)
        self.block_losses: dict[tuple[Penalties, int], np.ndarray] = {}

    def insert(self, d: int, slab: "ScoreTable") -> None:
        """Take in a `slab` whose values all lie between two of this table's, or past an end."""
        at, axes = int(np.count_nonzero(self.axes[d] > slab.axes[d][0])), list(self.axes)
        axes[d] = np.insert(axes[d], at, slab.axes[d])
        before, after = np.split(self.records, [at], axis=d)
        self.axes = alphas, betas, ridges = axes[0], axes[1], axes[2]
        self.records = np.concatenate([before, slab.records, after], axis=d)
        if self.skipped is not None:
            self.skipped = len(alphas) - 1, len(betas) - 1, len(ridges) - 1

    def slab(self, d: int, values: np.ndarray) -> "ScoreTable":
        """An empty table with these values in place of axis `d`."""
        alphas, betas, ridges = (values if i == d else axis for i, axis in enumerate(self.axes))
        return ScoreTable((alphas, betas, ridges), self.n_folds)

    def place(self, penalties: Penalties) -> Index:
        i, j, r = (axis.tolist().index(at) for axis, at in zip(self.axes, penalties, strict=True))
        return i, j, r

    def field(self, name: str) -> np.ndarray:
        return self.records[..., Record._fields.index(name)]

    def penalties(self, index: Index) -> Penalties:
        alpha, beta, ridge = (float(axis[i]) for axis, i in zip(self.axes, index, strict=True))
        return alpha, beta, ridge

    @property
    def solved(self) -> np.ndarray:
        return ~np.isnan(self.field("rank"))

    def statistics(self) -> np.ndarray:
        """The mean, deviation and standard error of each complete point's score."""
        complete = self.solved.all(axis=-1)
        result = np.full((3, *complete.shape), np.nan)
        result[:, complete] = over_folds(self.field("score")[complete])
        return result

    def point(self, index: Index) -> GridPoint:
        mean, _, error = map(float, over_folds(self.field("score")[index]))
        rank, nonzeros = (float(self.field(name)[index].mean()) for name in ("rank", "nonzeros"))
        return GridPoint(*self.penalties(index), index, mean, error, rank, nonzeros)

    def best(self, allowed: Any = True) -> Index | None:
        """The allowed point with the highest mean, and among equals the lowest held-out loss."""
        mean = np.where(allowed, self.statistics()[0], np.nan)
        if np.isnan(mean).all():
            return None
        top = np.nanmax(mean)
        return self.least("loss", mean >= top - 1e-12 * abs(top))

    def within_one_error(self, best: Index) -> np.ndarray:
        mean, _, error = self.statistics()
        return mean >= mean[best] - error[best]

    def least(self, field: str, allowed: np.ndarray) -> Index:
        """The allowed point with the lowest mean of this field; among equals, the strongest."""
        cost = np.nan_to_num(over_folds(self.field(field)[allowed])[0], nan=np.inf)
        i, j, r = np.argwhere(allowed)[cost.argmin()].tolist()
        return i, j, r

    def gains_over(self, index: Index) -> np.ndarray:
        """How far each point is above this one, on the folds where both have a score."""
        scores = self.field("score")
        return over_folds(scores - scores[index])[0]

    def results(self) -> dict[str, Any]:
        grid = [axis.ravel() for axis in np.meshgrid(*self.axes, indexing="ij")]
        mean, deviation, error = (values.ravel() for values in self.statistics())
        scores = self.field("score")
        return {
            **{f"param_{name}": axis for name, axis in zip(PENALTIES, grid, strict=True)},
            "params": [dict(zip(PENALTIES, row, strict=True)) for row in np.array(grid).T.tolist()],
            **{f"split{f}_test_score": scores[..., f].ravel() for f in range(self.n_folds)},
            "mean_test_score": mean,
            "std_test_score": deviation,
            "sem_test_score": error,
            "rank_test_score": rankdata(-np.nan_to_num(mean, nan=-np.inf), "min").astype(int),
            "mean_rank": self.field("rank").mean(axis=-1).ravel(),
            "mean_nonzeros": self.field("nonzeros").mean(axis=-1).ravel(),
            "max_gap": self.field("gap").max(axis=-1).ravel(),
        }


def over_folds(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, deviation and standard error over the folds that define the score."""
    defined = ~np.isnan(scores)
    count = defined.sum(axis=-1)
    count = np.where(count > 0, count, np.nan)
    mean = scores.sum(axis=-1, where=defined) / count
    deviation = np.sqrt(((scores - mean[..., None]) ** 2).sum(axis=-1, where=defined) / count)
    return mean, deviation, deviation / np.sqrt(np.maximum(count - 1, 1))

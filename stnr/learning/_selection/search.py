"""Cross-validation over a grid of penalties."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.stats import rankdata
from tqdm.auto import tqdm

from stnr.learning._selection.fold_path import FoldPath, Record
from stnr.learning._selection.grids import (
    ALPHA_BEND,
    PENALTIES,
    RIDGE_DEPTH,
    make_axis,
    ridge_limit,
    rim_advice,
)
from stnr.learning._selection.rows import FOLD_TOL, MAX_ITER, Rows
from stnr.learning._selection.scorers import SCORES, Scorer, default_scoring, make_scorer

Index = tuple[int, int, int]


class GridWarning(UserWarning):
    """The best point lies on the rim of the grid, and a better one may lie beyond."""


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


class PenaltySearch:
    """Cross-validate every (α, β, ridge) of a grid on the same folds, along warm-started paths.

    Nothing is solved until you `run` it, or iterate over it to get one `GridPoint` at a time,
    strongest penalties first. Leave that loop to cancel: the points so far remain.

    Parameters
    ----------
    G : array or sparse matrix of shape (n, h)
    Y : array of shape (n, k) or (n,)
    task : {"regression", "labels"}, default="regression"
        Labels are 0 or 1, and their folds are stratified.
    alphas, betas : int or list of float, default=9 and 7
        How many values to derive from the data's limit, the last of them 0; or the values.
    ridges : int or list of float, optional
        The same for the ridge penalty, which is otherwise 0.
    eps : float, default=1e-3
        The weakest derived α or β above 0, as a share of its limit.
    cv : int, splitter or list of (train, test), default=5
    groups : array of shape (n,), optional
        For a splitter that needs them.
    scoring : str, optional
        The name of a `LabelMetrics` or `RegressionMetrics` figure; losses are negated. The
        default is "macro_auc" for labels if some fold defines it, and otherwise "mse".
    threshold : str, default="prevalence"
        For F1 and the Hamming loss, the rule applied to each fold's training scores.
    sample_weight, fit_intercept, tol, max_iter
        As in `stnr.solve`. The weights count in the scores too.
    random_state : int, RandomState or None, default=0
        Seeds the folds when `cv` is a number.

    Attributes
    ----------
    alphas, betas, ridges : ndarray
        The axes, strongest first.
    limits : (float, float)
        α_max and β_max of all the rows.
    scoring : str
    folds : list of (train, test)
    scores : ndarray of shape (len(alphas), len(betas), len(ridges), len(folds))
        NaN until solved, and for a fold that does not define the score.
    mean, standard_error : ndarray of shape (len(alphas), len(betas), len(ridges))
    """

    def __init__(
        self,
        G: Any,
        Y: Any,
        *,
        task: str = "regression",
        alphas: Any = 9,
        betas: Any = 7,
        ridges: Any = None,
        eps: float = 1e-3,
        cv: Any = 5,
        groups: Any = None,
        scoring: str | Scorer | None = None,
        threshold: str = "prevalence",
        sample_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = FOLD_TOL,
        max_iter: int = MAX_ITER,
        random_state: Any = 0,
    ) -> None:
        if task not in SCORES:
            raise ValueError(f"Unknown task {task!r}; choose from {tuple(SCORES)}.")
        data = G if isinstance(G, Rows) else Rows.checked(G, Y, sample_weight, groups=groups)
        self._data = data
        self.folds = data.folds(cv, stratify=task == "labels", random_state=random_state)
        self.limits = self._data.problem(fit_intercept).limits
        self.alphas = make_axis("alphas", alphas, self.limits[0], eps, ALPHA_BEND)
        self.betas = make_axis("betas", betas, self.limits[1], eps)
        self.ridges = np.zeros(1)
        if ridges is not None:
            self.ridges = make_axis(
                "ridges", ridges, ridge_limit(data.G, data.Y, data.weights), RIDGE_DEPTH
            )
        self.scoring = default_scoring(data, task, self.folds) if scoring is None else scoring
        scorer = make_scorer(self.scoring, task, threshold)
        self._path = FoldPath(self.alphas, self.betas, scorer, fit_intercept, tol, max_iter)
        shape = len(self.alphas), len(self.betas), len(self.ridges), len(self.folds)
        self._records = np.full((*shape, len(Record._fields)), np.nan)

    def __len__(self) -> int:
        return self.scores[..., 0].size

    def __iter__(self) -> Iterator[GridPoint]:
        walks = [self._path.walk(self._data, split, self.ridges) for split in self.folds]
        for steps in zip(*walks, strict=True):
            index = steps[0][0]
            self._records[index] = [record for _, record in steps]
            yield self._point(index)

    def run(self, *, n_jobs: int | None = None, progress: bool = False) -> Self:
        """Solve the whole grid, as one joblib task for each fold and ridge."""
        tasks = list(np.ndindex(len(self.folds), len(self.ridges)))
        with tqdm(
            total=self.scores.size, desc="Cross-validating", unit="fit", disable=not progress
        ) as bar:
            work = [(self.folds[f], float(self.ridges[r])) for f, r in tasks]
            done = self._path.planes(self._data, work, n_jobs, bar)
            for (f, r), plane in zip(tasks, done, strict=True):
                self._records[:, :, r, f] = plane
        return self

    @property
    def scores(self) -> np.ndarray:
        return self._field("score")

    @property
    def mean(self) -> np.ndarray:
        return _over_folds(self.scores)[0]

    @property
    def standard_error(self) -> np.ndarray:
        return _over_folds(self.scores)[2]

    def best(
        self, *, alpha: float | None = None, beta: float | None = None, ridge: float | None = None
    ) -> GridPoint:
        """The best point so far. Give ``alpha=0`` or ``beta=0`` for the best on that edge.

        Among equal scores, as when the AUC is 1, the lowest squared error wins.
        """
        mean = self.mean
        for axis, value in zip(np.ix_(*self._axes), (alpha, beta, ridge), strict=True):
            if value is not None:
                mean = np.where(axis == value, mean, np.nan)
        if np.isnan(mean).all():
            raise ValueError(
                f"No such grid point has a score: none is solved, or no fold defines "
                f"{self.scoring!r}."
            )
        return self._least("mse", mean >= np.nanmax(mean) - 1e-12 * abs(np.nanmax(mean)))

    def one_standard_error(self) -> GridPoint:
        """The point with the fewest parameters among those within a standard error of the best.

        Θ counts as its non-zeros, or as the parameters of a matrix of its rank if they are fewer.
        """
        best = self.best()
        return self._least("parameters", self.mean >= best.score - best.standard_error)

    def out_of_fold(self, point: GridPoint) -> np.ndarray:
        """Each row's scores from the fold that did not see it, of shape (n, k).

        They are averaged if several folds hold the row out, and NaN if none does.
        """
        path = self._path
        return self._data.out_of_fold(
            self.folds,
            path.fit_intercept,
            point.alpha,
            point.beta,
            ridge=point.ridge,
            **path.settings,
        )

    def advice(self) -> list[str]:
        """Sentences on how the grid seems too narrow around the best point; often none."""
        best = self.best()
        if not best.nonzeros:
            return ["No grid point beats Θ = 0: the features may say little about the targets."]
        return rim_advice(self._axes, self.mean, best.position, best.standard_error)

    def results(self) -> dict[str, Any]:
        """One entry for each grid point, laid out like `GridSearchCV.cv_results_`."""
        grid = [axis.ravel() for axis in np.meshgrid(*self._axes, indexing="ij")]
        mean, deviation, error = (values.ravel() for values in _over_folds(self.scores))
        return {
            **{f"param_{name}": axis for name, axis in zip(PENALTIES, grid, strict=True)},
            "params": [dict(zip(PENALTIES, row, strict=True)) for row in np.array(grid).T.tolist()],
            **{f"split{f}_test_score": self.scores[..., f].ravel() for f in range(len(self.folds))},
            "mean_test_score": mean,
            "std_test_score": deviation,
            "sem_test_score": error,
            "rank_test_score": rankdata(-np.nan_to_num(mean, nan=-np.inf), "min").astype(int),
            "mean_rank": self._field("rank").mean(axis=-1).ravel(),
            "mean_nonzeros": self._field("nonzeros").mean(axis=-1).ravel(),
            "max_gap": self._field("gap").max(axis=-1).ravel(),
        }

    @property
    def _axes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.alphas, self.betas, self.ridges

    def _field(self, name: str) -> np.ndarray:
        return self._records[..., Record._fields.index(name)]

    def _least(self, field: str, allowed: np.ndarray) -> GridPoint:
        cost = np.where(allowed, self._field(field).mean(axis=-1), np.inf)
        i, j, r = map(int, np.unravel_index(cost.argmin(), cost.shape))
        return self._point((i, j, r))

    def _point(self, index: Index) -> GridPoint:
        alpha, beta, ridge = (float(axis[i]) for axis, i in zip(self._axes, index, strict=True))
        mean, _, error = map(float, _over_folds(self.scores[index]))
        rank, nonzeros = (float(self._field(name)[index].mean()) for name in ("rank", "nonzeros"))
        return GridPoint(alpha, beta, ridge, index, mean, error, rank, nonzeros)


def _over_folds(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean, deviation and standard error over the folds that define the score."""
    count = (~np.isnan(scores)).sum(axis=-1)
    count = np.where(count > 0, count, np.nan)
    mean = np.nansum(scores, axis=-1) / count
    deviation = np.sqrt(np.nansum((scores - mean[..., None]) ** 2, axis=-1) / count)
    return mean, deviation, deviation / np.sqrt(np.maximum(count - 1, 1))

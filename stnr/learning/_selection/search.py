"""Cross-validation over a grid of penalties."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import product
from typing import Any, Self

import numpy as np

from stnr._pickles.upgrades import released_search
from stnr.learning._progress import Tick, bar
from stnr.learning._selection import grids, rim
from stnr.learning._selection.climb import Climb, Part, line_and_plane, whole_grid
from stnr.learning._selection.elimination import Race, Workers, fit_in_memory, thread_workers
from stnr.learning._selection.fold import Fold, FoldSettings, Penalties, Record
from stnr.learning._selection.grids import RIDGES, Index
from stnr.learning._selection.rows import FOLD_TOL, EstimatorProblem, Rows
from stnr.learning._selection.scorers import SCORES, Scorer, default_scoring, make_scorer
from stnr.learning._selection.table import GridPoint, ScoreTable
from stnr.learning._selection.whole_grid import fold_by_fold, point_by_point
from stnr.solver._options import MAX_ITER

__all__ = ["RIDGES", "GridPoint", "GridWarning", "PenaltySearch"]

SEARCHES = ("grid", "adaptive")
# An adaptive search takes about this many fits on each fold for each penalty that it tunes.
_USUAL_FITS = 4

Fixed = tuple[float | None, ...]  # each penalty's value, or None where it is to be tuned
_FREE = None, None, None


class GridWarning(UserWarning):
    """The best point lies on the rim of the grid, and a better one may lie beyond."""


class PenaltySearch:
    """Cross-validate the points (α, β, ridge) of a grid on the same folds, with warm starts.

    Nothing is solved until you `run` it, or iterate over it to get one `GridPoint` at a time.
    Leave that loop to cancel: the points so far remain.

    Parameters
    ----------
    G : array or sparse matrix of shape (n, h)
    Y : array of shape (n, k) or (n,)
        NaN marks a missing target.
    task : {"regression", "labels"}, default="regression"
        Labels are 0 or 1, and their folds are stratified.
    alphas, betas : int or list of float, default=9 and 7
        How many values to derive from the data's limit, the last of them 0; or the values.
        A derived axis grows while the score is still rising at one of its ends.
    ridges : int or list of float, optional
        The same for the ridge penalty, which is otherwise 0.
    eps : float, default=1e-3
        The weakest derived α or β above 0, as a share of its limit. With any other value than the
        default, these two axes do not grow.
    cv : int, splitter or list of (train, test), default=5
    groups : array of shape (n,), optional
        Rows of one group stay in one fold.
    scoring : str, optional
        The name of a `LabelMetrics` or `RegressionMetrics` figure; losses are negated. The
        default is "macro_auc" for labels if some fold defines it, and otherwise the loss.
    threshold : str, default="prevalence"
        For F1 and the Hamming loss, the rule applied to each fold's training scores.
    sample_weight, fit_intercept, tol, max_iter, loss, l1_weights, offset, covariates, sparsity
        As in `stnr.solve`. The weights count in the scores too.
    random_state : int, RandomState or None, default=0
        Seeds the folds when `cv` is a number.
    search : {"grid", "adaptive"}, default="grid"
        Solve every point, strongest penalties first; or climb toward the best one, and give up on
        a point as soon as a few folds show that it is worse.
    shared : bool, default=False
        As in `SparseTraceNormRegressor`. Each fold fits its own shared part.

    Attributes
    ----------
    alphas, betas, ridges : ndarray
        The axes, strongest first, as they have grown so far.
    limits : (float, float)
        α_max and β_max of all the rows.
    scoring : str
    folds : list of (train, test)
    scores : ndarray of shape (len(alphas), len(betas), len(ridges), len(folds))
        NaN until solved, and for a fold that does not define the score.
    mean, standard_error : ndarray of shape (len(alphas), len(betas), len(ridges))
        NaN for a point that has not been solved on every fold.
    progress : float
        From 0 to 1. An adaptive search can only estimate it.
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
        eps: float = grids.EPS,
        cv: Any = 5,
        groups: Any = None,
        scoring: str | Scorer | None = None,
        threshold: str = "prevalence",
        sample_weight: Any = None,
        fit_intercept: bool = True,
        tol: float = FOLD_TOL,
        max_iter: int = MAX_ITER,
        random_state: Any = 0,
        search: str = "grid",
        loss: str = "squared",
        l1_weights: Any = None,
        offset: Any = None,
        covariates: Any = None,
        sparsity: str = "entries",
        shared: bool = False,
    ) -> None:
        self._arguments = {name: value for name, value in locals().items() if name != "self"}
        for name, value, choices in (("task", task, tuple(SCORES)), ("search", search, SEARCHES)):
            if value not in choices:
                raise ValueError(f"Unknown {name} {value!r}; choose from {choices}.")
        data = G  # the estimators hand over rows that they have checked
        if not isinstance(data, Rows):
            data = Rows.checked(
                G,
                Y,
                sample_weight=sample_weight,
                groups=groups,
                fit_intercept=fit_intercept,
                loss=loss,
                l1_weights=l1_weights,
                offset=offset,
                covariates=covariates,
                sparsity=sparsity,
                shared=shared,
            )
        self.folds = data.folds(cv, stratify=task == "labels", random_state=random_state)
        self._data, self._arguments["cv"] = data, self.folds
        self.limits = self._problem.limits
        axes, self._reaches, self._start = grids.make_grid(
            data, self._problem, alphas, betas, ridges, eps
        )
        self.alphas, self.betas, self.ridges = axes
        self.scoring = default_scoring(data, task, self.folds) if scoring is None else scoring
        settings = FoldSettings(
            make_scorer(self.scoring, task, data.family, threshold), tol, max_iter
        )
        self._folds = [Fold(data, split, settings) for split in self.folds]
        self._table = ScoreTable(
            axes, len(self.folds), grids.skipped_corner(axes, data, search == "adaptive")
        )
        self._is_adaptive, self._has_finished = search == "adaptive", False
        self._has_probed = False
        self._n_jobs: int | None = 1

    @cached_property
    def _problem(self) -> EstimatorProblem:
        """The problem of all the rows. It gives the limits, and serves the final fit."""
        return self._data.problem()

    def __getstate__(self) -> dict[str, Any]:
        """The arguments, and what has been found. The rest is built again."""
        table = self._table
        found = {name: table.field(name) for name in Record._fields}
        place = self._start, table.skipped, self._has_finished, self._has_probed
        state = {"arguments": self._arguments, "axes": table.axes, "found": found, "place": place}
        return state | {"block_losses": table.block_losses}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "arguments" in state else released_search(state)
        PenaltySearch.__init__(self, **state["arguments"])
        self._start, skipped, self._has_finished, self._has_probed = state["place"]
        self.alphas, self.betas, self.ridges = state["axes"]
        self._table = ScoreTable(state["axes"], len(self.folds), skipped)
        self._table.block_losses = state.get("block_losses", {})
        for name, values in state["found"].items():
            self._table.field(name)[:] = values

    def __len__(self) -> int:
        """The number of grid points, of which an adaptive search yields only a few."""
        return self.scores[..., 0].size - (self._table.skipped is not None)

    def __iter__(self) -> Iterator[GridPoint]:
        return self.climb() if self._is_adaptive else self._every_point()

    def run(self, *, n_jobs: int | None = None, progress: bool = False) -> Self:
        """Carry out the whole search.

        The whole grid runs as one joblib task for each fold and ridge. An adaptive search uses as
        many threads instead, since each fold keeps its factorisations from one step to the next.
        """
        total = None if self._is_adaptive else len(self) * len(self.folds)
        with bar("Cross-validating", total, progress) as tick:
            if not self._is_adaptive:
                fold_by_fold(self._table, self._folds, n_jobs, tick if progress else None)
                list(self._every_further_point(n_jobs, tick if progress else None))
                return self
            self._n_jobs = n_jobs
            with thread_workers(n_jobs, tick) as workers:
                list(self._climb(_FREE, workers))
        return self

    def climb(
        self, *, alpha: float | None = None, beta: float | None = None, ridge: float | None = None
    ) -> Iterator[GridPoint]:
        """Search adaptively with these penalties held fixed, and yield each completed point.

        ``alpha=0, ridge=0`` tunes the lasso, ``beta=0, ridge=0`` the trace norm, and
        ``alpha=0, beta=0`` ridge. No fit is repeated.
        """
        self._part(fixed := (alpha, beta, ridge))  # refuses a value that is not on the grid
        return self._climb(fixed, Workers())

    @property
    def scores(self) -> np.ndarray:
        return self._table.field("score")

    @property
    def mean(self) -> np.ndarray:
        return self._table.statistics()[0]

    @property
    def standard_error(self) -> np.ndarray:
        return self._table.statistics()[2]

    @property
    def progress(self) -> float:
        solved = self._table.solved
        if not self._is_adaptive:
            return float(solved.sum() / (len(self) * len(self.folds)))
        if self._has_finished:
            return 1.0
        usual = _USUAL_FITS * len(self.folds) * max(sum(n > 1 for n in solved.shape[:3]), 1)
        return min(float(np.tanh(1.5 * solved.sum() / usual)), 0.99)

    def best(
        self, *, alpha: float | None = None, beta: float | None = None, ridge: float | None = None
    ) -> GridPoint:
        """The best point so far. Give ``alpha=0`` or ``beta=0`` for the best on that edge.

        An adaptive search first climbs along the edge, if it has not done so. Among equal scores,
        as when the AUC is 1, the lowest held-out loss wins.
        """
        fixed = alpha, beta, ridge
        if self._is_adaptive and fixed != _FREE:
            with thread_workers(self._n_jobs) as workers:
                list(self._climb(fixed, workers))
        if (best := self._best_in(self._part(fixed))) is None:
            raise ValueError(
                f"No such grid point has a score: none is solved, or no fold defines "
                f"{self.scoring!r}."
            )
        return self._table.point(best)

    def one_standard_error(self) -> GridPoint:
        """The point with the fewest parameters among those within a standard error of the best.

        Θ counts as its non-zeros, or as the parameters of a matrix of its rank if they are fewer.
        A finished adaptive search first tries stronger penalties for as long as they score so well.
        """
        table = self._table
        if self._is_adaptive and self._has_finished:
            with thread_workers(self._n_jobs) as workers:
                list(self._new_climb(workers).to_simplest())
        return table.point(table.least("parameters", table.within_one_error(self.best().position)))

    def out_of_fold(self, point: GridPoint) -> np.ndarray:
        """Each row's scores from the fold that did not see it, of shape (n, k).

        They are averaged if several folds hold the row out, and NaN if none does.
        """
        scores = (fold.held_out_scores(fold.solve(*point[:3])) for fold in self._folds)
        return self._data.gather(self.folds, scores)

    def advice(self) -> list[str]:
        """Sentences on how the grid seems too narrow around the best point; often none."""
        best = self.best()
        if not best.nonzeros and np.any(self._problem.shared):
            return []  # the shared part says all
        if not best.nonzeros:
            return ["No grid point beats Θ = 0: the features may say little about the targets."]
        gains = self._table.gains_over(best.position)
        tried = gains[~np.isnan(gains)]
        if callable(self.scoring) and len(tried) > 1 and not tried.any():
            return [
                f"The scorer gives {best.score:.3g} at every point, so the held-out loss chose. "
                "Check that it suits these targets."
            ]
        return rim.advice(self._table, best.position, self._data)

    def results(self) -> dict[str, Any]:
        """One entry for each grid point, laid out like `GridSearchCV.cv_results_`.

        A point that was given up has scores for its first folds alone, and NaN for its means.
        """
        return self._table.results()

    def _new_climb(self, workers: Workers) -> Climb:
        return Climb(self._table, Race(self._table, self._folds, workers), self._start)

    def _climb(self, fixed: Fixed, workers: Workers) -> Iterator[GridPoint]:
        """Climb, and whenever the grid has changed, climb again. The old steps cost nothing."""
        seen, grid = set(), None
        while grid != (grid := (self._part(fixed), self._start)):
            for point in map(self._table.point, self._new_climb(workers).to_best(grid[0])):
                if point[:3] not in seen:
                    seen.add(point[:3])
                    yield point
            list(self._grow(fixed, lambda _: None))  # the next climb solves what it needs
        self._has_finished |= self._is_adaptive and self._part(fixed) == self._part(_FREE)

    def _every_point(self) -> Iterator[GridPoint]:
        yield from map(self._table.point, point_by_point(self._table, self._folds))
        yield from self._every_further_point(None, None)

    def _every_further_point(self, n_jobs: int | None, tick: Tick | None) -> Iterator[GridPoint]:
        solve = partial(fold_by_fold, folds=self._folds, n_jobs=n_jobs, tick=tick)
        while new := list(self._grow(_FREE, solve)):
            yield from (self._table.point(self._table.place(penalties)) for penalties in new)

    def _grow(self, fixed: Fixed, solve: Callable[[ScoreTable], None]) -> Iterator[Penalties]:
        """Extend each derived axis where a summit lies on an open end, and yield the new points."""
        if ridge := self._deeper_ridge(line_and_plane(self._part(fixed))[0]):
            while self.ridges[-2] > ridge:
                yield from self._extend(rim.OpenEnd(2, is_strong=False), solve)
            self._start = *self._start[:2], int(np.count_nonzero(self.ridges > ridge))
        part = self._part(fixed)
        ends = {
            end
            for side in (part, *line_and_plane(part))
            if (summit := self._best_in(side)) is not None
            for end in rim.open_ends(self._table, summit, self._data)
            if len(side[end.axis]) > 1
        }
        for end in sorted(ends):
            yield from self._extend(end, solve)

    def _deeper_ridge(self, line: Part) -> float | None:
        """Look once for a higher hill far down the line on which the ridge is tuned alone."""
        reach, summit = self._reaches[2], self._best_in(line)
        if self._has_probed or not reach or len(line[2]) == 1 or summit is None:
            return None
        if any(self._table.penalties(summit)[:2]) or not rim.is_cheap_to_probe(self._data):
            return None
        ridge = rim.deeper_ridge(self._table, summit, self._folds[0], reach.scale)
        self._has_probed = True
        if not (self._folds[0].kept and fit_in_memory(self._folds)):
            self._folds[0].release()
        return ridge

    def _extend(self, end: rim.OpenEnd, solve: Callable[[ScoreTable], None]) -> list[Penalties]:
        """Add values past this end of an axis, and return the new points. None pass its reach."""
        table, reach = self._table, self._reaches[end.axis]
        start = table.penalties(self._start)  # its position may shift as the axis grows
        if not reach or not len(values := rim.further(table.axes[end.axis], end.is_strong, reach)):
            return []
        solve(slab := table.slab(end.axis, values))
        table.insert(end.axis, slab)
        self.alphas, self.betas, self.ridges = table.axes
        self._start = table.place(start)
        return list(map(slab.penalties, product(*whole_grid(slab.axes))))

    def _best_in(self, part: Part) -> Index | None:
        allowed = np.zeros(self.scores.shape[:3], dtype=bool)
        allowed[np.ix_(*part)] = True
        return self._table.best(allowed)

    def _part(self, fixed: Fixed) -> Part:
        """The positions on each axis at which the penalties have these values."""
        part = list(whole_grid(self._table.axes))
        for d, (axis, value) in enumerate(zip(self._table.axes, fixed, strict=True)):
            if value is not None:
                if value not in axis:
                    name = grids.PENALTIES[d]
                    raise ValueError(f"No such grid point has a score: no {name} is {value!r}.")
                place = axis.tolist().index(value)
                part[d] = range(place, place + 1)
        return part[0], part[1], part[2]

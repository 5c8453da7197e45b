"""Comparing grid points fold by fold, so that a poor one costs a single fit.

Two points' scores rise and fall together from fold to fold. Their differences therefore vary far
less than the scores do, and one or two folds usually show that a point cannot win.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from math import ceil, inf, isclose, isnan, sqrt
from statistics import fmean
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from joblib import cpu_count, effective_n_jobs
from threadpoolctl import threadpool_limits

from stnr._memory import free_memory
from stnr.learning._selection.fold import Fold, Record
from stnr.learning._selection.grids import Index
from stnr.learning._selection.table import ScoreTable
from stnr.solver import Solution

# Until a difference has been seen on several folds, its deviation is taken to be a share of the
# score's own: the share by which the two fits' held-out losses differ from row to row, within
# these limits. The upper one doubles between distant points. Lower limits drop rivals sooner.
_LEAST_DEVIATION, _MOST_DEVIATION = 0.05, 0.7
# The least share for a score that is not the loss itself. The AUC of a rare label, for one, moves
# far more than the loss shows.
_LEAST_FOR_OTHERS = 0.3
# With fewer entries in a fold, fits are too cheap to risk dropping a good point early. With fewer
# known targets, scores are so noisy that dropping the wrong one can cost whole points.
_CHEAP_ENTRIES, _FEW_TARGETS = 50_000, 5000
# Fewer rows than this do not show how their losses vary.
_FEWEST_BLOCKS = 6
# A difference of this many standard errors of the score counts as none.
_SLIVER = 0.1
# However many folds there are, a point is judged at most this often. Each look may drop it wrongly.
_LOOKS = 5
# Past this many entries of G in all the folds together, each is built anew for every fit.
_MOST_ENTRIES = 2**28

Task = tuple[Index, int]  # a point and a fold


class Workers(NamedTuple):
    """Where the fits run, and who is told of each one."""

    pool: Executor | None = None
    size: int = 1
    tick: Callable[[int], Any] | None = None
    callback: Callable[[Any], bool] | None = None  # tells a solve that nobody is waiting for it

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        return self.pool.map(function, tasks) if self.pool else map(function, tasks)


@contextmanager
def thread_workers(
    n_jobs: int | None, tick: Callable[[int], Any] | None = None
) -> Iterator[Workers]:
    """Threads for an adaptive search, with the cores shared among their matrix products.

    joblib's own threads look for results every 10 ms, which is longer than many a fit takes.
    Leaving, as on Ctrl-C, waits for nothing: fits that are running stop at their next check.
    """
    if (count := effective_n_jobs(n_jobs)) == 1:
        yield Workers(tick=tick)
        return
    count = min(count, max(cpu_count(), 2))  # a cluster's backend counts all its machines
    pool, has_left = ThreadPoolExecutor(count), Event()
    try:
        with threadpool_limits(max(cpu_count() // count, 1), "blas"):
            yield Workers(pool, count, tick, lambda _: has_left.is_set())
    finally:
        has_left.set()
        pool.shutdown(wait=False, cancel_futures=True)


def fit_in_memory(folds: list[Fold]) -> bool:
    """Whether all the folds may stay built at once, in half of the memory that is free."""
    return sum(fold.entries for fold in folds) <= min(_MOST_ENTRIES, free_memory() / 16)


class Comparison(NamedTuple):
    gain: float  # the mean difference of two points' scores so far
    doubt: float  # its standard error, as an estimate of the mean over all folds
    error: float  # the standard error of the leader's score


class Race:
    """The points that one climb has tried, each on the first few folds or on all.

    Its decisions rest only on the fits that it has asked for, not on others in the table. So a
    climb that is started again retraces its steps at no cost, and goes on as if never stopped.

    Attributes
    ----------
    completed : list of Index
        The points that have been solved on every fold, in that order.
    """

    def __init__(self, table: ScoreTable, folds: list[Fold], workers: Workers) -> None:
        self._table, self._folds, self._workers = table, folds, workers
        self._seen: dict[Index, list[Record]] = {}
        self._ahead: dict[Task, tuple[Solution, Record, np.ndarray]] = {}
        self._starts: list[Index] = []
        self._has_solved = False
        self._holds_folds = fit_in_memory(folds)
        self._is_small = folds[0].entries < _CHEAP_ENTRIES or folds[0].n_known < _FEW_TARGETS
        self.completed: list[Index] = []

    def complete(self, point: Index) -> None:
        """Solve a point on every fold, from a cold start."""
        self._starts = []
        self._advance([point], len(self._folds))

    def run(
        self, leader: Index, rivals: list[Index], margin: float, near: Iterable[Index] = ()
    ) -> Index:
        """The best rival that beats the leader by `margin` standard errors, or else the leader.

        Each fit starts from the leader's solution, or from that of a nearer point in `near`.
        """
        alive = self._race(leader, rivals, margin, near, against_each_other=True)
        # Gains on different folds could lead in a circle, but the means cannot.
        return self.best_of([leader, *alive])

    def screen(self, leader: Index, rivals: list[Index], margin: float, near: list[Index]) -> None:
        """Complete every rival that may come within `-margin` standard errors of the leader."""
        self._race(leader, rivals, margin, near, against_each_other=False)

    def _may_beat(self, rival: Index, leader: Index, margin: float) -> bool:
        """Whether the rival's mean over all folds may yet pass the leader's by the margin."""
        gain, doubt, error = self._compare(rival, leader, leader)
        return gain + doubt > margin * error

    def is_level(self, rival: Index, leader: Index) -> bool:
        """Whether the rival is behind the leader by no more than a sliver, so far."""
        gain, _, error = self._compare(rival, leader, leader)
        return rival in self._seen and gain >= -_SLIVER * error

    def best_of(self, points: list[Index]) -> Index:
        """The complete point with the highest score, and among equals the lowest loss."""

        def merit(point: Index) -> tuple[float, float]:
            scores, losses = zip(*(record[:2] for record in self._seen[point]), strict=True)
            return _defined_mean(scores), _defined_mean([-loss for loss in losses])

        return max(points, key=merit)

    def keep_only(self, points: Iterable[Index]) -> None:
        """Free the solutions of all other points. Retracing a climb leaves them alone."""
        if self._has_solved:
            wanted = {self._table.penalties(point) for point in points}
            for fold in self._folds:
                fold.kept = {at: fit for at, fit in fold.kept.items() if at in wanted}

    def _race(
        self,
        leader: Index,
        rivals: list[Index],
        margin: float,
        near: Iterable[Index],
        against_each_other: bool,
    ) -> list[Index]:
        """Give the rivals more folds until each is dropped or complete; return the latter."""
        self._starts, total = [*near, leader], len(self._folds)
        rivals = [rival for rival in rivals if rival != self._table.skipped]
        while alive := [rival for rival in rivals if self._may_beat(rival, leader, margin)]:
            if against_each_other and all(rival in self._seen for rival in alive):
                alive = self._near_the_front(alive, leader)
            fewest = min(map(self._count, alive))
            if fewest == total:
                break
            self._advance(alive, min(fewest + ceil(total / _LOOKS), total))
        self._ahead.clear()
        return alive

    def _near_the_front(self, rivals: list[Index], leader: Index) -> list[Index]:
        """The rival that is furthest ahead, and those that may yet pass it."""
        front = max(rivals, key=lambda rival: self._compare(rival, leader, leader).gain)
        against = {rival: self._compare(rival, front, leader) for rival in rivals}
        return [r for r, (gain, doubt, _) in against.items() if r == front or gain + doubt > 0]

    def _count(self, point: Index) -> int:
        return len(self._seen.get(point, ()))

    def _compare(self, rival: Index, other: Index, leader: Index) -> Comparison:
        """Compare two points on the folds that both have. The leader sets the scale."""
        theirs, ours, total = self._seen.get(rival, []), self._seen[other], len(self._folds)
        shared = min(len(theirs), len(ours))
        values = [record.score for record in self._seen[leader]]
        gains = _defined(a.score - b.score for a, b in zip(theirs, ours, strict=False))
        if gains and not any(gains):  # as when the AUC is 1 for both
            values = [record.loss for record in self._seen[leader]]
            gains = _defined(b.loss - a.loss for a, b in zip(theirs, ours, strict=False))
        values = _defined(values)
        variance = _squared_deviations(values) / max(len(values) - 1, 1)
        error = sqrt(variance / total)
        if not gains:
            undefined = shared == total and not _defined(record.score for record in theirs)
            return Comparison(-inf, 0.0, error) if undefined else Comparison(0.0, inf, error)
        prior = self._deviation(rival, other, shared)
        spread = (prior**2 * variance + _squared_deviations(gains)) / len(gains)
        # Only the folds still to come are in doubt.
        doubt = sqrt(spread * (total - shared) / (total * len(gains)))
        return Comparison(fmean(gains), doubt, error)

    def _deviation(self, rival: Index, other: Index, folds: int) -> float:
        """How much the two points' difference should vary, as a share of how much a score does.

        A score varies from fold to fold because the losses vary from row to row, and so does this.
        """
        most = _MOST_DEVIATION * (2 if _distance(rival, other) > 2 else 1)
        known = self._table.block_losses
        keys = [[(self._table.penalties(p), f) for f in range(folds)] for p in (rival, other)]
        # Ridge alone is cheap too, and is the baseline that others are measured against.
        is_ridge = not any(self._table.penalties(rival)[:2])
        if is_ridge or self._is_small or not all(key in known for key in keys[0] + keys[1]):
            return most
        theirs, ours = (np.concatenate([known[key] for key in some]) for some in keys)
        if len(ours) < _FEWEST_BLOCKS or not 0 < (spread := float(ours.std())) < inf:
            return most
        score, loss = self._seen[other][0][:2]
        least = _LEAST_DEVIATION if isclose(-score, loss, rel_tol=0.05) else _LEAST_FOR_OTHERS
        return max(min(most, float((theirs - ours).std()) / spread), least)

    def _advance(self, points: list[Index], count: int) -> None:
        """Bring each point up to its first `count` folds."""
        tasks = [(point, f) for point in points for f in range(self._count(point), count)]
        self._solve_ahead(
            tasks, spare=[(p, f) for f in range(count, len(self._folds)) for p in points]
        )
        for task in tasks:
            point, f = task
            if self._is_unsolved(task):
                is_ready = task in self._ahead
                solution, record, losses = self._ahead.pop(task) if is_ready else self._solve(task)
                penalties = self._table.penalties(point)
                self._folds[f].kept[penalties] = solution
                self._table.block_losses[penalties, f] = losses
                self._table.records[point][f], self._has_solved = record, True
                if self._workers.tick:
                    self._workers.tick(1)
            self._seen.setdefault(point, []).append(Record(*self._table.records[point][f].tolist()))
            if f == len(self._folds) - 1:
                self.completed.append(point)

    def _solve_ahead(self, tasks: list[Task], spare: list[Task]) -> None:
        """Solve the tasks in parallel. Workers that would be idle take on spare ones.

        A spare result enters the table only if the race comes to ask for it, and so the number of
        workers changes nothing but the time.
        """
        pool, size = self._workers[:2]
        if pool is not None:
            tasks, spare = (
                [task for task in some if self._is_unsolved(task) and task not in self._ahead]
                for some in (tasks, spare)
            )
            tasks += spare[: -len(tasks) % size]
            self._ahead.update(zip(tasks, pool.map(self._solve, tasks), strict=True))

    def _is_unsolved(self, task: Task) -> bool:
        return isnan(self._table.field("rank")[task[0]][task[1]])

    def _solve(self, task: Task) -> tuple[Solution, Record, np.ndarray]:
        point, fold = task[0], self._folds[task[1]]
        starts = sorted(self._starts, key=lambda start: _distance(start, point))
        kept = (fold.kept.get(self._table.penalties(start)) for start in starts)
        init, callback = next(filter(None, kept), None), self._workers.callback
        solution = fold.solve(*self._table.penalties(point), init=init, callback=callback)
        record, losses = fold.judge(solution)
        if not self._holds_folds:
            fold.release()
        return solution, record, losses


def _distance(a: Index, b: Index) -> int:
    """Steps in α and β, which decide Θ's support and rank."""
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def _defined(values: Iterable[float]) -> list[float]:
    return [value for value in values if -inf < value < inf]


def _defined_mean(values: Iterable[float]) -> float:
    return fmean([value for value in values if not isnan(value)] or [-inf])


def _squared_deviations(values: list[float]) -> float:
    mean = fmean(values or [0.0])
    return sum((value - mean) ** 2 for value in values)

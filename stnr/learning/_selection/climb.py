"""The adaptive search: which points of the grid to try, and in what order.

Over α and β the score forms a bent crest that runs from the pure lasso to the pure trace norm,
since more of one penalty makes up for less of the other. A climb steps along the axes until it is
on the crest, then along the crest, and last tries the crest's two ends, which may be hills of
their own. It starts at strong penalties, and so seldom meets the weak ones that are slow to solve.
"""

from collections.abc import Generator, Iterable, Iterator

import numpy as np

from stnr.learning._selection.elimination import Race
from stnr.learning._selection.grids import Axes, Index
from stnr.learning._selection.table import ScoreTable

# The least gain that is worth a move, in standard errors of the score.
_WORTH_MOVING = 0.02
# On a fine axis the first steps skip values, so as to change the penalty by about this factor.
_FIRST_STEP = 3.0

Part = tuple[range, range, range]  # the positions that a climb may take on each axis
Steps = Generator[Index, None, Index]  # yields each point as it is completed, and returns a summit


class Climb:
    """One adaptive search. Positions grow as the penalties weaken, and the last is usually 0."""

    def __init__(self, table: ScoreTable, race: Race, start: Index) -> None:
        self._table, self._race, self._start = table, race, start
        self._summits = [best] if (best := table.best()) else []
        self._reported = 0

    def to_best(self, part: Part) -> Iterator[Index]:
        """Tune the ridge alone, then α and β without it, and then try the three together."""
        line, plane = line_and_plane(part)
        if part in (line, plane):
            yield from self._from_start(part)
            return
        ridge = yield from self._from_start(line)
        sparse = yield from self._from_start(plane)
        leader = self._race.best_of([sparse, ridge])
        # Penalties that act together must each be weaker than the best one alone.
        blends = [
            _clipped((sparse[0] + step, sparse[1] + step, ridge[2] + 2 - step), part)
            for step in (0, 1)
        ]
        winner = self._race.run(leader, list(dict.fromkeys(blends)), _WORTH_MOVING, near=[sparse])
        yield from self._report(winner)
        if winner != leader:
            yield from self._ascend(winner, part)

    def to_simplest(self) -> Iterator[Index]:
        """Trace the strongest penalties that score within a standard error of the best."""
        table, explored = self._table, set[Index]()
        whole = whole_grid(table.axes)
        while (best := table.best()) is not None:
            close = table.within_one_error(best)
            simplest = table.least("parameters", close)
            frontier = [simplest, *_strongest(close[..., simplest[2]], simplest[2])]
            point = next((point for point in frontier if point not in explored), None)
            if point is None:
                return
            explored.add(point)
            moves = [(-1, 0, 0), (0, -1, 0), (-1, 1, 0), (1, -1, 0), (0, 0, len(whole[2]))]
            self._race.complete(best)
            self._race.screen(best, _moved(point, moves, whole), -1.0, near=[point])
            close = table.within_one_error(table.best() or best)
            yield from self._report(*(p for p in self._race.completed if close[p]))

    def _from_start(self, part: Part) -> Steps:
        start = _clipped(self._start, part)
        self._race.complete(start)
        yield from self._report(start)
        return (yield from self._ascend(start, part))

    def _ascend(self, leader: Index, part: Part) -> Steps:
        """Move while some nearby point is better; then, on fine axes, with shorter steps."""
        strides = [_first_stride(axis) for axis in self._table.axes]
        while True:
            for rivals in self._rivals(leader, strides, part):
                winner = self._race.run(leader, rivals, _WORTH_MOVING)
                yield from self._report(winner)
                if winner != leader:
                    leader = winner
                    break
            else:
                if max(strides) == 1:
                    self._summits.append(leader)
                    return leader
                strides = [(stride + 1) // 2 for stride in strides]

    def _rivals(self, leader: Index, strides: list[int], part: Part) -> Iterator[list[Index]]:
        """Yield sets of points to race against the leader, the likeliest to win first."""
        a, b, r = strides
        along_axes = [(-a, 0, 0), (0, -b, 0), (0, 0, -r), (a, 0, 0), (0, b, 0), (0, 0, r)]
        yield _moved(leader, along_axes, part)
        yield _moved(leader, [(-a, b, 0), (a, -b, 0)], part)
        far = max(map(len, part))
        ends = _moved(leader, [(0, far, 0), (-a, far, 0)], part)
        # The lasso takes ten times the steps to solve, so it is tried only if the crest is level.
        onward = _moved(leader, [(a, 0, 0), (a, -b, 0)], part)
        if any(self._race.is_level(point, leader) for point in onward):
            ends += _moved(leader, [(far, 0, 0), (far, -b, 0)], part)
        # Without any penalty a fit is slow and seldom good, so only single steps lead there.
        yield [point for point in dict.fromkeys(ends) if any(self._table.penalties(point))]

    def _report(self, *needed: Index) -> Iterator[Index]:
        """Free the solutions that will not be needed, and yield the newly completed points."""
        completed = self._race.completed
        self._race.keep_only([*needed, *self._summits, self._race.best_of(completed)])
        fresh, self._reported = completed[self._reported :], len(completed)
        yield from fresh


def whole_grid(axes: Axes) -> Part:
    return range(len(axes[0])), range(len(axes[1])), range(len(axes[2]))


def line_and_plane(part: Part) -> tuple[Part, Part]:
    """The points at which the ridge is tuned alone, and those at which α and β are."""
    alphas, betas, ridges = part
    return (alphas[-1:], betas[-1:], ridges), (alphas, betas, ridges[-1:])


def _clipped(point: Iterable[int], part: Part) -> Index:
    i, j, r = (min(max(at, side[0]), side[-1]) for at, side in zip(point, part, strict=True))
    return i, j, r


def _moved(point: Index, moves: list[Index], part: Part) -> list[Index]:
    """The distinct other points to which these moves lead, stopping at the part's sides."""
    reached = (_clipped(map(sum, zip(point, move, strict=True)), part) for move in moves)
    return [other for other in dict.fromkeys(reached) if other != point]


def _first_stride(axis: np.ndarray) -> int:
    positive = axis[axis > 0]
    if len(positive) < 2:
        return 1
    return max(
        int((len(positive) - 1) * np.log(_FIRST_STEP) / np.log(positive[0] / positive[-1])), 1
    )


def _strongest(allowed: np.ndarray, r: int) -> list[Index]:
    """The allowed points of a plane that no other matches in both α and β and passes in one."""
    stronger = allowed.cumsum(axis=0).cumsum(axis=1)
    return [(i, j, r) for i, j in np.argwhere(allowed & (stronger == 1)).tolist()]

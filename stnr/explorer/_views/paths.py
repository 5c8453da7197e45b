"""What each slider does over its whole range, with the other held where it is."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from bokeh.events import Tap

from stnr.explorer._compute.cross_validation import LARGE, WEAKEST
from stnr.explorer._compute.result import Result
from stnr.explorer._figures.path import Lines, PathFigure, coefficient_lines, singular_value_lines
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.text import defined, number
from stnr.explorer._ui.widgets import Card, box
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import REST


def path_lines(result: Result, moving: str, job: Job) -> Lines:
    """Solve along "alpha" or "beta", in percent of its maximum."""
    prepared, solution = result.prepared, result.solution
    shares = np.geomspace(1, WEAKEST, 13 if solution.theta.size > LARGE else 31)

    def solve() -> Lines:
        if moving == "alpha":
            path = prepared.problem.path(shares * prepared.limits[0], [solution.beta], **settings)
            return singular_value_lines(100 * shares, lambda at: path[at, 0])
        path = prepared.problem.path([solution.alpha], shares * prepared.limits[1], **settings)
        names = prepared.feature_names, prepared.target_names
        return coefficient_lines(100 * shares, lambda at: path[0, at], *names)

    settings: dict[str, Any] = {"tol": 1e-5, "callback": lambda *_: job.check()}
    held = solution.beta if moving == "alpha" else solution.alpha
    return prepared.cached(("path", moving, held), solve)


class PathsView(View):
    def build(self) -> Any:
        return box(
            *(self.part(_Path(self.state, moving)) for moving in ("alpha", "beta")), classes="row"
        )


class _Path(View):
    def __init__(self, state: Any, moving: str) -> None:
        super().__init__(state)
        self._moving, self._share = moving, f"{moving}_share"
        self._asked: object = None

    def build(self) -> Any:
        symbol, what = (
            ("α", "Singular values") if self._moving == "alpha" else ("β", "Coefficients")
        )
        self._figure = PathFigure(f"{symbol}, in percent of its maximum", what.lower())
        self._figure.plot.on_event(Tap, self._tap)
        self._undo.append(self._figure.close)
        title = defined(
            f"{what} along {symbol}",
            f"One line for each. A line ends at 0 where {symbol} removes it.",
        )
        self._card, self._slot = Card(title, self._figure.plot), self.slot()
        self.follow(lambda: self._figure.mark(100 * getattr(self.state, self._share)), self._share)
        self.follow(self._request, "result")
        return self._card.layout

    def _request(self) -> None:
        result = self.state.result
        symbol, held = (
            ("β", result.solution.beta) if self._moving == "alpha" else ("α", result.solution.alpha)
        )
        if self._asked != (result.prepared.setup, held):
            self._asked = result.prepared.setup, held
            self._card.describe("solving…", f"With {symbol} held at {number(held)}.")
            self._card.heading.stale = True
            work = partial(path_lines, result, self._moving)
            self._slot.submit(
                work, partial(self._show, f"With {symbol} held at {number(held)}"), delay=REST
            )

    def _show(self, held: str, lines: Lines) -> None:
        self._figure.update(lines)
        shown = (
            f"{len(lines.ys):,} of {lines.total:,}"
            if len(lines.ys) < lines.total
            else f"all {lines.total}"
        )
        caption = f"{held}. The dashed line is the slider; click to move it."
        self._card.describe(
            defined(
                shown,
                "The lines drawn: the largest, and the last to vanish.",
                f"path-{self._moving}",
            ),
            caption if lines.ys.any() else f"{held}, Θ = 0 all along. Lower that slider.",
        )
        self._card.heading.stale = False

    def _tap(self, event: Tap) -> None:
        setattr(self.state, self._share, float(f"{min(max(event.x / 100, WEAKEST), 1):.3g}"))

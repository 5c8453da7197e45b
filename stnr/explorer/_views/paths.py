"""What each slider does over its whole range, with the other held where it is."""

from __future__ import annotations

from functools import partial
from typing import Any

from bokeh.events import Tap

from stnr.explorer._compute.cross_validation import WEAKEST
from stnr.explorer._compute.paths import Lines, path_lines
from stnr.explorer._compute.prepared import Setup
from stnr.explorer._figures.path import PathFigure
from stnr.explorer._ui.text import defined, number
from stnr.explorer._ui.widgets import Card, box
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import REST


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
        self._drawn: Setup | None = None

    def build(self) -> Any:
        symbol, what = ("α", "Singular values") if self._moving == "alpha" else ("β", "Weights")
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
        setup, fit = result.prepared.setup, result.convex
        symbol, value = ("β", fit.beta) if self._moving == "alpha" else ("α", fit.alpha)
        held = f"With {symbol} held at {number(value)}"
        held += f" and ridge at {number(fit.ridge)}" if fit.ridge else ""
        held += ", before refining" if result.request.refine else ""
        if self._asked != (setup, value, fit.ridge, held):
            self._asked = setup, value, fit.ridge, held
            self._card.describe("solving…", f"{held}.")
            self._card.heading.stale = True
            work = partial(path_lines, result, self._moving)
            self._slot.submit(work, partial(self._show, setup, held), delay=REST)

    def _show(self, setup: Setup, held: str, lines: Lines) -> None:
        self._figure.update(lines, keep_scale=setup == self._drawn)
        self._drawn = setup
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

"""The α–β plane, coloured by cross-validated score, rank or sparsity."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.events import Tap

from stnr.explorer._compute.cross_validation import CvGrid, cv_grid
from stnr.explorer._compute.theory import Rule, Theory, theory
from stnr.explorer._figures.map import MapFigure, mark_key
from stnr.explorer._ui.text import defined, html, number, percent, table
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.mount import Mount
from stnr.learning import GridPoint
from stnr.learning._metrics.rank import MEANING

_POINTS = {
    "best": ("Best", "The grid point with the best cross-validated score."),
    "simplest": (
        "One standard error",
        "The model with the fewest parameters whose score is within a standard error of the best.",
    ),
}
_SHARES = {"macro_auc": "AUC", "deviance_explained": "Deviance explained"}  # the rest are errors


class MapControls(param.Parameterized):
    colour = param.Selector(objects={"Score": "score", "Rank": "rank", "Non-zeros": "density"})


class MapView(View):
    def build(self) -> Any:
        self._controls = self.state.controls("map", MapControls)
        self._figure, self._slot, self._theory_slot = MapFigure(), self.slot(), self.slot()
        self._grid: CvGrid | None = None
        self._rule: Rule | None = None
        self._figure.plot.on_event(Tap, self._tap)
        self._run_button = self.button("Stop", self._stop_or_start)
        colours = self.widget(pn.widgets.RadioButtonGroup, "colour", on=self._controls)
        title = defined("α–β map", "Every cell is a model. Held-out rows take no part in this map.")
        self._card = Card(
            title, box(colours, self._run_button, classes="toolbar"), self._figure.plot
        )
        self._card.layout.css_classes = ["card", "double"]

        self._table = Text()
        self._jumps = [
            self.button(f"Go to {label.lower()}", partial(self._jump, name))
            for name, (label, _) in _POINTS.items()
        ]
        jumps = box(*self._jumps, classes="toolbar")
        side = Card("Cross-validation's choice", self._table, jumps, classes="fit")
        self._below = Mount(self.state, None)
        layout = box(self._card.layout, box(side.layout, self.part(self._below)), classes="row")
        self.watch(self._draw, "colour", on=self._controls)
        self.watch(self._draw, "refine")
        self.watch(self._mark, "alpha_share", "beta_share")
        self.follow(self._start, "prepared", "ridge")
        return layout

    def _start(self) -> None:
        prepared = self.state.prepared
        self._slot.submit(
            partial(cv_grid, prepared, self.state.ridge),
            self._show,
            progress=self._show,
            failed=self._fail,
        )
        self._rule = None
        self._theory_slot.cancel()
        applies = VIEWS["theory"].applies(prepared)
        self._below.show("theory" if applies else "metrics")
        if applies:
            self._theory_slot.submit(partial(theory, prepared), self._show_theory)
        self._show(None)

    def _stop_or_start(self) -> None:
        if self._slot.busy:
            self._slot.cancel()
            self._draw()
        else:
            self._start()

    def _fail(self, error: Exception) -> None:
        self.state.report(error)
        self._draw()

    def _show(self, found: CvGrid | None) -> None:
        self._grid = found
        self._draw()

    def _show_theory(self, found: Theory) -> None:
        self._rule = found.rules[0]
        self._mark()

    def _draw(self) -> None:
        found, busy = self._grid, self._slot.busy
        complete = found is not None and found.best is not None
        self._run_button.param.update(label="Stop" if busy else "Start again", visible=not complete)
        for button in self._jumps:
            button.disabled = not complete
        self._table.set(_choices(found))
        if found is None:
            self._figure.update(
                (np.ones(1), np.ones(1)), np.full((1, 1), np.nan), np.zeros((1, 1), bool)
            )
            self._card.describe(caption="Cross-validating…" if busy else "Stopped.")
            return
        values, best, meaning = _colouring(found, self._controls.colour)
        meaning += " The map is of the fits before refining." if self.state.refine else ""
        self._figure.update((found.shares, found.shares), values, found.rank == 0, best=best)
        self._mark()
        status = (
            "complete" if complete else f"{found.done:.0%} {'done' if busy else 'done, stopped'}"
        )
        self._card.describe(
            defined(status, "How much of the grid has been solved.", "map-status"),
            html(
                "{} Hatched: Θ = 0. {} Click a cell to go there.",
                meaning,
                mark_key("current", "Sliders."),
            ),
        )

    def _mark(self) -> None:
        if self._grid is None:
            return
        points = {"current": (self.state.alpha_share, self.state.beta_share)}
        for name in reversed(_POINTS):
            if point := getattr(self._grid, name):
                points[name] = _shares(self._grid, point)
        self._figure.trace()
        if rule := self._rule:
            alpha_max, beta_max = self.state.prepared.limits
            part = 1 / (1 + np.geomspace(1e-6, 1e6, 200))
            self._figure.trace(rule.total * part / alpha_max, rule.total * (1 - part) / beta_max)
            if rule.guarantee:
                points["theory"] = rule.guarantee.alpha / alpha_max, rule.guarantee.beta / beta_max
        self._figure.mark(points)

    def _tap(self, event: Tap) -> None:
        if self._grid is not None:
            self._go(self._figure.shares_at(event.x, event.y))

    def _jump(self, name: str) -> None:
        if self._grid is not None and (point := getattr(self._grid, name)):
            self._go(_shares(self._grid, point))

    def _go(self, shares: tuple[float, float]) -> None:
        alpha, beta = (float(f"{share:.3g}") for share in shares)
        self.state.param.update(alpha_share=alpha, beta_share=beta)


def _shares(found: CvGrid, point: GridPoint) -> tuple[float, float]:
    return found.shares[point.position[0]], found.shares[point.position[1]]


def _colouring(found: CvGrid, colour: str) -> tuple[np.ndarray, int, str]:
    """The values, which end of them is good, and a sentence on what they are."""
    if colour == "rank":
        return found.rank, 0, "The rank of Θ, as its strong and faint singular values."
    if colour == "density":
        return 100 * found.density, 0, "Non-zero weights in Θ, in percent."
    over = f"over {found.folds} folds of the training rows; yellow is best."
    if found.scoring in _SHARES:
        return 100 * found.score, 1, f"{_SHARES[found.scoring]} in percent, {over}"
    return -found.score, -1, f"The {found.label} {over}"


def _choices(found: CvGrid | None) -> object:
    if found is None or found.best is None:
        return html('<p class="muted">The best point is marked once the map is complete.</p>')
    share, columns = _SHARES.get(found.scoring), []
    for name in _POINTS:
        point = getattr(found, name)
        at, (alpha, beta) = point.position[:2], _shares(found, point)
        values = {
            "alpha": (percent(alpha), "α, as a share of its maximum."),
            "beta": (percent(beta), "β, as a share of its maximum."),
            "score": (
                percent(point.score) if share else number(-point.score),
                "The mean over the folds.",
            ),
            "error": (
                percent(point.standard_error) if share else number(point.standard_error, 2),
                "The standard error of that mean.",
            ),
            "rank": (found.patterns(point), f"Of Θ on all training rows. {MEANING}"),
            "density": (percent(found.density[at]), "The share of Θ's weights that are not zero."),
        }
        columns.append([defined(*value, f"{name}-{key}") for key, value in values.items()])
    labels = ["α", "β", share or "Error", "±", "Rank", "Non-zero"]
    header = [defined(mark_key(name, label), meaning) for name, (label, meaning) in _POINTS.items()]
    return table(["", *header], zip(labels, *columns, strict=True))

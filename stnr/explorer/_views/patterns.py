"""Θ taken apart: choose a singular value, and see its layer, its features and its targets."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
import param
from bokeh.events import Tap

from stnr.explorer._compute.patterns import (
    MOST_PATTERNS,
    ROTATION,
    counted_patterns,
    series_positions,
)
from stnr.explorer._compute.result import Result
from stnr.explorer._figures.images import ImagesFigure
from stnr.explorer._figures.patterns import CurveFigure, StrengthsFigure, weight_bars
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._runtime.jobs import Job
from stnr.explorer._ui.text import action, defined, html, number, percent
from stnr.explorer._ui.widgets import Card, Text, box, styled
from stnr.explorer._views.base import View
from stnr.learning import Patterns
from stnr.learning._metrics.rank import MEANING, PatternCount, count_patterns

MOST_NAMES = 12
NEGLIGIBLE = 0.05
# What the numbers in a named set's targets measure.
_UNITS = {"cellcycle": "minutes since the cells were released"}


class PatternsControls(param.Parameterized):
    pattern = param.Integer(1, bounds=(1, MOST_PATTERNS))
    rotate = param.Boolean(False)


class PatternsView(View):
    def build(self) -> Any:
        self._controls = self.state.controls("patterns", PatternsControls)
        self._slot = self.slot()
        self._found: tuple[Result, PatternCount, Patterns] | None = None
        self._layer = ThetaFigure()
        title = defined("Its layer of Θ", "The strength × a feature's weight × a target's weight.")
        self._layer_card = Card(title, self._layer.plot)
        self._layer_card.layout.styles = {"min-height": "26em"}  # a phone stacks the cards
        self._features = _Side("Feature", ImagesFigure())
        self._targets = _Side("Target", CurveFigure())
        chooser = self._build_chooser()
        self.watch(self._draw, "pattern", on=self._controls)
        self.watch(self._request, "rotate", on=self._controls)
        self.follow(self._request, "result")
        sides = box(self._features.card.layout, self._targets.card.layout, classes="row")
        return box(
            box(chooser, sides, classes="stack double"), self._layer_card.layout, classes="row"
        )

    def _build_chooser(self) -> Any:
        self._strengths = StrengthsFigure()
        self._strengths.plot.on_event(Tap, self._tap)
        # Not linked to the control, which keeps its value while a slider removes that pattern.
        self._menu = styled(pn.widgets.Select, label="Pattern", options={"1": 1})
        self.watch(self._take_menu, "value", on=self._menu)
        self._switch = Text(picked=self.receiver(self._toggle_rotation))
        title = defined("Patterns", "Θ is a sum of layers, one for each singular value.")
        toolbar = box(self._menu, self._switch, classes="toolbar")
        self._card = Card(title, toolbar, self._strengths.plot)
        return self._card.layout

    @property
    def _chosen(self) -> int:
        """The pattern on show: the one asked for, or the last that there is, or 0 for none."""
        return min(self._controls.pattern, len(self._found[2])) if self._found else 0

    def _tap(self, event: Tap) -> None:
        if self._chosen and self._found:
            self._controls.pattern = int(np.clip(round(event.x), 1, len(self._found[2])))

    def _take_menu(self) -> None:
        if self._chosen and self._menu.value not in (0, self._chosen):
            self._controls.pattern = self._menu.value

    def _toggle_rotation(self, _: object) -> None:
        self._controls.rotate = not self._controls.rotate

    def _request(self) -> None:
        self._switch.set(action("Rotate into groups", "rotate", pressed=self._controls.rotate))
        self._slot.submit(
            partial(_take_apart, self.state.result, self._controls.rotate), self._show
        )

    def _show(self, found: tuple[Result, PatternCount, Patterns]) -> None:
        self._found = found
        self._draw()

    def _draw(self) -> None:
        if self._found is None:
            return
        (result, count, found), chosen = self._found, self._chosen
        options = {
            f"{i}, {'strong' if i <= count.strong else 'faint'}": i for i in found.strengths.index
        }
        self._menu.param.update(options=options or {"none": 0}, value=chosen, disabled=not chosen)
        self._strengths.update(found.strengths.to_numpy(), count.strong, chosen)
        summary = defined(html('<b class="alpha">{}</b>', count), MEANING, "patterns-count")
        self._card.describe(summary, _caption(found))
        self._draw_layer(result, found, chosen)
        self._draw_sides(result, found, chosen)

    def _draw_layer(self, result: Result, found: Patterns, chosen: int) -> None:
        prepared, theta = result.prepared, result.theta
        layer = found.layer(chosen).to_numpy() if chosen else np.zeros(theta.shape)
        # A layer is seldom exactly 0, and the palest colour would cover what it leaves alone.
        layer = np.where(np.abs(layer) < NEGLIGIBLE * np.abs(layer).max(), 0, layer)
        self._layer.update(layer, prepared.feature_names, prepared.target_names)
        if not chosen:
            self._layer_card.describe()
            return
        strength = defined(
            f"strength {number(found.strengths[chosen])}",
            "The layer's size. Without rotation it is the singular value.",
            "pattern-strength",
        )
        rotated = found.rotated and chosen <= count_patterns(theta).strong
        share = defined(
            f"{percent(found.shares[chosen])} of Θ, {'rotated' if rotated else 'not rotated'}",
            "Its part of the sum of Θ's squared weights.",
            "pattern-share",
        )
        caption = f"White is under {NEGLIGIBLE:.0%} of its largest value."
        self._layer_card.describe(strength + share, caption)

    def _draw_sides(self, result: Result, found: Patterns, chosen: int) -> None:
        prepared = result.prepared
        if not chosen:
            self._features.clear()
            self._targets.clear()
            return
        features, targets = found.leading(chosen, MOST_NAMES)
        if prepared.image_shape:
            picture = found.features[[chosen]].to_numpy()
            self._features.figure.update(picture, prepared.image_shape, [""])
            self._features.show_figure("Ink on blue pixels raises it, and on orange lowers it.")
        else:
            self._features.show_names(features, "Their weighted sum is how much a row has of it.")
        if (positions := series_positions(prepared.target_names)) is not None:
            unit = _UNITS.get(prepared.dataset.name, "")
            self._targets.figure.update(positions, found.targets[chosen], unit)
            self._targets.show_figure("A row that has much of it follows this curve.")
        else:
            self._targets.show_names(targets, "A row that has much of it moves them like this.")


class _Side:
    """A pattern's features or its targets: the leading names, or a figure of them all."""

    def __init__(self, noun: str, figure: Any) -> None:
        self._noun, self.figure, self._names = noun, figure, Text(classes="scroll")
        self.card = Card(f"Its {noun.lower()}s", self._names, figure.plot)
        self.card.layout.styles = {"min-height": "17em"}
        self._pane = self.card.layout[-1]
        self.clear()

    def show_names(self, weights: pd.Series, caption: str) -> None:
        self._names.set(weight_bars(weights, self._noun))
        self._describe(f"the leading {len(weights)}", caption, figure=False)

    def show_figure(self, caption: str) -> None:
        self._describe("all", caption, figure=True)

    def clear(self) -> None:
        self._names.set("")
        self._describe("none", "", figure=False)

    def _describe(self, summary: str, caption: str, *, figure: bool) -> None:
        self._pane.visible, self._names.visible = figure, not figure
        meaning = "The squares of all the weights add up to 1."
        self.card.describe(defined(summary, meaning, f"pattern-{self._noun.lower()}s"), caption)


def _take_apart(result: Result, rotate: bool, job: Job) -> tuple[Result, PatternCount, Patterns]:
    theta, prepared = result.theta, result.prepared
    found = counted_patterns(theta, prepared.feature_names, prepared.target_names, rotate=rotate)
    return result, count_patterns(theta), found


def _caption(found: Patterns) -> object:
    if not len(found):
        return "Θ = 0, so there is no pattern. Move a slider to the left."
    kind = "The strong ones are rotated." if found.rotated else "These are Θ's singular values."
    return html(
        "{} The black one is on show; click another.", defined(kind, ROTATION, "patterns-kind")
    )

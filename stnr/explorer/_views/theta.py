"""Θ's pattern."""

from typing import Any

import numpy as np

from stnr.explorer._compute.result import Result
from stnr.explorer._figures.scale import REFIT, HeldScale
from stnr.explorer._figures.theta import MAX_ROWS, ThetaFigure
from stnr.explorer._ui.text import action, defined, html, percent
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View

_ZOOMS = {"top": 25, "all": None}  # rows; 25 can each be named
_KEY = html(
    '<span class="swatch positive"></span> positive <span class="swatch negative"></span> '
    'negative <span class="swatch"></span> exactly 0'
)


class ThetaView(View):
    def build(self) -> Any:
        self._figure, self._scale = ThetaFigure(), HeldScale()
        title = defined("Coefficients Θ", "One weight for each feature (row) and target (column).")
        picked = self.receiver(self._pick)
        self._card = Card(title, self._figure.plot, classes="theta", picked=picked)
        self.follow(self._draw, "result")
        return self._card.layout

    def _pick(self, pick: str) -> None:
        if pick == REFIT:
            self._scale.refit()
        else:
            self._figure.zoom_to_top(_ZOOMS.get(pick))
        self._draw()

    def _draw(self) -> None:
        result = self.state.result
        theta, prepared = result.solution.theta, result.prepared
        scale = self._scale.hold(result, float(np.abs(theta).max()))
        self._figure.update(theta, prepared.feature_names, prepared.target_names, scale=scale)
        self._describe()

    def _describe(self) -> None:
        result = self.state.result
        theta = result.solution.theta
        count = np.count_nonzero(theta)
        summary = defined(
            html('<b class="beta">{}</b> non-zero', percent(count / theta.size)),
            f"{count:,} of the {theta.size:,} entries of Θ are not zero. Raising β empties more.",
            "nonzeros",
        )
        caption = html("{}<br>{} {}", _KEY, self._rows(theta), self._scale.offer())
        self._card.describe(summary, caption if count else _why_empty(result))

    def _rows(self, theta: np.ndarray) -> object:
        used = defined(
            f"{np.count_nonzero(theta.any(axis=1)):,} of {len(theta):,} features used",
            "Features whose row of Θ has an entry that is not zero.",
            "active",
        )
        if len(theta) <= MAX_ROWS:
            return used + ". Raising β empties cells."
        how = defined(
            "strongest first",
            f"Only {MAX_ROWS} rows fit, so evenly spaced ones are drawn, and the picture is as "
            "full as Θ is. Drag over rows to see those between them.",
        )
        zoom = "all" if self._figure.is_zoomed else "top"
        label = "All rows" if self._figure.is_zoomed else f"Top {_ZOOMS['top']}"
        return html("{}, {}. {}", used, how, action(label, zoom))


def _why_empty(result: Result) -> object:
    request = result.request
    if request.alpha_share >= 1 or request.beta_share >= 1:
        cause = f"{'α' if request.alpha_share >= 1 else 'β'} has reached its maximum"
    else:
        cause = "Together, α and β cost more than any weight would gain"
    return html(
        '<span class="explained" data-key="empty"><b>Θ = 0.</b> {}, so every row gets the same '
        "prediction: the training mean. Move a slider to the left.</span>",
        cause,
    )

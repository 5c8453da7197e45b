"""Θ's pattern."""

from typing import Any

import numpy as np

from stnr.explorer._compute.result import Result
from stnr.explorer._figures.theta import MAX_ROWS, ThetaFigure
from stnr.explorer._ui.text import defined, html, percent
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View

_KEY = html(
    '<span class="swatch positive"></span> positive <span class="swatch negative"></span> '
    'negative <span class="swatch"></span> exactly 0'
)


class ThetaView(View):
    def build(self) -> Any:
        self._figure = ThetaFigure()
        title = defined("Coefficients Θ", "One weight for each feature (row) and target (column).")
        self._card = Card(title, self._figure.plot, classes="theta")
        self.follow(self._update, "result")
        return self._card.layout

    def _update(self) -> None:
        result = self.state.result
        theta, prepared = result.solution.theta, result.prepared
        self._figure.update(theta, prepared.feature_names, prepared.target_names)
        count = np.count_nonzero(theta)
        summary = defined(
            html('<b class="beta">{}</b> non-zero', percent(count / theta.size)),
            f"{count:,} of the {theta.size:,} entries of Θ are not zero. Raising β empties more.",
            "nonzeros",
        )
        self._card.describe(summary, _caption(theta) if count else _why_empty(result))


def _caption(theta: np.ndarray) -> object:
    active = np.count_nonzero(theta.any(axis=1))
    used = defined(
        f"{active:,} of {len(theta):,} features used",
        "Features whose row of Θ has an entry that is not zero.",
        "active",
    )
    if len(theta) > MAX_ROWS:
        used += ", strongest first. Drag to zoom."
    else:
        used += ". Raising β empties cells."
    return html("{}<br>{}", _KEY, used)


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

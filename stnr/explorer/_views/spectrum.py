"""The singular values of Θ, and its rank."""

from typing import Any

from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._ui.text import defined, html
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View


class SpectrumView(View):
    def build(self) -> Any:
        self._figure = SpectrumFigure()
        title = defined(
            "Singular values",
            "The strengths of the independent patterns that Θ is a sum of. "
            "Their total is the trace norm.",
        )
        self._card = Card(title, self._figure.plot, classes="spectrum")
        self.follow(self._update, "result")
        return self._card.layout

    def _update(self) -> None:
        solution = self.state.result.solution
        self._figure.update(solution.singular_values)
        summary = defined(
            html('rank <b class="alpha">{}</b> of {}', solution.rank, min(solution.theta.shape)),
            "How many singular values are not zero: the patterns that the targets share.",
            "rank",
        )
        caption = "Raising α removes them. ○ is exactly 0."
        self._card.describe(summary, caption if solution.rank else "Θ = 0, so none is left.")

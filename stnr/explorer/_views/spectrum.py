"""The singular values of Θ, and how many patterns they amount to."""

from typing import Any

from stnr.explorer._compute.result import Result, once_for_all
from stnr.explorer._figures.scale import HeldScale
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._ui.text import defined, html
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View
from stnr.learning._metrics.rank import MEANING, count_patterns


class SpectrumView(View):
    def build(self) -> Any:
        self._figure, self._scale = SpectrumFigure(), HeldScale()
        title = defined(
            "Singular values",
            "The strengths of the independent patterns that Θ is a sum of. "
            "Their total is the trace norm.",
        )
        refit = self.receiver(self._refit)
        self._card = Card(title, self._figure.plot, classes="spectrum", picked=refit)
        self.follow(self._update, "result", "unfolded")
        return self._card.layout

    def _refit(self, _pick: str) -> None:
        self._scale.refit()
        self._update()

    def _update(self) -> None:
        result = self.state.result
        values, (summary, rank) = result.solution.singular_values, _rank(result)
        self._figure.update(values, scale=self._scale.hold(result, float(values.max())))
        caption = html(
            "{}○ is 0. {}", self.hint("Raising α lowers the rank. "), self._scale.offer()
        )
        self._card.describe(summary, caption if rank else "Θ = 0, so none is left.")


@once_for_all
def _rank(result: Result) -> tuple[object, int]:
    """In words, and as a number."""
    count, most = count_patterns(result.theta), len(result.solution.singular_values)
    meaning = f"Θ's rank: the patterns that the targets share, of {most} possible. {MEANING}"
    return defined(html('<b class="alpha count">{}</b>', count), meaning, "rank"), count.total

"""Θ's columns as images."""

from typing import Any

from stnr.explorer._figures.images import ImagesFigure
from stnr.explorer._ui.text import defined, html
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View


class ImagesView(View):
    def build(self) -> Any:
        self._figure = ImagesFigure()
        title = defined("Θ's columns as images", "One weight for each pixel, for each target.")
        self._card = Card(title, self._figure.plot)
        self.follow(self._update, "result")
        return self._card.layout

    def _update(self) -> None:
        prepared, solution = self.state.result.prepared, self.state.result.solution
        if prepared.image_shape:
            self._figure.update(solution.theta, prepared.image_shape, prepared.target_names)
        rank = html('rank <b class="alpha">{}</b>', solution.rank)
        caption = html(
            'Ink on <span class="swatch positive"></span> speaks for a target, on '
            '<span class="swatch negative"></span> against it, and white pixels are ignored. '
            "β whitens pixels; α makes the pictures share their shapes."
        )
        self._card.describe(
            defined(rank, "Every picture is a mixture of this many.", "images-rank"),
            caption
            if solution.rank
            else "Θ = 0, so every pixel is ignored. Move a slider to the left.",
        )

"""Θ's columns as images."""

from typing import Any

import numpy as np

from stnr.explorer._figures.images import ImagesFigure
from stnr.explorer._figures.scale import HeldScale
from stnr.explorer._ui.text import defined, html
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View
from stnr.learning._metrics.rank import MEANING, count_patterns


class ImagesView(View):
    def build(self) -> Any:
        self._figure, self._scale = ImagesFigure(), HeldScale()
        title = defined("Θ's columns as images", "One weight for each pixel, for each target.")
        self._card = Card(title, self._figure.plot, picked=self.receiver(self._refit))
        self.follow(self._update, "result")
        return self._card.layout

    def _refit(self, _pick: str) -> None:
        self._scale.refit()
        self._update()

    def _update(self) -> None:
        result = self.state.result
        prepared, theta = result.prepared, result.theta
        if prepared.image_shape:
            scale = self._scale.hold(result, float(np.abs(theta).max()))
            self._figure.update(theta, prepared.image_shape, prepared.target_names, scale=scale)
        rank = defined(
            html('<b class="alpha count">{}</b>', count_patterns(theta)),
            f"Every picture is a mixture of these patterns. {MEANING}",
            "images-rank",
        )
        caption = html(
            'Ink on <span class="swatch positive"></span> speaks for a target, on '
            '<span class="swatch negative"></span> against it, and white pixels are ignored. '
            "β whitens pixels; α makes the pictures share their shapes. {}",
            self._scale.offer(),
        )
        empty = "Θ = 0, so every pixel is ignored. Move a slider to the left."
        self._card.describe(rank, caption if theta.any() else empty)

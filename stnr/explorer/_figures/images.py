"""Each column of Θ as a picture, for data whose features are pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, HoverTool, Image, LinearColorMapper, Quad, Text

from stnr.explorer._ui import theme
from stnr.explorer._ui.text import short_names

MOST_IMAGES = 60


class ImagesFigure:
    def __init__(self) -> None:
        self._source = ColumnDataSource(_tiles(np.zeros((1, 1)), (1, 1), [""]), name="images")
        self._colours = LinearColorMapper(theme.SIGN_PALETTE, low=-1, high=1, nan_color="white")
        self.plot = plot = theme.new_plot(match_aspect=True)
        plot.axis.visible = plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0.05
        image = Image(
            image="image", x="left", y="bottom", dw=1, dh="height", color_mapper=self._colours
        )
        frame = Quad(left="left", right="right", bottom="bottom", top="top", fill_color=None)
        frame.update(line_color=theme.RULE)
        name = Text(x="left", y="top", text="name", y_offset=-3, text_color=theme.INK)
        name.update(text_font=value(theme.FONT), text_font_size="14px")
        images, *_ = (plot.add_glyph(self._source, glyph) for glyph in (image, frame, name))
        plot.add_tools(HoverTool(renderers=[images], tooltips="@name: @image"))

    def update(
        self,
        theta: np.ndarray,
        shape: tuple[int, int],
        targets: Sequence[str],
        *,
        scale: float | None = None,
    ) -> None:
        """Show the first columns. `scale` is the size of the deepest colour."""
        scale = scale or float(np.abs(theta).max()) or 1.0
        self._colours.update(low=-scale, high=scale)
        self._source.data = _tiles(theta[:, :MOST_IMAGES], shape, targets[:MOST_IMAGES])


def _tiles(theta: np.ndarray, shape: tuple[int, int], names: Sequence[str]) -> dict:
    height, across = shape[0] / shape[1], int(np.ceil(np.sqrt(2 * len(names))))
    row, column = np.divmod(np.arange(len(names)), across)
    left, top = 1.12 * column, -(height + 0.3) * row
    pictures = np.where(theta == 0, np.nan, theta).T.reshape(-1, *shape)
    return {
        "image": list(pictures[:, ::-1].astype(np.float32)),
        "name": short_names(names),
        "left": left,
        "right": left + 1,
        "top": top,
        "bottom": top - height,
        "height": np.full(len(names), height),
    }

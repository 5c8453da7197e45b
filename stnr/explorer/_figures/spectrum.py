"""Singular values as bars, with a hollow mark for each that is exactly zero."""

from __future__ import annotations

import numpy as np
from bokeh.models import (
    AdaptiveTicker,
    ColumnDataSource,
    HoverTool,
    PrintfTickFormatter,
    Range1d,
    Scatter,
    VBar,
)

from stnr.explorer._ui import theme


class SpectrumFigure:
    def __init__(self) -> None:
        self._source = ColumnDataSource(
            dict.fromkeys(("index", "value", "bar", "zero"), ()), name="spectrum"
        )
        self._x = Range1d(0.4, 1.6)
        self._y = Range1d(0, 1)
        self.plot = plot = theme.new_plot(x_range=self._x, y_range=self._y, min_border_left=48)
        bar = VBar(x="index", width=0.75, top="bar", fill_color=theme.ALPHA, line_color=theme.ALPHA)
        zero = Scatter(x="index", y="zero", size=7, fill_color="white", line_color=theme.MUTED)
        bars = plot.add_glyph(self._source, bar)
        plot.add_glyph(self._source, zero)
        plot.xaxis.ticker = AdaptiveTicker(min_interval=1, desired_num_ticks=10)
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.yaxis.formatter = PrintfTickFormatter(format="%.3g")
        plot.xgrid.visible = False
        tooltips = "singular value @index: @value{%.3g}"
        plot.add_tools(
            HoverTool(
                renderers=[bars], tooltips=tooltips, formatters={"@value": "printf"}, mode="vline"
            )
        )

    def update(self, singular_values: np.ndarray) -> None:
        """Show singular values, largest first, with exact zeros past the rank."""
        values = np.asarray(singular_values, dtype=float)
        top = float(values.max()) or 1.0
        self._y.update(start=-0.05 * top, end=1.05 * top)
        self._x.end = len(values) + 0.6
        self._source.data = {
            "index": np.arange(1.0, len(values) + 1),
            "value": values,
            "bar": np.where(values == 0, np.nan, values),  # its outline shows even the smallest
            "zero": np.where(values == 0, 0.0, np.nan),
        }

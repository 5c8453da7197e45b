"""Singular values as bars: dark if strong, pale if faint, and a hollow mark if exactly zero."""

from __future__ import annotations

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, PrintfTickFormatter, Range1d, Scatter, VBar

from stnr.explorer._ui import theme
from stnr.learning._metrics.rank import STRONG

FAINT_OPACITY = 0.35


class SpectrumFigure:
    def __init__(self) -> None:
        columns = ("index", "value", "bar", "opacity", "zero")
        self._source = ColumnDataSource(dict.fromkeys(columns, ()), name="spectrum")
        self._x = Range1d(0.4, 1.6)
        self._y = Range1d(0, 1, name="spectrum-scale")
        self.plot = plot = theme.new_plot(x_range=self._x, y_range=self._y, min_border_left=48)
        bar = VBar(x="index", width=0.7, top="bar", fill_alpha="opacity", line_alpha="opacity")
        bar.update(fill_color=theme.ALPHA, line_color=theme.ALPHA)
        self._zero = Scatter(x="index", y="zero", fill_color="white", line_color=theme.MUTED)
        bars = plot.add_glyph(self._source, bar)
        plot.add_glyph(self._source, self._zero)
        theme.whole_ticks(plot.xaxis)
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.yaxis.formatter = PrintfTickFormatter(format="%.3g")
        plot.xgrid.visible = False
        tooltips = "singular value @index: @value{%.3g}"
        plot.add_tools(
            HoverTool(
                renderers=[bars], tooltips=tooltips, formatters={"@value": "printf"}, mode="vline"
            )
        )

    def update(self, singular_values: np.ndarray, *, scale: float | None = None) -> None:
        """Show singular values, largest first. `scale` tops the axis; by default the largest."""
        values = np.asarray(singular_values, dtype=float)
        top = scale or float(values.max()) or 1.0
        self._y.update(start=-0.05 * top, end=1.05 * top)
        self._x.end = len(values) + 0.6
        self._zero.size = float(np.clip(110 / len(values), 1.5, 7))  # so that they stay apart
        columns = {
            "index": np.arange(1.0, len(values) + 1),
            "value": values,
            "bar": np.where(values == 0, np.nan, values),  # its outline shows even the smallest
            "opacity": np.where(values >= STRONG * values.max(), 1.0, FAINT_OPACITY),
            "zero": np.where(values == 0, 0.0, np.nan),
        }
        # Each column is two frames of a message, and most moves change only two of them.
        shown = {name: np.asarray(old).tobytes() for name, old in self._source.data.items()}
        if changed := {name: new for name, new in columns.items() if new.tobytes() != shown[name]}:
            self._source.data.update(changed)

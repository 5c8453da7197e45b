"""The parts of a pattern: its strength among the others, and its weights as bars or as a curve."""

from __future__ import annotations

import numpy as np
import pandas as pd
from bokeh.models import (
    ColumnDataSource,
    HoverTool,
    Line,
    PrintfTickFormatter,
    Range1d,
    Scatter,
    Span,
    VBar,
)
from markupsafe import Markup

from stnr.explorer._figures.row import signed_bar
from stnr.explorer._figures.spectrum import FAINT_OPACITY
from stnr.explorer._ui import theme
from stnr.explorer._ui.text import html, table

_WEIGHT = '<span style="white-space: nowrap">{} {}</span>'


class StrengthsFigure:
    """A bar for each pattern, numbered from 1. Faint ones are pale, and the chosen one is black."""

    def __init__(self) -> None:
        columns = ("index", "value", "opacity", "colour")
        self._source = ColumnDataSource(dict.fromkeys(columns, ()), name="strengths")
        self._x, self._y = Range1d(0.4, 1.6), Range1d(0, 1)
        self.plot = plot = theme.new_plot(x_range=self._x, y_range=self._y, min_border_left=48)
        bar = VBar(x="index", top="value", width=0.75, fill_color="colour", fill_alpha="opacity")
        bar.line_color = None
        bars = plot.add_glyph(self._source, bar)
        theme.whole_ticks(plot.xaxis)
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.yaxis.formatter = PrintfTickFormatter(format="%.3g")
        plot.xgrid.visible = False
        tips = {"tooltips": "pattern @index: @value{%.3g}", "formatters": {"@value": "printf"}}
        plot.add_tools(HoverTool(renderers=[bars], mode="vline", **tips))

    def update(self, strengths: np.ndarray, strong: int, chosen: int) -> None:
        index = np.arange(1, len(strengths) + 1)
        self._x.end = max(len(strengths), 1) + 0.6
        self._y.end = 1.05 * float(strengths.max(initial=0)) or 1.0
        self._source.data = {
            "index": index,
            "value": strengths,
            "opacity": np.where((index <= strong) | (index == chosen), 1.0, FAINT_OPACITY),
            "colour": [theme.INK if at == chosen else theme.ALPHA for at in index],
        }


class CurveFigure:
    """The weights of targets that form a series, such as one measurement over time."""

    def __init__(self) -> None:
        self._source = ColumnDataSource(dict.fromkeys(("x", "y", "name"), ()), name="curve")
        self._y = Range1d(-1, 1)
        self.plot = plot = theme.new_plot(y_range=self._y, y_axis_label="weight")
        plot.add_layout(Span(location=0, dimension="width", line_color=theme.MUTED))
        plot.add_glyph(self._source, Line(x="x", y="y", line_color=theme.ALPHA, line_width=2.5))
        dot = Scatter(x="x", y="y", size=7, fill_color=theme.ALPHA, line_color="white")
        dots = plot.add_glyph(self._source, dot)
        plot.yaxis.ticker.desired_num_ticks = 4
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@name: @y{0.00}", mode="vline"))

    def update(self, positions: np.ndarray, weights: pd.Series, unit: str = "") -> None:
        reach = 1.1 * float(weights.abs().max()) or 1.0
        self._y.update(start=-reach, end=reach)
        self.plot.xaxis.axis_label = unit or "the number in the target's name"
        self._source.data = {"x": positions, "y": weights.to_numpy(), "name": list(weights.index)}


def weight_bars(weights: pd.Series, side: str) -> Markup:
    """Names, each with a bar to the left or right of 0: a table, which can be read aloud."""
    largest = weights.abs().max()
    rows = []
    for name, weight in weights.items():
        value = f"{weight:+.2f}".replace("-", "−")
        rows.append([name, html(_WEIGHT, signed_bar(weight, largest), value)])
    return table([side, "Weight"], rows)

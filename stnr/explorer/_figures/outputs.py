"""How well single targets are predicted: ROC curves, or predictions against true values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Line, MultiLine, Range1d, Scatter, Slope

from stnr.explorer._compute.targets import Curve
from stnr.explorer._ui import theme


class OutputsFigure:
    """One target in colour, beside the diagonal and, for labels, the others in grey."""

    def __init__(self) -> None:
        self._others = ColumnDataSource({"xs": [], "ys": [], "name": []})
        self._line = ColumnDataSource({"x": [], "y": []}, name="roc")
        self._dots = ColumnDataSource({"x": [], "y": []}, name="predictions")
        self.plot = plot = theme.new_plot(x_range=Range1d(0, 1), y_range=Range1d(0, 1))
        for axis in plot.axis:
            axis.ticker.desired_num_ticks = 4
        others = plot.add_glyph(self._others, MultiLine(xs="xs", ys="ys", line_color=theme.RULE))
        plot.add_layout(
            Slope(gradient=1, y_intercept=0, line_color=theme.MUTED, line_dash="dashed")
        )
        plot.add_glyph(self._line, Line(x="x", y="y", line_color=theme.POSITIVE, line_width=3))
        dot = Scatter(
            x="x", y="y", size=5, fill_color=theme.POSITIVE, fill_alpha=0.4, line_color=None
        )
        plot.add_glyph(self._dots, dot)
        plot.add_tools(HoverTool(renderers=[others], tooltips="@name"))

    def show_curves(self, chosen: Curve, others: Sequence[Curve], names: Sequence[str]) -> None:
        self._frame("false positive rate", "true positive rate", -0.01, 1.01)
        self._others.data = {
            "xs": [c[0] for c in others],
            "ys": [c[1] for c in others],
            "name": list(names),
        }
        self._line.data, self._dots.data = {"x": chosen[0], "y": chosen[1]}, {"x": [], "y": []}

    def show_dots(self, truth: np.ndarray, predicted: np.ndarray) -> None:
        # The true values alone set the scale, so that shrinking predictions are seen to shrink.
        low, high = (truth.min(), truth.max()) if len(truth) else (0.0, 1.0)
        margin = 0.1 * (high - low) or 1.0
        self._frame("true value", "prediction", low - margin, high + margin)
        self._others.data, self._line.data = {"xs": [], "ys": [], "name": []}, {"x": [], "y": []}
        self._dots.data = {"x": truth, "y": predicted}

    def _frame(self, x: str, y: str, low: float, high: float) -> None:
        self.plot.xaxis.axis_label, self.plot.yaxis.axis_label = x, y
        for span in (self.plot.x_range, self.plot.y_range):
            span.update(start=low, end=high)

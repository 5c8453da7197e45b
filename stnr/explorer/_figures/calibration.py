"""Whether a label's predicted chances come true as often as they say."""

from __future__ import annotations

from bokeh.models import ColumnDataSource, HoverTool, Line, Range1d, Scatter, Segment, Slope

from stnr.explorer._compute.targets import Calibration
from stnr.explorer._ui import theme


class CalibrationFigure:
    """A dot with its interval for each bin of rows, beside the diagonal."""

    def __init__(self) -> None:
        columns: dict[str, list] = {name: [] for name in Calibration._fields}
        self._source = source = ColumnDataSource(columns, name="calibration")
        self.plot = plot = theme.new_plot(
            x_range=Range1d(-0.03, 1.03),
            y_range=Range1d(-0.03, 1.03),
            y_axis_label="share that have it",
        )
        for axis in plot.axis:
            axis.ticker.desired_num_ticks = 3
        diagonal = Slope(gradient=1, y_intercept=0, line_color=theme.MUTED, line_dash="dashed")
        plot.add_layout(diagonal)
        colour = {"line_color": theme.POSITIVE}
        plot.add_glyph(
            source, Segment(x0="predicted", x1="predicted", y0="low", y1="high", **colour)
        )
        plot.add_glyph(source, Line(x="predicted", y="observed", line_width=2, **colour))
        dot = Scatter(x="predicted", y="observed", size=7, fill_color=theme.POSITIVE, **colour)
        tooltips = "@rows rows: predicted @predicted{0.0%}, and @observed{0.0%} have it"
        plot.add_tools(HoverTool(renderers=[plot.add_glyph(source, dot)], tooltips=tooltips))

    def update(self, calibration: Calibration, x_label: str) -> None:
        predicted = calibration.predicted
        self.plot.xaxis.axis_label = x_label
        # A rare label's dots would be one blot in the corner of the whole square.
        highest = max(predicted.max(initial=0), calibration.high.max(initial=0))
        top = next((top for top in (0.1, 0.3) if highest <= top), 1.0)
        margin = 0.03 * top
        start, end = predicted.min(initial=0) - margin, predicted.max(initial=top) + margin
        self.plot.x_range.update(start=start, end=end)
        self.plot.y_range.update(start=-margin, end=top + margin)
        self._source.data = calibration._asdict()

"""How solvers approach the optimum: one line for each, against iterations or time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    Label,
    MultiLine,
    PrintfTickFormatter,
    Range1d,
    Scatter,
    Span,
)
from markupsafe import Markup

from stnr.explorer._compute.cold_runs import History
from stnr.explorer._compute.result import TOLERANCE
from stnr.explorer._ui import theme
from stnr.explorer._ui.text import html

MAX_POINTS = 400
SMALLEST_GAP = 1e-8  # the foot of the axis; a gap of exactly 0 has no place on a log scale
_LABELS = {"objective": "objective", "gap": "distance left (gap)"}
_DASH_ARRAYS = {"solid": "none", "dashed": "6 4", "dotted": "2 3"}
_COLUMNS = ("solver", "xs", "ys", "last_x", "last_y", "end", "colour", "dash", "width")


class ConvergenceFigure:
    """The "objective" or, on a log axis, the "gap" of each solver's history.

    The axes of steps and of the gap hold still from one update to the next, so that a harder
    problem looks harder. A line ends in a dot if it reached the optimum, and otherwise in a cross.
    """

    def __init__(self, quantity: str) -> None:
        self._quantity, is_gap = quantity, quantity == "gap"
        self._source = ColumnDataSource({name: [] for name in _COLUMNS}, name=quantity)
        self.plot = plot = theme.new_plot(
            x_range=Range1d(1, 100, syncable=False),
            y_range=Range1d(SMALLEST_GAP / 2, 100, syncable=False),
            x_axis_type="linear" if is_gap else "log",  # the objective falls in the first few steps
            y_axis_type="log" if is_gap else "linear",
            x_axis_label="iteration",
            y_axis_label=_LABELS[quantity],
            min_border_left=68,
            min_border_right=12,
        )
        plot.xaxis.ticker.desired_num_ticks = plot.yaxis.ticker.desired_num_ticks = 4
        if is_gap:
            self._mark_the_goal()
        else:
            # Bokeh spaces the ticks of a short logarithmic axis evenly, which bunches them up.
            plot.xaxis.ticker = [10.0**power for power in range(-3, 6)]
            plot.xaxis.formatter = PrintfTickFormatter(format="%g")
        line = MultiLine(
            xs="xs", ys="ys", line_color="colour", line_dash="dash", line_width="width"
        )
        end = Scatter(x="last_x", y="last_y", marker="end", size=9, line_width=2)
        end.update(fill_color="colour", line_color="colour")
        lines = plot.add_glyph(self._source, line)
        plot.add_glyph(self._source, end)
        tooltips = "@solver: $snap_y{%.6g} at $snap_x{%.4g}"
        formatters = {"$snap_x": "printf", "$snap_y": "printf"}
        plot.add_tools(HoverTool(renderers=[lines], tooltips=tooltips, formatters=formatters))

    def update(
        self,
        histories: Mapping[str, History],
        *,
        x: str = "iteration",
        bold: str | None = None,
        is_running: bool = False,
    ) -> None:
        """Show `Solution.history` by solver name, against "iteration" or "time"."""
        self.plot.xaxis.axis_label = "seconds" if x == "time" else "iteration"
        lines = _lines(histories, self._quantity, x, bold)
        if is_running:  # no cross yet for a line that may still arrive
            lines["end"] = ["dot" if end == "x" else end for end in lines["end"]]
        self._source.data = lines
        self.plot.visible = bool(histories)
        if not histories:
            return
        self._fit_x(float(max(lines["last_x"])))
        values = np.concatenate(lines["ys"])
        if np.isnan(values).all():
            return
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if self._quantity == "gap":
            self.plot.y_range.end = 10 ** max(np.ceil(np.log10(high) + 0.1), 2)
        else:
            margin = 0.08 * (high - low) or 0.01
            self.plot.y_range.update(start=low - margin, end=high + margin)

    def _fit_x(self, last: float) -> None:
        """Change the axis only when the lines overflow it, or fill very little of it."""
        span = self.plot.x_range
        end = span.end if span.end / 8 < last <= span.end / 1.02 else 1.5 * last
        span.update(start=0 if self._quantity == "gap" else 0.9, end=end)

    def _mark_the_goal(self) -> None:
        plot = self.plot
        plot.yaxis.ticker = FixedTicker(ticks=[10.0**power for power in range(-6, 13, 3)])
        plot.add_layout(Span(location=TOLERANCE, dimension="width", line_color=theme.MUTED))
        label = Label(
            x=6, x_units="screen", y=TOLERANCE, y_offset=-2, text="optimal", text_baseline="top"
        )
        label.update(text_color=theme.MUTED, text_font=theme.FONT, text_font_size="1em")
        plot.add_layout(label)


def _lines(histories: Mapping[str, History], y: str, x: str, bold: str | None) -> dict:
    floor = SMALLEST_GAP if y == "gap" else -np.inf
    first = 1 if x == "iteration" else 1e-6  # on a log axis too
    xs = [np.maximum(_thin(history[x]), first) for history in histories.values()]
    ys = [np.maximum(_thin(history[y]), floor) for history in histories.values()]
    reached = [history["gap"][-1] <= TOLERANCE for history in histories.values()]
    return {
        "solver": [theme.SOLVER_NAMES[name] for name in histories],
        "xs": xs,
        "ys": [np.where(np.isfinite(line), line, np.nan) for line in ys],
        "last_x": np.array([line[-1] for line in xs]),
        "last_y": np.array([line[-1] for line in ys]),
        "end": ["circle" if optimal else "x" for optimal in reached],
        "colour": [theme.SOLVER_COLOURS[name] for name in histories],
        "dash": [theme.SOLVER_DASHES[name] for name in histories],
        "width": [3.5 if name == bold else 2 for name in histories],
    }


def _thin(values: np.ndarray) -> np.ndarray:
    """The first points, where the curves bend, and an even spread of the rest."""
    values, half = np.asarray(values, dtype=float), MAX_POINTS // 2
    if len(values) <= MAX_POINTS:
        return values
    return values[np.r_[:half, np.linspace(half, len(values) - 1, half).astype(int)]]


def solver_key(solver: str) -> Markup:
    """A solver's name beside a sample of its line, for a legend in HTML."""
    return html(
        '<svg width="26" height="8" aria-hidden="true"><path d="M0 4h26" stroke="{}" '
        'stroke-width="3" stroke-dasharray="{}"/></svg> <b>{}</b>',
        theme.SOLVER_COLOURS[solver],
        _DASH_ARRAYS[theme.SOLVER_DASHES[solver]],
        theme.SOLVER_NAMES[solver],
    )

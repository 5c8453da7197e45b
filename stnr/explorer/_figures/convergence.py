"""How solvers approach the optimum: one line for each, against iterations or time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, MultiLine, PrintfTickFormatter, Scatter
from markupsafe import Markup

from stnr.explorer._ui import theme
from stnr.explorer._ui.text import html

MAX_POINTS = 400
SMALLEST_GAP = 1e-12  # a gap of exactly 0 has no place on a log axis
_LABELS = {"objective": "objective", "gap": "duality gap (log)"}
_DASH_ARRAYS = {"solid": "none", "dashed": "6 4", "dotted": "2 3"}

# An unseen line: without one, Bokeh warns that it cannot find a range for a log axis.
_NOTHING: dict = {"xs": [[1, 100]], "ys": [[1e-6, 1]], "last_x": [1], "last_y": [1], "width": [0]}
_NOTHING |= {"solver": [""], "colour": ["#ffffff00"], "dash": ["solid"]}

History = Mapping[str, np.ndarray]


class ConvergenceFigure:
    """The "objective" or, on a log axis, the "gap" of each solver's history."""

    def __init__(self, quantity: str) -> None:
        self._quantity = quantity
        self._source = ColumnDataSource(_NOTHING, name=quantity)
        self.plot = plot = theme.new_plot(
            x_axis_type="linear" if quantity == "gap" else "log",  # it falls in the first few steps
            y_axis_type="log" if quantity == "gap" else "linear",
            x_axis_label="iteration",
            y_axis_label=_LABELS[quantity],
            min_border_left=68,
            min_border_right=12,
        )
        plot.x_range.syncable = plot.y_range.syncable = False
        plot.xaxis.ticker.desired_num_ticks = 4
        if quantity != "gap":
            # Bokeh spaces the ticks of a short logarithmic axis evenly, which bunches them up.
            plot.xaxis.ticker = [10.0**power for power in range(-3, 6)]
            plot.y_range.default_span = 0.02
            plot.xaxis.formatter = PrintfTickFormatter(format="%g")
        line = MultiLine(
            xs="xs", ys="ys", line_color="colour", line_dash="dash", line_width="width"
        )
        end = Scatter(x="last_x", y="last_y", size=8, fill_color="colour", line_color=None)
        lines = plot.add_glyph(self._source, line)
        plot.add_glyph(self._source, end)
        plot.yaxis.ticker.desired_num_ticks = 4
        tooltips = "@solver: $snap_y{%.6g} at $snap_x{%.4g}"
        formatters = {"$snap_x": "printf", "$snap_y": "printf"}
        plot.add_tools(HoverTool(renderers=[lines], tooltips=tooltips, formatters=formatters))

    def update(
        self, histories: Mapping[str, History], *, x: str = "iteration", bold: str | None = None
    ) -> None:
        """Show `Solution.history` by solver name, against "iteration" or "time"."""
        self.plot.xaxis.axis_label = "seconds" if x == "time" else "iteration"
        self._source.data = _lines(histories, self._quantity, x, bold) if histories else _NOTHING


def _lines(histories: Mapping[str, History], y: str, x: str, bold: str | None) -> dict:
    floor = SMALLEST_GAP if y == "gap" else -np.inf
    first = 1 if x == "iteration" else 1e-6  # on a log axis too
    xs = [np.maximum(_thin(history[x]), first) for history in histories.values()]
    ys = [np.maximum(_thin(history[y]), floor) for history in histories.values()]
    return {
        "solver": [theme.SOLVER_NAMES[name] for name in histories],
        "xs": xs,
        "ys": [np.where(np.isfinite(line), line, np.nan) for line in ys],
        "last_x": np.array([line[-1] for line in xs]),
        "last_y": np.array([line[-1] for line in ys]),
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

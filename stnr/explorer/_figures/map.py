"""A value over the α–β plane: logarithmic axes, each with a band for exactly 0."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh.models import (
    BasicTicker,
    ColorBar,
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    Line,
    LinearColorMapper,
    Quad,
    Range1d,
    Scatter,
)
from bokeh.palettes import Viridis256
from markupsafe import Markup

from stnr.explorer._ui import theme
from stnr.explorer._ui.text import html, number

# Each mark's Bokeh marker, size, fill, and the same shape as a character for a key.
MARKS = {
    "current": ("circle", 24, "#ffffff00", "◯"),
    "best": ("star", 20, "white", "★"),
    "simplest": ("diamond", 17, "white", "◆"),
    "theory": ("triangle", 15, "#ff9f6b", "▲"),
}
_CELLS = ("left", "right", "bottom", "top", "value", "alpha", "beta", "label")
_EMPTY = "#e4e8ec"


class _Axis:
    """Places the values of one penalty, as shares of its maximum, on a linear axis."""

    def __init__(self, shares: np.ndarray) -> None:
        self.shares = shares
        logs = np.log10(np.unique(shares[shares > 0])) if shares.any() else np.zeros(1)
        step = float(np.diff(logs).mean()) if len(logs) > 1 else 1.0
        self._logs = logs
        self._edges = np.r_[logs[0] - step / 2, (logs[1:] + logs[:-1]) / 2, logs[-1] + step / 2]
        self._zero, self._half = logs[0] - 1.15 * step, step / 2
        self.span = self._edges[0] if shares.all() else self._zero - self._half, self._edges[-1]

    def place(self, share: float) -> float:
        if share <= 0:
            return self._zero
        return float(np.clip(np.log10(share), self._edges[0], self._edges[-1]))

    def cell(self, share: float) -> tuple[float, float]:
        if share <= 0:
            return self._zero - self._half, self._zero + self._half
        at = int(np.abs(self._logs - np.log10(share)).argmin())
        return self._edges[at], self._edges[at + 1]

    def nearest(self, position: float) -> float:
        return float(min(self.shares, key=lambda share: abs(self.place(share) - position)))

    def ticks(self) -> dict[float, str]:
        powers = range(int(np.ceil(self._edges[0])), int(np.floor(self._edges[-1])) + 1)
        ticks = {float(p): f"{100 * 10.0**p:g}%" for p in powers}
        ticks = ticks or {float(p): f"{100 * 10**p:.2g}%" for p in self._logs}
        return ticks if self.shares.all() else {round(self._zero, 6): "0"} | ticks


class MapFigure:
    """α runs across and β up. Cells where Θ = 0 are hatched, and unsolved ones are left out."""

    def __init__(self) -> None:
        self._cells = ColumnDataSource({name: [] for name in _CELLS}, name="map")
        self._empty = ColumnDataSource({name: [] for name in _CELLS}, name="map-empty")
        self._marks = ColumnDataSource(_mark_columns({}), name="map-marks")
        self._curve = ColumnDataSource({"x": [], "y": []}, name="map-curve")
        self._colours = LinearColorMapper(Viridis256, low=0, high=1, nan_color="white")
        self._axes = _Axis(np.ones(1)), _Axis(np.ones(1))
        self.plot = plot = theme.new_plot(
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
            x_axis_label="α, as a share of its maximum",
            y_axis_label="β, as a share of its maximum",
            name="map-plot",
        )
        plot.grid.visible = False
        sides = {name: name for name in _CELLS[:4]}
        fill = {"field": "value", "transform": self._colours}
        hatched = Quad(**sides, fill_color=_EMPTY, line_color=None, hatch_pattern="/")
        hatched.update(hatch_color=theme.RULE)
        cells = [
            plot.add_glyph(self._cells, Quad(**sides, fill_color=fill, line_color=fill)),
            plot.add_glyph(self._empty, hatched),
        ]
        for colour, width in ((theme.INK, 5), (MARKS["theory"][2], 3)):
            plot.add_glyph(self._curve, Line(x="x", y="y", line_color=colour, line_width=width))
        for colour, width in (("white", 5), (theme.INK, 2)):
            mark = Scatter(x="x", y="y", marker="marker", size="size", fill_color="fill")
            mark.update(line_color=colour, line_width=width)
            plot.add_glyph(self._marks, mark)
        plot.add_tools(HoverTool(renderers=cells, tooltips="α @alpha, β @beta: @label"))
        bar = ColorBar(
            color_mapper=self._colours, ticker=BasicTicker(desired_num_ticks=5), width=10
        )
        bar.update(major_label_text_color=theme.MUTED, major_label_text_font=theme.FONT)
        bar.update(major_label_text_font_size="1em", major_tick_line_color=None)
        plot.add_layout(bar, "right")

    def update(
        self,
        shares: tuple[np.ndarray, np.ndarray],
        values: np.ndarray,
        empty: np.ndarray,
        *,
        best: int = 0,
    ) -> None:
        """Show a grid. `best` is 1 or −1 for a score whose high or low end deserves the colours."""
        self._axes = _Axis(shares[0]), _Axis(shares[1])
        spans, rulers = (self.plot.x_range, self.plot.y_range), (self.plot.xaxis, self.plot.yaxis)
        for axis, span, ruler in zip(self._axes, spans, rulers, strict=True):
            if (span.start, span.end) != axis.span:
                span.update(start=axis.span[0], end=axis.span[1])
                ruler.ticker = FixedTicker(ticks=list(axis.ticks()))
                ruler.major_label_overrides = axis.ticks()
        shown = np.isfinite(values) & ~empty
        if shown.any():
            low, high = np.quantile(values[shown], [0.15 * (best > 0), 1 - 0.15 * (best < 0)])
            palette = Viridis256[:: -1 if best < 0 else 1]
            self._colours.update(low=low, high=high if high > low else low + 1, palette=palette)
        self._cells.data = self._columns(shown, values, None)
        self._empty.data = self._columns(empty, values, "Θ = 0")

    def mark(self, points: Mapping[str, tuple[float, float]]) -> None:
        """Put each of the `MARKS` named at its shares of α and β."""
        x, y = self._axes
        self._marks.data = _mark_columns(
            {n: (x.place(a), y.place(b)) for n, (a, b) in points.items()}
        )

    def trace(self, alphas: Sequence[float] = (), betas: Sequence[float] = ()) -> None:
        """Draw the part of a curve through these shares that lies on the logarithmic axes."""
        low = [10 ** axis.place(1e-300) for axis in self._axes]
        inside = [(a, b) for a, b in zip(alphas, betas, strict=True) if a >= low[0] and b >= low[1]]
        x, y = np.log10(np.reshape(inside, (-1, 2))).T
        self._curve.data = {"x": x, "y": y}

    def shares_at(self, x: float, y: float) -> tuple[float, float]:
        """The grid point nearest to a position on the plot."""
        return self._axes[0].nearest(x), self._axes[1].nearest(y)

    def _columns(self, chosen: np.ndarray, values: np.ndarray, label: str | None) -> dict:
        (x, y), rows = self._axes, []
        for i, j in np.argwhere(chosen):
            a, b, value = x.shares[i], y.shares[j], np.nan_to_num(values[i, j])
            texts = f"{100 * a:.3g}%", f"{100 * b:.3g}%", label or number(value, 4)
            rows.append((*x.cell(a), *y.cell(b), value, *texts))
        return {name: [row[at] for row in rows] for at, name in enumerate(_CELLS)}


def _mark_columns(points: Mapping[str, tuple[float, float]]) -> dict:
    rows = [(*place, *MARKS[name][:3], name) for name, place in points.items()]
    names = ("x", "y", "marker", "size", "fill", "name")
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def mark_key(name: str, label: object) -> Markup:
    """A mark's shape beside its meaning, for a key in HTML."""
    return html('<span aria-hidden="true">{}</span>&nbsp;{}', MARKS[name][3], label)

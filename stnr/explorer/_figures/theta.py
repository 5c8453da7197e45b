"""Θ as a picture: sign by hue, size by depth, and exact zeros left white."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from bokeh.events import RangesUpdate, Reset
from bokeh.models import (
    AdaptiveTicker,
    BasicTicker,
    BoxZoomTool,
    ColorBar,
    ColumnDataSource,
    CustomJSHover,
    CustomJSTickFormatter,
    HoverTool,
    Image,
    Label,
    LinearColorMapper,
    NoOverlap,
    PrintfTickFormatter,
    Range1d,
    ResetTool,
)

from stnr.explorer._ui import theme

MAX_ROWS = 300  # about one pixel each on the smallest screen

# Names reach the canvas through scripts: as axis labels, Bokeh would read $$…$$ in them as TeX.
_TICK = """
const name = names.data.name[tick] ?? ""
return name.length > 12 ? name.slice(0, 11) + "…" : name
"""
_ROW_AT = """
const {start, name} = rows.data
const nameAt = (y) => name[start.findLastIndex((first) => first <= Math.round(y))] ?? ""
"""
_ROW_TICK = f"""{_ROW_AT}
const label = nameAt(tick).split(" (largest of ")[0]
return label.length > 12 ? label.slice(0, 11) + "…" : label
"""


class ThetaFigure:
    """The h × k matrix, with features down and targets across.

    Past `MAX_ROWS` rows it shows the active rows, strongest first, and pools neighbours into
    their largest entry. Zooming in pools again from the rows in sight, down to single rows.
    """

    def __init__(self) -> None:
        self._source = ColumnDataSource({"image": [], "y": [], "dw": [], "dh": []}, name="theta")
        self._rows = ColumnDataSource({"start": [], "name": []})
        self._columns = ColumnDataSource({"name": []})
        self._colours = LinearColorMapper(theme.SIGN_PALETTE, low=-1, high=1, nan_color="white")
        self._theta, self._order = np.zeros((0, 0)), np.arange(0)
        self._features: Sequence[str] = ()
        self._window: tuple[int, int] | None = None
        self._x, self._y = Range1d(-0.5, 0.5), Range1d(0.5, -0.5)
        self.plot = theme.new_plot(x_range=self._x, y_range=self._y, name="theta-plot")
        image = Image(image="image", x=-0.5, y="y", dw="dw", dh="dh", color_mapper=self._colours)
        self.plot.add_glyph(self._source, image)
        self._empty = Label(
            text="Θ = 0",
            text_align="center",
            text_baseline="middle",
            text_color=theme.MUTED,
            text_font=theme.FONT,
            text_font_size="28px",
            visible=False,
            x=0,
            y=0,
        )
        self.plot.add_layout(self._empty)
        self._decorate()
        self._add_tools()

    def update(
        self,
        theta: np.ndarray,
        features: Sequence[str],
        targets: Sequence[str],
        *,
        scale: float | None = None,
    ) -> None:
        """Show a matrix. `scale` is the size of the deepest colour; by default its largest."""
        if theta.shape != self._theta.shape:
            self._window = None
            _span(self._x, -0.5, theta.shape[1] - 0.5)
        self._theta, self._features, self._order = theta, features, row_order(theta)
        if list(targets) != self._columns.data["name"]:
            self._columns.data = {"name": list(targets)}
        scale = scale or float(np.abs(theta).max()) or 1.0
        self._colours.update(low=-scale, high=scale)
        if self._window is None or self._window[0] >= len(self._order):
            self._window = None
            _span(self._y, len(self._order) - 0.5, -0.5)
        self._empty.visible = not theta.any()
        if self._empty.visible:
            self._empty.update(x=(theta.shape[1] - 1) / 2, y=(len(self._order) - 1) / 2)
        self._draw()

    def _draw(self) -> None:
        first, last = self._window or (0, len(self._order))
        rows = self._order[first:last]
        image, starts = pool(self._theta[rows], MAX_ROWS)
        self._source.data = {
            "image": [np.where(image == 0, np.nan, image).astype(np.float32)],
            "y": [first - 0.5],
            "dw": [image.shape[1]],
            "dh": [len(rows)],
        }
        names = [
            self._features[rows[start]] + (f" (largest of {size} rows)" if size > 1 else "")
            for start, size in zip(starts, np.diff(starts, append=len(rows)), strict=True)
        ]
        labels = {"start": (first + starts).tolist(), "name": names}
        if labels != self._rows.data:
            self._rows.data = labels

    def _zoom(self, event: RangesUpdate | Reset) -> None:
        count = len(self._order)
        low, high = 0, count
        if isinstance(event, RangesUpdate) and event.y0 is not None and event.y1 is not None:
            top, bottom = sorted((event.y0, event.y1))
            low = int(np.clip(np.floor(top + 0.5), 0, count - 1))
            high = int(np.clip(np.ceil(bottom + 0.5), low + 1, count))
        window = None if (low, high) == (0, count) else (low, high)
        if count and window != self._window:
            self._window = window
            self._draw()

    def _decorate(self) -> None:
        plot = self.plot
        plot.update(outline_line_color=theme.RULE, toolbar_location="right", min_border_top=4)
        plot.grid.visible = False
        plot.xaxis.update(
            ticker=AdaptiveTicker(min_interval=1, desired_num_ticks=24, num_minor_ticks=0),
            formatter=CustomJSTickFormatter(args={"names": self._columns}, code=_TICK),
            major_label_orientation=np.pi / 2,
            major_label_policy=NoOverlap(min_distance=1),
        )
        plot.yaxis.update(
            ticker=AdaptiveTicker(min_interval=1, desired_num_ticks=12, num_minor_ticks=0),
            formatter=CustomJSTickFormatter(args={"rows": self._rows}, code=_ROW_TICK),
        )
        bar = ColorBar(
            color_mapper=self._colours,
            ticker=BasicTicker(desired_num_ticks=4),
            formatter=PrintfTickFormatter(format="%.2g"),
            height=8,
            padding=4,
            major_tick_line_color=None,
            major_label_text_color=theme.MUTED,
            major_label_text_font=theme.FONT,
            major_label_text_font_size="1em",
        )
        plot.add_layout(bar, "below")

    def _add_tools(self) -> None:
        row = CustomJSHover(args={"rows": self._rows}, code=f"{_ROW_AT} return nameAt(value)")
        column = CustomJSHover(
            args={"names": self._columns}, code='return names.data.name[Math.round(value)] ?? ""'
        )
        entry = CustomJSHover(code='return isNaN(value) ? "exactly 0" : value.toPrecision(3)')
        hover = HoverTool(
            tooltips=[("feature", "$y{name}"), ("target", "$x{name}"), ("Θ", "@image{entry}")],
            formatters={"$y": row, "$x": column, "@image": entry},
            visible=False,
        )
        zoom = BoxZoomTool(dimensions="height", description="Drag over rows to zoom in")
        self.plot.add_tools(hover, zoom, ResetTool(description="Show all rows"))
        self.plot.on_event(RangesUpdate, self._zoom)
        self.plot.on_event(Reset, self._zoom)


def _span(axis: Range1d, start: float, end: float) -> None:
    axis.update(start=start, end=end, reset_start=start, reset_end=end)


def row_order(theta: np.ndarray) -> np.ndarray:
    """The rows to show: all in their own order, or for a tall Θ the active ones by strength."""
    if len(theta) <= MAX_ROWS:
        return np.arange(len(theta))
    strength = np.abs(theta).max(axis=1)
    active = int(np.count_nonzero(strength))
    # A margin of zero rows shows where the active ones end.
    return np.argsort(-strength, kind="stable")[: active + max(active // 10, 5)]


def pool(matrix: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge neighbouring rows into their entry of largest size; also return where each starts."""
    starts = np.linspace(0, len(matrix), min(most, len(matrix)), endpoint=False).astype(int)
    if len(matrix) <= most:
        return matrix, np.arange(len(matrix))
    high, low = np.maximum.reduceat(matrix, starts), np.minimum.reduceat(matrix, starts)
    return np.where(high >= -low, high, low), starts

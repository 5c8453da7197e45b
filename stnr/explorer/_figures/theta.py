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
from stnr.explorer._ui.text import short_names

MAX_ROWS = 300  # about one pixel each on the smallest screen

# Names reach the canvas through scripts: as axis labels, Bokeh would read $$…$$ in them as TeX.
_COLUMN_TICK = 'return names.data.short[tick] ?? ""'
_ROW_AT = """
const placeOf = (y) => rows.data.start.findLastIndex((first) => first <= Math.round(y))
"""
_ROW_TICK = _ROW_AT + 'return rows.data.short[placeOf(tick)] ?? ""'
_ROW_NAME = _ROW_AT + 'return rows.data.name[placeOf(value)] ?? ""'
_NAME_LENGTH = 13
_VEIL = ["#d5dae0"]


class ThetaFigure:
    """The h × k matrix, with features down and targets across.

    Past `MAX_ROWS` rows it sorts them, strongest first, and draws an evenly spaced sample. So the
    picture is as full as Θ is, which it would not be if neighbours were merged. Zooming in samples
    again from the rows in sight, down to every one.
    """

    def __init__(self) -> None:
        self._source = ColumnDataSource({"image": [], "y": [], "dw": [], "dh": []}, name="theta")
        self._rows = ColumnDataSource({"start": [], "name": [], "short": []}, name="theta-rows")
        self._columns = ColumnDataSource({"name": [], "short": []})
        self._colours = LinearColorMapper(
            theme.SIGN_PALETTE, low=-1, high=1, nan_color="white", name="theta-scale"
        )
        self._theta, self._order = np.zeros((0, 0)), np.arange(0)
        self._features: Sequence[str] = ()
        self._faded: np.ndarray | None = None
        self._veil: ColumnDataSource | None = None
        self._window: tuple[int, int] | None = None
        self._x, self._y = Range1d(-0.5, 0.5), Range1d(0.5, -0.5)
        self.plot = theme.new_plot(x_range=self._x, y_range=self._y, name="theta-plot")
        self._image = self.plot.add_glyph(self._source, _image(self._colours))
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
        faded: np.ndarray | None = None,
    ) -> None:
        """Show a matrix. `scale` is the size of the deepest colour; by default its largest.

        Entries that are not zero are drawn grey where the boolean matrix `faded` is true.
        """
        if theta.shape != self._theta.shape:
            self._window = None
            _span(self._x, -0.5, theta.shape[1] - 0.5)
            _span(self._y, len(theta) - 0.5, -0.5)
            self._offer_zoom(len(theta) > MAX_ROWS)
        self._theta, self._features, self._order = theta, features, row_order(theta)
        self._faded = faded
        if list(targets) != self._columns.data["name"]:
            self._columns.data = {
                "name": list(targets),
                "short": short_names(targets, _NAME_LENGTH),
            }
        scale = scale or float(np.abs(theta).max()) or 1.0
        self._colours.update(low=-scale, high=scale)
        self._empty.visible = not theta.any()
        if self._empty.visible:
            self._empty.update(x=(theta.shape[1] - 1) / 2, y=(len(self._order) - 1) / 2)
        self._draw()

    def zoom_to_top(self, count: int | None) -> None:
        """Zoom in to the first so many rows, or with None out to all of them."""
        count = min(count or len(self._order), len(self._order))
        self._window = None if count == len(self._order) else (0, count)
        self._y.update(start=count - 0.5, end=-0.5)
        self._draw()

    @property
    def is_zoomed(self) -> bool:
        return self._window is not None

    def _draw(self) -> None:
        first, last = self._window or (0, len(self._order))
        starts = first + sample(last - first, MAX_ROWS)
        rows = self._order[starts]
        image = np.where(self._theta[rows] == 0, np.nan, self._theta[rows]).astype(np.float32)
        place = {"y": [first - 0.5], "dw": [image.shape[1]], "dh": [last - first]}
        self._source.data = {"image": [image], **place}
        if self._faded is not None:
            grey = np.where(self._faded[rows], 0 * image, np.nan)
            self._veil_source().data = {"image": [grey], **place}
        elif self._veil is not None:
            self._veil.data = dict.fromkeys(self._veil.data, ())
        labels = {"start": starts.tolist(), "name": [self._features[row] for row in rows]}
        if any(labels[key] != self._rows.data[key] for key in labels):
            self._rows.data = labels | {"short": short_names(labels["name"], _NAME_LENGTH)}

    def _veil_source(self) -> ColumnDataSource:
        """The grey layer over faded entries, made only when it is first needed."""
        if self._veil is None:
            self._veil = ColumnDataSource(dict.fromkeys(self._source.data, ()), name="theta-faded")
            grey = LinearColorMapper(_VEIL, low=-1, high=1, nan_color=(0, 0, 0, 0))
            self.plot.add_glyph(self._veil, _image(grey))
        return self._veil

    def _offer_zoom(self, offered: bool) -> None:
        """Where every row shows anyway, a finger that drags should scroll the page."""
        for tool in self._zoom_tools:
            tool.visible = offered
        self.plot.toolbar.active_drag = self._zoom_tools[0] if offered else None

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
        plot.update(outline_line_color=theme.RULE, min_border_top=4, min_border_right=12)
        plot.toolbar_location = "right"
        plot.grid.visible = False
        plot.xaxis.update(
            ticker=AdaptiveTicker(min_interval=1, desired_num_ticks=24, num_minor_ticks=0),
            formatter=CustomJSTickFormatter(args={"names": self._columns}, code=_COLUMN_TICK),
            major_label_orientation=np.pi / 2,
            major_label_policy=NoOverlap(min_distance=1),
        )
        plot.yaxis.update(
            ticker=AdaptiveTicker(min_interval=1, desired_num_ticks=25, num_minor_ticks=0),
            formatter=CustomJSTickFormatter(args={"rows": self._rows}, code=_ROW_TICK),
            major_label_policy=NoOverlap(min_distance=2),
        )
        bar = ColorBar(
            color_mapper=self._colours,
            ticker=BasicTicker(desired_num_ticks=3),
            major_label_policy=NoOverlap(min_distance=8),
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
        row = CustomJSHover(args={"rows": self._rows}, code=_ROW_NAME)
        column = CustomJSHover(
            args={"names": self._columns}, code='return names.data.name[Math.round(value)] ?? ""'
        )
        entry = CustomJSHover(code='return isNaN(value) ? "exactly 0" : value.toPrecision(3)')
        hover = HoverTool(
            renderers=[self._image],
            tooltips=[("feature", "$y{name}"), ("target", "$x{name}"), ("Θ", "@image{entry}")],
            formatters={"$y": row, "$x": column, "@image": entry},
            visible=False,
        )
        zoom = BoxZoomTool(dimensions="height", description="Drag over rows to zoom in")
        self._zoom_tools = zoom, ResetTool(description="Show all rows")
        self.plot.add_tools(hover, *self._zoom_tools)
        self.plot.on_event(RangesUpdate, self._zoom)
        self.plot.on_event(Reset, self._zoom)


def _image(colours: LinearColorMapper) -> Image:
    return Image(image="image", x=-0.5, y="y", dw="dw", dh="dh", color_mapper=colours)


def _span(axis: Range1d, start: float, end: float) -> None:
    axis.update(start=start, end=end, reset_start=start, reset_end=end)


def row_order(theta: np.ndarray) -> np.ndarray:
    """The rows from the top down: in their own order, or for a tall Θ the strongest first."""
    if len(theta) <= MAX_ROWS:
        return np.arange(len(theta))
    return np.argsort(-np.abs(theta).max(axis=1), kind="stable")


def sample(count: int, most: int) -> np.ndarray:
    """At most so many evenly spaced places among `count`, beginning with the first."""
    return np.linspace(0, count, min(most, count), endpoint=False).astype(int)

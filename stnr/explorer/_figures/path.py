"""Singular values along α, or coefficients along β: one line for each."""

from __future__ import annotations

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool, Span
from holoviews.plotting.bokeh import BokehRenderer

from stnr.explorer._compute.paths import Lines
from stnr.explorer._ui import theme


class PathFigure:
    """Lines against a logarithmic penalty, with a rule at its current value."""

    def __init__(self, x_label: str, y_label: str) -> None:
        self._labels = x_label, y_label
        self._span = 0.0, 0.0
        self._pipe = hv.streams.Pipe(data=None)
        self._view = BokehRenderer.instance().get_plot(
            hv.DynamicMap(self._draw, streams=[self._pipe])
        )
        self.plot = plot = self._view.state
        plot.update(toolbar_location=None, output_backend="canvas", title=None, syncable=False)
        plot.update(sizing_mode="stretch_both", width=None, height=None)
        self._rule = Span(location=1, dimension="height", line_color=theme.INK, line_dash="dashed")
        self._rule.update(line_width=2, visible=False)
        plot.add_layout(self._rule)

    def update(self, lines: Lines, *, keep_scale: bool = False) -> None:
        """Show the lines. With `keep_scale` the axis only ever widens, so that they can shrink."""
        low, high = self._span if keep_scale else (0.0, 0.0)
        self._span = min(low, lines.ys.min()), max(high, lines.ys.max())
        self._pipe.send(lines)
        # Bokeh spaces the ticks of a short logarithmic axis evenly, which bunches them up.
        low, high = np.log10([lines.x.min(), lines.x.max()])
        decades = 10.0 ** np.arange(np.floor(low), high + 1)
        self.plot.xaxis.ticker = (
            np.outer(decades, [1, 3] if high - low < 4 else [1]).ravel().tolist()
        )

    def mark(self, x: float) -> None:
        self._rule.update(location=x or 1, visible=x > 0)

    def close(self) -> None:
        self._view.cleanup()

    def _draw(self, data: Lines | None) -> Any:
        data = data or Lines(np.array([1e-3, 1]), np.zeros((1, 2)), [""], False, 0)
        paths = [
            {"x": data.x, "y": y, "name": name, "colour": _colour(y, data.signed)}
            for y, name in zip(data.ys, data.names, strict=True)
        ]
        low, high = self._span
        margin = 0.05 * (high - low) or 1.0
        return hv.Contours(paths, vdims=["name", "colour"]).opts(
            backend="bokeh",
            color="colour",
            line_width=1.8,
            alpha=0.75,
            logx=True,
            framewise=True,
            shared_axes=False,
            show_grid=True,
            show_legend=False,
            padding=0,
            ylim=(low - margin, high + margin),
            responsive=True,
            xlabel=self._labels[0],
            ylabel=self._labels[1],
            xformatter="%.3g",
            default_tools=[],
            tools=[HoverTool(tooltips="@name")],
            hooks=[lambda plot, _: theme.style(plot.state)],
        )


def _colour(line: np.ndarray, signed: bool) -> str:
    if not signed:
        return theme.ALPHA
    return theme.POSITIVE if line.sum() >= 0 else theme.NEGATIVE

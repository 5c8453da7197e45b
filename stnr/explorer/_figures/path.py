"""Singular values along α, or coefficients along β: one line for each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool, Span
from holoviews.plotting.bokeh import BokehRenderer

from stnr.explorer._ui import theme
from stnr.solver import Solution

MOST_LINES = 60

# Gives the solution at each position along the path. They are not all held at once.
Solutions = Callable[[int], Solution]


@dataclass(frozen=True)
class Lines:
    x: np.ndarray
    ys: np.ndarray  # one row for each line
    names: list[str]
    colours: list[str]
    total: int  # how many lines there would be without MOST_LINES


def singular_value_lines(x: np.ndarray, solutions: Solutions) -> Lines:
    ys = np.array([solutions(at).singular_values for at in range(len(x))]).T
    names = [f"singular value {index + 1}" for index in range(min(len(ys), MOST_LINES))]
    return Lines(x, ys[:MOST_LINES], names, [theme.ALPHA] * len(names), len(ys))


def coefficient_lines(
    x: np.ndarray, solutions: Solutions, features: Sequence[str], targets: Sequence[str]
) -> Lines:
    """Follow the entries of Θ that grow largest, and those that are the last to vanish."""
    size, lifetime = np.zeros((2, len(features) * len(targets)))
    for at in range(len(x)):
        entries = np.abs(solutions(at).theta.ravel())
        size, lifetime = np.maximum(size, entries), lifetime + (entries > 0)
    longest = np.lexsort((-size, -lifetime))[: MOST_LINES // 2]
    largest = np.argsort(-size)[:MOST_LINES]
    chosen = np.array(list(dict.fromkeys([*longest, *largest]))[:MOST_LINES])
    ys = np.array([solutions(at).theta.ravel()[chosen] for at in range(len(x))]).T
    names = [f"{features[at // len(targets)]} → {targets[at % len(targets)]}" for at in chosen]
    colours = [theme.POSITIVE if line.sum() >= 0 else theme.NEGATIVE for line in ys]
    return Lines(x, ys, names, colours, len(size))


class PathFigure:
    """Lines against a logarithmic penalty, with a rule at its current value."""

    def __init__(self, x_label: str, y_label: str) -> None:
        self._labels = x_label, y_label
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

    def update(self, lines: Lines) -> None:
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
        data = data or Lines(np.array([1e-3, 1]), np.zeros((1, 2)), [""], [theme.GRID], 0)
        lines = zip(data.ys, data.names, data.colours, strict=True)
        paths = [{"x": data.x, "y": y, "name": name, "colour": colour} for y, name, colour in lines]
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
            padding=(0, 0.05),
            responsive=True,
            xlabel=self._labels[0],
            ylabel=self._labels[1],
            xformatter="%.3g",
            default_tools=[],
            tools=[HoverTool(tooltips="@name")],
            hooks=[lambda plot, _: theme.style(plot.state)],
        )

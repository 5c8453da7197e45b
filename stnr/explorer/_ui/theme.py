"""The colours and the look that every figure shares.

Hues come from Okabe and Ito's set for colour-blind readers, and none carries a meaning alone:
sign has lightness against white zeros, and each solver has its own dash.
"""

from __future__ import annotations

from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from bokeh.models import AdaptiveTicker, NoOverlap, Plot
from bokeh.plotting import figure

INK = "#1b2733"
MUTED = "#55626f"
RULE = "#c9d0d7"
GRID = "#edf0f3"
POSITIVE = "#0072b2"
NEGATIVE = "#d55e00"
ALPHA = "#7a3e9d"  # α, the trace norm, singular values and rank
BETA = "#00795a"  # β, the ℓ1 norm and sparsity
FONT = '-apple-system, "Segoe UI", Roboto, Arial, sans-serif'

SOLVER_NAMES = {"ag": "AG", "admm2": "ADMM2", "admm1": "ADMM1"}
SOLVER_COLOURS = {"ag": POSITIVE, "admm2": NEGATIVE, "admm1": INK}
SOLVER_DASHES = {"ag": "solid", "admm2": "dashed", "admm1": "dotted"}


def _ramp(*stops: tuple[int, int, int]) -> list[str]:
    # The square root spreads the many small coefficients over more of the ramp.
    at = np.sqrt(np.linspace(0, 1, 128))
    channels = [np.interp(at, np.linspace(0, 1, len(stops)), c) for c in zip(*stops, strict=True)]
    return ["#{:02x}{:02x}{:02x}".format(*rgb) for rgb in np.array(channels, dtype=int).T]


# From most negative to most positive. It skips white, which is kept for exact zeros.
SIGN_PALETTE = (
    *reversed(_ramp((253, 214, 170), (236, 128, 40), (140, 48, 0))),
    *_ramp((186, 219, 243), (58, 146, 204), (4, 56, 112)),
)


@cache
def asset(name: str) -> str:
    """The text of a stylesheet or script that ships with the package."""
    return resources.files("stnr.explorer").joinpath("assets", name).read_text(encoding="utf-8")


def new_plot(**options: Any) -> figure:
    """A styled Bokeh figure that fills its card. Options are those of `bokeh.plotting.figure`."""
    defaults = {"tools": "", "title": None, "toolbar_location": None, "sizing_mode": "stretch_both"}
    plot = figure(syncable=False, **(defaults | options))
    style(plot)
    return plot


def whole_ticks(axis: Any) -> None:
    """Put an axis's ticks on whole numbers, and drop the labels that would run together."""
    axis.update(
        ticker=AdaptiveTicker(min_interval=1, desired_num_ticks=6, num_minor_ticks=0),
        major_label_policy=NoOverlap(min_distance=6),
    )


def style(plot: Plot) -> None:
    """Give any Bokeh plot the shared look."""
    plot.outline_line_color = None
    plot.toolbar.logo = None
    for axis in plot.axis:
        axis.update(
            axis_line_color=RULE,
            major_tick_line_color=RULE,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
            major_label_text_color=MUTED,
            major_label_text_font=FONT,
            major_label_text_font_size="1em",
            axis_label_text_color=MUTED,
            axis_label_text_font=FONT,
            axis_label_text_font_size="1em",
            axis_label_text_font_style="normal",
        )
    for grid in plot.grid:
        grid.grid_line_color = GRID

"""Figure 1 as one HTML file that needs no network, and as text."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import Div, HoverTool, Legend
from bokeh.plotting import figure

from stnr._offline import offline_page
from stnr.study._convergence import InnerRun, SolverRun
from stnr.study._report import markdown_table

_STYLES = [("#0072B2", "solid"), ("#E69F00", "dotted"), ("#009E73", "dashed"), ("#CC79A7", "solid")]
_FLOOR = 1e-10  # The optimum is known no better than this.
_MARK = 1e-4
_INTRO = (
    "<h2>Convergence on Scene</h2><p>All runs solve one problem, at α = β = 1/N. The paper's "
    "settings stop on a small change of the objective, stnr's on a duality gap of 10⁻⁶.</p>"
)


def figure_html(solvers: Sequence[SolverRun], inner: Sequence[InnerRun]) -> str:
    """Draw the solvers against iterations and against time, and the inner loop below them."""
    groups = [list(runs) for _, runs in groupby(solvers, lambda run: run.settings)]
    longest = max(len(run.excess) for run in solvers)
    slowest = max(run.seconds[-1] for run in solvers)
    layout = column(
        Div(text=_INTRO),
        row([_solver_plot(runs, "iteration", (1, longest)) for runs in groups]),
        row([_solver_plot(runs, "seconds", (slowest / 1e4, slowest)) for runs in groups]),
        _inner_plot(inner),
    )
    return offline_page(layout, "stnr: Figure 1")


def figure_text(solvers: Sequence[SolverRun], inner: Sequence[InnerRun]) -> str:
    """Tabulate where each curve of the figure ends."""
    outer = markdown_table(
        ["Settings", "Solver", "Iterations to 1e-4", "To its stop", "Excess there", "Seconds"],
        [
            [
                run.settings,
                run.solver,
                str(run.iterations_to(_MARK) or "not reached"),
                _count(len(run.excess), run.stopped),
                _small(run.excess[-1]),
                f"{run.seconds[-1]:.2f}",
            ]
            for run in solvers
        ],
    )
    sweeps = markdown_table(
        ["Inner loop", "Sweeps to its stop", "Gap within 10 sweeps"],
        [
            [_label(run), _count(len(run.gap), run.stopped), _small(run.gap[:10][-1])]
            for run in inner
        ],
    )
    return f"{outer}\n\n{sweeps}"


def _count(steps: int, stopped: bool) -> str:
    return str(steps) if stopped else f"> {steps}"


def _small(value: float) -> str:
    return f"{value:.0e}" if value > _FLOOR else f"< {_FLOOR:.0e}"


def _label(run: InnerRun) -> str:
    return f"{run.shape[0]} × {run.shape[1]}, α = {run.alpha:g}, β = {run.beta:g}"


def _solver_plot(runs: list[SolverRun], axis: str, span: tuple[float, float]) -> Any:
    curves = {
        run.solver: (run.seconds if axis == "seconds" else _steps(run.excess), run.excess)
        for run in runs
    }
    plot = _plot(runs[0].settings, axis, "(objective − optimum) / optimum", curves)
    plot.x_range.update(start=span[0], end=1.3 * span[1])
    plot.y_range.update(start=_FLOOR / 2, end=10)
    return plot


def _inner_plot(runs: Sequence[InnerRun]) -> Any:
    curves = {_label(run): (_steps(run.gap), run.gap) for run in runs}
    title = "The inner loop on a standard normal matrix"
    plot = _plot(title, "sweep", "relative duality gap", curves)
    plot.x_range.update(start=1, end=400)
    plot.add_layout(plot.legend[0], "right")
    return plot


def _steps(values: np.ndarray) -> np.ndarray:
    return np.arange(1, len(values) + 1)


def _plot(
    title: str, x_label: str, y_label: str, curves: dict[str, tuple[np.ndarray, np.ndarray]]
) -> Any:
    axes: dict[str, Any] = {"x_axis_type": "log", "y_axis_type": "log"}
    axes |= {"x_axis_label": x_label, "y_axis_label": y_label, "tools": "pan,box_zoom,reset,save"}
    plot = figure(title=title, frame_width=290, frame_height=220, **axes)
    items = []
    for (name, (x, y)), (color, dash) in zip(curves.items(), _STYLES, strict=False):
        y = np.maximum(y, _FLOOR)
        line = plot.line(x, y, color=color, line_dash=dash, line_width=2, name=name)
        items.append((name, [line, plot.scatter(x[-1:], y[-1:], color=color, size=7, name=name)]))
    legend = Legend(items=items, location="bottom_left", click_policy="hide")
    legend.update(background_fill_alpha=0.6, border_line_color=None, padding=2, spacing=0)
    plot.add_layout(legend)
    plot.add_tools(HoverTool(tooltips="$name: @y{%.1e} at @x", formatters={"@y": "printf"}))
    plot.toolbar.update(logo=None, autohide=True)
    return plot

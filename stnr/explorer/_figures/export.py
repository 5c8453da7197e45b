"""The overview's figures as one web page, to download."""

from __future__ import annotations

from bokeh.layouts import column, row
from bokeh.models import Plot, SaveTool, Title

from stnr._offline import offline_page
from stnr.explorer._compute.cold_runs import History
from stnr.explorer._compute.result import Result
from stnr.explorer._figures.convergence import ConvergenceFigure
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui import theme
from stnr.explorer._ui.text import number
from stnr.learning._metrics.rank import count_patterns


def figures_page(result: Result, histories: dict[str, History]) -> bytes:
    """The overview's figures as one web page that works offline. Each saves itself as a PNG."""
    solution, prepared = result.solution, result.prepared
    theta, spectrum = ThetaFigure(), SpectrumFigure()
    theta.update(result.theta, prepared.feature_names, prepared.target_names)
    spectrum.update(solution.singular_values)
    setting = f"α = {number(solution.alpha)}, β = {number(solution.beta)}"
    setting += ", refined" if result.request.refine else ""
    key = ", ".join(f"{theme.SOLVER_NAMES[name]} {theme.SOLVER_DASHES[name]}" for name in histories)
    rank = f"Singular values: {count_patterns(result.theta)}"
    plots = [_framed(spectrum.plot, "singular-values", rank)]
    for quantity in ("objective", "gap") if result.iterative else ():
        (curves := ConvergenceFigure(quantity)).update(histories)
        plots.append(_framed(curves.plot, quantity, f"Convergence: {key}"))
    layout = row(_framed(theta.plot, "theta", f"Θ at {setting}", height=900), column(plots))
    title = f"{prepared.setup.source.title}, {prepared.loss} loss, {setting}"
    return offline_page(layout, title).encode()


def _framed(plot: Plot, name: str, title: str, height: int = 300) -> Plot:
    plot.update(sizing_mode="fixed", width=620, height=height, toolbar_location="right")
    plot.title = Title(text=title, text_font=theme.FONT, text_color=theme.INK)
    plot.add_tools(SaveTool(filename=name))
    return plot

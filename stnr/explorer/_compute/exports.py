"""A result as files to take away."""

from __future__ import annotations

import io

import pandas as pd
from bokeh.layouts import column, row
from bokeh.models import Plot, SaveTool, Title

from stnr._offline import offline_page
from stnr._spreadsheet import inert
from stnr.explorer._compute.result import Result
from stnr.explorer._figures.convergence import ConvergenceFigure, History
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui import theme
from stnr.explorer._ui.text import number
from stnr.learning import Model


def model(result: Result) -> Model:
    prepared = result.prepared
    return Model.from_solution(
        result.solution,
        prepared.preprocessor,
        feature_names=prepared.dataset.feature_names,
        target_names=prepared.target_names,
        categories=prepared.dataset.categories,
        thresholds=result.scores.cuts,
    )


def model_file(result: Result) -> bytes:
    model(result).save(file := io.BytesIO())
    return file.getvalue()


def theta_csv(result: Result) -> bytes:
    """One row for each feature and one column for each target, at full precision."""
    prepared = result.prepared
    frame = pd.DataFrame(
        result.solution.theta + 0.0,  # no negative zeros
        index=pd.Index(map(inert, prepared.feature_names), name="feature"),
        columns=list(map(inert, prepared.target_names)),
    )
    return frame.to_csv().encode("utf-8-sig")  # without the mark, Excel misreads accents


def figures_page(result: Result, histories: dict[str, History]) -> bytes:
    """The overview's figures as one web page that works offline. Each saves itself as a PNG."""
    solution, prepared = result.solution, result.prepared
    theta, spectrum = ThetaFigure(), SpectrumFigure()
    theta.update(solution.theta, prepared.feature_names, prepared.target_names)
    spectrum.update(solution.singular_values)
    setting = f"α = {number(solution.alpha)}, β = {number(solution.beta)}"
    key = ", ".join(f"{theme.SOLVER_NAMES[name]} {theme.SOLVER_DASHES[name]}" for name in histories)
    plots = [_framed(spectrum.plot, "singular-values", f"Singular values: rank {solution.rank}")]
    for quantity in ("objective", "gap"):
        (curves := ConvergenceFigure(quantity)).update(histories)
        plots.append(_framed(curves.plot, quantity, f"Convergence: {key}"))
    layout = row(_framed(theta.plot, "theta", f"Θ at {setting}", height=900), column(plots))
    title = f"{prepared.setup.source.title}, {setting}"
    return offline_page(layout, title).encode()


def _framed(plot: Plot, name: str, title: str, height: int = 300) -> Plot:
    plot.update(sizing_mode="fixed", width=620, height=height, toolbar_location="right")
    plot.title = Title(text=title, text_font=theme.FONT, text_color=theme.INK)
    plot.add_tools(SaveTool(filename=name))
    return plot

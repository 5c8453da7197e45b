"""`stnr.plot`: the dashboard's figures for results that were computed in Python."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import panel as pn
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from stnr.explorer._figures.convergence import ConvergenceFigure
from stnr.explorer._figures.map import MapFigure, mark_key
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui import theme
from stnr.explorer._ui.notebook import load_extension
from stnr.explorer._ui.text import html, number, percent
from stnr.explorer._ui.widgets import Card, box
from stnr.solver import Solution, SolutionPath

Names = Sequence[str] | None


def plot(result: Any, *, feature_names: Names = None, target_names: Names = None) -> pn.Column:
    """Draw a result, for a notebook or a Panel layout. ``save("plot.html")`` writes it to a file.

    Parameters
    ----------
    result : Solution, SolutionPath or fitted estimator
        A Solution shows Θ, its singular values and, for a solver chosen by name, its gap.
        A path shows the singular values along α at its weakest β, and the coefficients along β
        at its weakest α. An estimator shows Θ and its singular values, and a cross-validated one
        also its α–β map. A Pipeline counts as its last step.
    feature_names, target_names : sequence of str, optional
        The names of Θ's rows and columns.

    Returns
    -------
    panel.Column
    """
    load_extension()
    result = result[-1] if isinstance(result, Pipeline) else result
    if isinstance(result, Solution):
        cards = _model(result.theta, result.singular_values, feature_names, target_names)
        cards += _convergence(result)
    elif isinstance(result, SolutionPath):
        cards = _paths(result, feature_names, target_names)
    elif hasattr(result, "fit") and type(result).__name__.startswith("SparseTraceNorm"):
        check_is_fitted(result)
        names = (
            getattr(result, "feature_names_in_", None) if feature_names is None else feature_names
        )
        theta = np.atleast_2d(result.coef_).T
        sigma = getattr(result, "singular_values_", None)
        if sigma is None:  # an estimator from a saved model
            sigma = np.linalg.svd(theta, compute_uv=False)
        cards = _map(result) + _model(theta, sigma, names, target_names)
    else:
        raise ValueError(
            "stnr.plot takes a Solution, a SolutionPath or one of stnr's fitted estimators, "
            f"not a {type(result).__name__}"
        )
    row = box(*(card.layout for card in cards), classes="row")
    return box(box(row, classes="main alone alone-plot"), classes="root")


def _names(given: Names, count: int, prefix: str, argument: str) -> list[str]:
    if given is None:
        return [f"{prefix}{index}" for index in range(count)]
    if len(given) != count:
        raise ValueError(f"{argument} must hold {count} names, but holds {len(given)}")
    return [str(name) for name in given]


def _both_names(
    shape: tuple[int, ...], features: Names, targets: Names
) -> tuple[list[str], list[str]]:
    return _names(features, shape[0], "x", "feature_names"), _names(
        targets, shape[1], "y", "target_names"
    )


def _model(theta: np.ndarray, sigma: np.ndarray, features: Names, targets: Names) -> list[Card]:
    pattern, spectrum = ThetaFigure(), SpectrumFigure()
    pattern.update(theta, *_both_names(theta.shape, features, targets))
    spectrum.update(sigma)
    cards = [Card("Coefficients Θ", pattern.plot), Card("Singular values", spectrum.plot)]
    cards[0].describe(
        f"{percent(np.count_nonzero(theta) / theta.size)} non-zero", "White is exactly 0."
    )
    cards[1].describe(f"rank {np.count_nonzero(sigma)} of {len(sigma)}", "○ is exactly 0.")
    return cards


def _convergence(solution: Solution) -> list[Card]:
    if solution.solver not in theme.SOLVER_NAMES or len(solution.history["gap"]) != solution.n_iter:
        return []
    figure = ConvergenceFigure("gap")
    figure.update({solution.solver: solution.history})
    card = Card("Convergence", figure.plot)
    card.describe(f"{solution.n_iter:,} steps of {theme.SOLVER_NAMES[solution.solver]}")
    return [card]


def _paths(path: SolutionPath, features: Names, targets: Names) -> list[Card]:
    # HoloViews takes a second to import, and only paths need it.
    from stnr.explorer._compute.paths import coefficient_lines, singular_value_lines
    from stnr.explorer._figures.path import PathFigure

    if len(path) < path.objective.size:
        raise ValueError("This path was cancelled before it was complete, and cannot be drawn")
    rows, columns = (
        np.argsort(axis)[np.count_nonzero(axis == 0) :] for axis in (path.alphas, path.betas)
    )
    i, j, drawn = int(path.alphas.argmin()), int(path.betas.argmin()), []
    if len(rows) > 1:
        lines = singular_value_lines(path.alphas[rows], lambda at: path[rows[at], j])
        drawn.append(("Singular values", "α", lines, f"With β = {number(path.betas[j])}."))
    if len(columns) > 1:
        names = _both_names(path[0, 0].theta.shape, features, targets)
        lines = coefficient_lines(path.betas[columns], lambda at: path[i, columns[at]], *names)
        drawn.append(("Coefficients", "β", lines, f"With α = {number(path.alphas[i])}."))
    if not drawn:
        raise ValueError("A path needs at least two positive values of α or of β to be drawn")
    cards = []
    for what, symbol, lines, caption in drawn:
        figure = PathFigure(symbol, what.lower())
        figure.update(lines)
        cards.append(Card(f"{what} along {symbol}", figure.plot))
        cards[-1].describe(f"{len(lines.ys):,} of {lines.total:,}", caption)
    return cards


def _map(estimator: Any) -> list[Card]:
    if not hasattr(estimator, "cv_results_"):
        return []
    shape = len(estimator.alphas_), len(estimator.betas_), -1
    plane = np.unravel_index(estimator.best_index_, (*shape[:2], len(estimator.ridges_)))[2]
    score, rank = (
        estimator.cv_results_[key].reshape(shape)[..., plane]
        for key in ("mean_test_score", "mean_rank")
    )
    alpha_max, beta_max = estimator.alpha_max_ or 1.0, estimator.beta_max_ or 1.0
    figure = MapFigure()
    figure.update(
        (estimator.alphas_ / alpha_max, estimator.betas_ / beta_max), score, rank == 0, best=1
    )
    figure.mark({"best": (estimator.alpha_ / alpha_max, estimator.beta_ / beta_max)})
    card = Card("Cross-validation", figure.plot, classes="double")
    caption = html(
        "The mean score over the folds; yellow is best. {}", mark_key("best", "Selected.")
    )
    card.describe(f"score {number(estimator.best_score_)}", caption)
    return [card]

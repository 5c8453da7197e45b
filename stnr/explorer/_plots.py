"""`stnr.plot`: the dashboard's figures for results that were computed in Python."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import panel as pn

from stnr.explorer._compute.paths import coefficient_lines, singular_value_lines
from stnr.explorer._compute.patterns import ROTATION, series_positions
from stnr.explorer._figures.convergence import ConvergenceFigure
from stnr.explorer._figures.map import MapFigure, mark_key
from stnr.explorer._figures.patterns import CurveFigure, weight_bars
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui import theme
from stnr.explorer._ui.notebook import load_extension
from stnr.explorer._ui.text import defined, html, number, percent
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.learning import Patterns, PenaltySearch, Report, patterns
from stnr.learning._metrics.rank import MEANING, count_patterns
from stnr.learning._pipeline.facts import feature_theta
from stnr.learning._structure.coefficients import (
    Coefficients,
    Names,
    checked_names,
    last_step,
    named_coefficients,
)
from stnr.learning._structure.stability import STABLE
from stnr.solver import Solution, SolutionPath

PATTERNS_IN_A_ROW = 3
NAMES_IN_A_PATTERN = 5


def plot(
    result: Any, *, feature_names: Names = None, target_names: Names = None, stability: Any = None
) -> pn.Column:
    """Draw a result, for a notebook or a Panel layout. ``save("plot.html")`` writes it to a file.

    Parameters
    ----------
    result : Solution, SolutionPath, fitted estimator, Model, Report, Patterns or PenaltySearch
        A Solution shows Θ, its singular values and, for a solver chosen by name, its gap.
        A path shows the singular values along α at its weakest β, and the coefficients along β
        at its weakest α. An estimator or a Model shows Θ and its singular values, and a
        cross-validated estimator also its α–β map. A Pipeline counts as its last step. A Report
        shows all that and up to three confirmed patterns, rotated. Patterns show their leading
        features and targets, and a PenaltySearch its map.
    feature_names, target_names : sequence of str, optional
        The names of Θ's rows and columns, in place of those that `result` knows.
    stability : array of the shape of `coef_`, optional
        From `stnr.learning.stability`. The entries of Θ that are not stable are drawn grey.
        A Report that has its own uses that.

    Returns
    -------
    panel.Column
    """
    load_extension()
    if isinstance(result, np.ndarray):
        raise ValueError(
            "stnr.plot takes a fitted result, not a ndarray. "
            "To draw stability, use stnr.plot(estimator, stability=array)."
        )
    if stability is not None and isinstance(result, SolutionPath | Patterns | PenaltySearch):
        raise ValueError(f"stability is drawn on one Θ, not on a {type(result).__name__}.")
    if isinstance(result, SolutionPath):
        rows = [_paths(result, feature_names, target_names)]
    elif isinstance(result, Patterns):
        rows = _patterns(_renamed(result, feature_names, target_names))
    elif isinstance(result, PenaltySearch):
        best = result.best()
        rows = [[_map(result.results(), result.limits, (best.alpha, best.beta), best.score)]]
    else:
        rows = _fit(result, named_coefficients(result, feature_names, target_names), stability)
    laid_out = (box(*(card.layout for card in cards), classes="row wrap") for cards in rows)
    return box(*(box(row, classes="main alone alone-plot") for row in laid_out), classes="root")


def _fit(result: Any, named: Coefficients, stability: Any) -> list[list[Card]]:
    """The cards of one fitted model."""
    is_report = isinstance(result, Report)
    estimator = last_step(result.estimator if is_report else result)
    rank = getattr(estimator, "rank_", getattr(result, "rank", None))
    if is_report and stability is None:
        stability = result.stability
    cards = [_theta(named, stability), _spectrum(named.theta, rank)]
    if isinstance(result, Solution):
        cards += _convergence(result)
    if hasattr(estimator, "alphas_"):
        chosen = estimator.best_params_["alpha"], estimator.best_params_["beta"]
        limits = estimator.alpha_max_, estimator.beta_max_
        mark = "Refining started here." if estimator.refine else "Selected."
        cards.append(_map(estimator.cv_results_, limits, chosen, estimator.best_score_, mark))
    return [cards, _reported_patterns(result, named)] if is_report else [cards]


def _reported_patterns(report: Report, named: Coefficients) -> list[Card]:
    """Those that the report lists, with the same shares."""
    count = report.evidence.confirmed_patterns if report.evidence else None
    if count == 0:
        card = Card("Patterns", Text("Held-out rows confirm none."), classes="fit")
        card.describe(caption=report.to_dict(0)["evidence"]["verdict"])
        return [card]
    names = {"feature_names": named.features, "target_names": named.targets}
    return _patterns(patterns(feature_theta(report.model), count, rotate=True, **names))[0]


def _theta(named: Coefficients, stability: Any) -> Card:
    theta, figure = named.theta, ThetaFigure()
    summary, caption = f"{percent(np.count_nonzero(theta) / theta.size)} non-zero", ""
    unstable = None
    if stability is not None:
        if (shares := np.atleast_2d(np.asarray(stability, dtype=float))).T.shape != theta.shape:
            raise ValueError(
                f"stability must have the shape of coef_, {theta.T.shape}, not {shares.shape}."
            )
        unstable = shares.T < STABLE
        summary += f", {np.count_nonzero(theta[~unstable]):,} stable"
        caption = f" Grey entries keep their sign in under {STABLE:.0%} of the refits."
    figure.update(*named, faded=unstable)
    card = Card("Weights Θ", figure.plot, classes="double")
    card.describe(summary, f"White is exactly 0.{caption}")
    return card


def _spectrum(theta: np.ndarray, rank: int | None) -> Card:
    sigma, figure = np.linalg.svd(theta, compute_uv=False), SpectrumFigure()
    sigma[len(sigma) if rank is None else rank :] = 0  # what is left there is the solver's error
    figure.update(sigma)
    card = Card("Singular values", figure.plot)
    card.describe(defined(count_patterns(theta), MEANING, "rank"), "○ is exactly 0.")
    return card


def _patterns(found: Patterns) -> list[list[Card]]:
    if not len(found):
        return [[Card("Patterns", Text("Θ = 0, so there is none."))]]
    cards = [_pattern(found, pattern) for pattern in found.strengths.index]
    return [cards[at : at + PATTERNS_IN_A_ROW] for at in range(0, len(cards), PATTERNS_IN_A_ROW)]


def _pattern(found: Patterns, pattern: int) -> Card:
    features, targets = found.leading(pattern, NAMES_IN_A_PATTERN)
    parts: list[Any] = [Text(weight_bars(features, "Feature"))]
    if (positions := series_positions(list(found.targets.index))) is None:
        parts.append(Text(weight_bars(targets, "Target")))
    else:
        curve = CurveFigure()
        curve.update(positions, found.targets[pattern])
        parts.append(curve.plot)
    card = Card(f"Pattern {pattern}", *parts)
    strength, share = number(found.strengths[pattern]), percent(found.shares[pattern])
    kind = "Rotated into groups" if found.rotated else "Not rotated"
    card.describe(f"strength {strength}, {share} of Θ", defined(f"{kind}.", ROTATION))
    return card


def _renamed(found: Patterns, features: Names, targets: Names) -> Patterns:
    sides = {}
    for side, names in {"feature": features, "target": targets}.items():
        if names is not None:
            weights = getattr(found, f"{side}s")
            sides[f"{side}s"] = weights.set_axis(
                checked_names(names, len(weights), f"{side}_names")
            )
    return replace(found, **sides)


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
        names = named_coefficients(path[0, 0], features, targets)[1:]
        lines = coefficient_lines(path.betas[columns], lambda at: path[i, columns[at]], *names)
        drawn.append(("Weights", "β", lines, f"With α = {number(path.alphas[i])}."))
    if not drawn:
        raise ValueError("A path needs at least two positive values of α or of β to be drawn")
    cards = []
    for what, symbol, lines, caption in drawn:
        figure = PathFigure(symbol, what.lower())
        figure.update(lines)
        cards.append(Card(f"{what} along {symbol}", figure.plot))
        cards[-1].describe(f"{len(lines.ys):,} of {lines.total:,}", caption)
    return cards


def _map(
    results: Mapping[str, Any],
    limits: tuple[float, float],
    chosen: tuple[float, float],
    best: float,
    mark: str = "Selected.",
) -> Card:
    """The α–β plane of a search's results. Each cell has the score of its best ridge."""
    (alphas, i), (betas, j) = (
        np.unique(results[f"param_{name}"], return_inverse=True) for name in ("alpha", "beta")
    )
    score, rank = np.full((2, len(alphas), len(betas)), np.nan)
    np.fmax.at(score, (i, j), results["mean_test_score"])
    np.fmax.at(rank, (i, j), results["mean_rank"])
    alpha_max, beta_max = (limit or 1.0 for limit in limits)
    figure = MapFigure()
    figure.update((alphas / alpha_max, betas / beta_max), score, rank == 0, best=1)
    figure.mark({"best": (chosen[0] / alpha_max, chosen[1] / beta_max)})
    ridges = " at each cell's best ridge" if np.ptp(results["param_ridge"]) else ""
    blank = " Blank cells were skipped or given up." if np.isnan(rank).any() else ""
    template = "The mean score over the folds{}; yellow is best.{} {}"
    card = Card("Cross-validation", figure.plot, classes="double")
    card.describe(f"score {number(best)}", html(template, ridges, blank, mark_key("best", mark)))
    return card

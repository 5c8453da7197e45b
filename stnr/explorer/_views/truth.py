"""The planted Θ beside the estimate, and how much of its structure is recovered."""

from __future__ import annotations

from typing import Any

import numpy as np

from stnr.explorer._compute.result import Result
from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui.text import defined, html, number, percent, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View
from stnr.learning._metrics.rank import MEANING, count_patterns
from stnr.learning._structure.recovery import recovery

_MEANINGS = {
    "found": (
        "Non-zeros found",
        "The share of the true non-zero weights that are not zero in the estimate.",
    ),
    "right": (
        "Non-zeros that are real",
        "The share of the estimate's non-zero weights that are truly not zero.",
    ),
    "cosine": (
        "Similarity",
        "The cosine between the two matrices. 1 means equal but for their scale.",
    ),
    "error": (
        "Error",
        "The distance between the two matrices, as a share of the true one's size.",
    ),
}


class TruthView(View):
    def build(self) -> Any:
        self._figures = ThetaFigure(), ThetaFigure()
        self._spectrum, self._table = SpectrumFigure(), Text()
        self._cards = (
            Card(
                defined("True Θ", "The matrix that the data was made with."), self._figures[0].plot
            ),
            Card(defined("Estimate", "What the sliders' penalties find."), self._figures[1].plot),
        )
        report = Card("Recovery", self._table, classes="fit")
        spectrum = Card("The estimate's singular values", self._spectrum.plot)
        self._drawn: object = None
        self.follow(self._update, "result")
        return box(
            *(card.layout for card in self._cards),
            box(report.layout, spectrum.layout),
            classes="row",
        )

    def _update(self) -> None:
        result = self.state.result
        prepared, theta = result.prepared, result.theta
        if (truth := prepared.true_theta) is None:
            return
        names = prepared.feature_names, prepared.target_names
        # The true Θ is that of least squares. Log-odds, for one, are on another scale.
        same_scale = not prepared.family.score_meaning
        if self._drawn != prepared.setup:
            self._drawn = prepared.setup
            self._figures[0].update(truth, *names)
            self._cards[0].describe(_structure("true", truth), "White is exactly 0.")
        scale = float(np.abs(truth).max()) if same_scale else None
        self._figures[1].update(theta, *names, scale=scale)
        caption = "On the same colour scale." if same_scale else "On a colour scale of its own."
        self._cards[1].describe(_structure("estimated", theta), caption)
        # The axis reaches the true largest value, so that shrinking looks like shrinking.
        sigma = result.solution.singular_values
        self._spectrum.update(sigma, scale=float(max(sigma[0], np.linalg.norm(truth, 2))))
        self._table.set(_recovery_table(result, same_scale))


def _recovery_table(result: Result, same_scale: bool) -> object:
    """One column for the estimate, and when it is refined, one before it for the convex fit."""
    truth, fits = result.prepared.true_theta, {"": result.theta}
    if result.solution is not result.convex:
        fits = {"convex-": result.convex._penalised} | fits
    counts = [defined(count_patterns(theta), MEANING, f"{at}count") for at, theta in fits.items()]
    rows: list[list[object]] = [["Patterns", *counts]]
    figures = {at: recovery(truth, theta) for at, theta in fits.items()}
    for key, (label, meaning) in _MEANINGS.items():
        if same_scale or key != "error":
            written = number if key == "cosine" else percent
            cells = [
                defined(written(found[key]), meaning, at + key) for at, found in figures.items()
            ]
            rows.append([label, *cells])
    return table(["Measure", "Before", "Refined"] if len(fits) > 1 else [], rows)


def _structure(key: str, theta: np.ndarray) -> object:
    count = html('<b class="alpha">{}</b>', count_patterns(theta))
    density = html('<b class="beta">{}</b> non-zero', percent(np.count_nonzero(theta) / theta.size))
    return defined(count, MEANING, f"{key}-rank") + defined(
        density, "The share of its weights.", f"{key}-density"
    )

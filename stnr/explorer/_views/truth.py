"""The planted Θ beside the estimate, and how much of its structure is recovered."""

from __future__ import annotations

from typing import Any

import numpy as np

from stnr.explorer._figures.spectrum import SpectrumFigure
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui.text import defined, html, number, percent, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View

_MEANINGS = {
    "found": (
        "Non-zeros found",
        "The share of the true non-zero entries that are not zero in the estimate.",
    ),
    "right": (
        "Non-zeros that are real",
        "The share of the estimate's non-zero entries that are truly not zero.",
    ),
    "cosine": (
        "Similarity",
        "The cosine between the two matrices. 1 means equal but for their scale.",
    ),
}


def recovery(truth: np.ndarray, theta: np.ndarray) -> dict[str, float]:
    hits, size = (
        np.count_nonzero((truth != 0) & (theta != 0)),
        np.linalg.norm(truth) * np.linalg.norm(theta),
    )
    return {
        "found": hits / np.count_nonzero(truth) if truth.any() else np.nan,
        "right": hits / np.count_nonzero(theta) if theta.any() else np.nan,
        "cosine": float(np.vdot(truth, theta) / size) if size else np.nan,
    }


class TruthView(View):
    def build(self) -> Any:
        self._figures, self._spectrum, self._table = (
            (ThetaFigure(), ThetaFigure()),
            SpectrumFigure(),
            Text(),
        )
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
        prepared, solution = self.state.result.prepared, self.state.result.solution
        if (truth := prepared.true_theta) is None:
            return
        names, rank = (
            (prepared.feature_names, prepared.target_names),
            np.linalg.matrix_rank(truth),
        )
        # Labels keep only the signs of the scores, so their Θ is found on another scale.
        scale = None if prepared.is_labels else float(np.abs(truth).max())
        if self._drawn != prepared.setup:
            self._drawn = prepared.setup
            self._figures[0].update(truth, *names)
            self._cards[0].describe(_structure("true", rank, truth), "White is exactly 0.")
        self._figures[1].update(solution.theta, *names, scale=scale)
        caption = "On the same colour scale." if scale else "On a colour scale of its own."
        self._cards[1].describe(_structure("estimated", solution.rank, solution.theta), caption)
        self._spectrum.update(solution.singular_values)
        rows = [
            [
                "Rank",
                defined(f"{solution.rank} for {rank}", "The estimate's rank, and the true one."),
            ]
        ]
        for key, value in recovery(truth, solution.theta).items():
            label, meaning = _MEANINGS[key]
            rows.append(
                [label, defined(number(value) if key == "cosine" else percent(value), meaning, key)]
            )
        self._table.set(table([], rows))


def _structure(key: str, rank: int, theta: np.ndarray) -> object:
    density = percent(np.count_nonzero(theta) / theta.size)
    return html(
        "{}{}",
        defined(
            html('rank <b class="alpha">{}</b>', rank),
            "Its singular values that are not zero.",
            f"{key}-rank",
        ),
        defined(
            html('<b class="beta">{}</b> non-zero', density),
            "The share of its entries.",
            f"{key}-density",
        ),
    )

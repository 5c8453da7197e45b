"""Θ's pattern."""

from functools import partial
from typing import Any

import numpy as np
import param

from stnr.explorer._compute.result import Result
from stnr.explorer._compute.stability import MEANING, unstable_entries
from stnr.explorer._figures.scale import REFIT, HeldScale
from stnr.explorer._figures.theta import MAX_ROWS, ThetaFigure
from stnr.explorer._ui.text import action, defined, html, percent
from stnr.explorer._ui.widgets import Card
from stnr.explorer._views.base import View
from stnr.explorer._views.convergence import REST

_ZOOMS = {"top": 25, "all": None}  # rows; 25 can each be named
_KEY = html(
    '<span class="swatch positive"></span> positive <span class="swatch negative"></span> '
    'negative <span class="swatch"></span> exactly 0'
)


class ThetaControls(param.Parameterized):
    stability = param.Boolean(False)


class ThetaView(View):
    def build(self) -> Any:
        self._figure, self._scale = ThetaFigure(), HeldScale()
        self._controls, self._slot = self.state.controls("theta", ThetaControls), self.slot()
        self._unstable: np.ndarray | None = None
        self._refitted = 0.0  # the share of the stability's refits that are done
        title = defined("Weights Θ", "One weight for each feature (row) and target (column).")
        picked = self.receiver(self._pick)
        self._card = Card(title, self._figure.plot, classes="theta", picked=picked)
        self.watch(self._update, "stability", on=self._controls)
        self.follow(self._update, "result")
        self.watch(self._describe, "unfolded")
        return self._card.layout

    def _pick(self, pick: str) -> None:
        if pick == "stability":
            self._controls.stability = not self._controls.stability
            return
        if pick == REFIT:
            self._scale.refit()
        else:
            self._figure.zoom_to_top(_ZOOMS.get(pick))
        self._draw()

    def _update(self) -> None:
        self._result: Result = self.state.result
        self._unstable, self._refitted = None, 0.0
        self._slot.cancel()
        if self._controls.stability and self._result.theta.any():
            work = partial(unstable_entries, self._result)
            self._slot.submit(
                work, self._grey_out, progress=self._count, failed=self._give_up, delay=REST
            )
        self._draw()

    def _count(self, refitted: float) -> None:
        self._refitted = refitted
        self._describe()

    def _grey_out(self, unstable: np.ndarray) -> None:
        self._unstable = unstable
        self._draw()

    def _give_up(self, error: Exception) -> None:
        self._controls.stability = False
        self.state.report(error)

    def _draw(self) -> None:
        theta, prepared = self._result.theta, self._result.prepared
        self._figure.update(
            theta,
            prepared.feature_names,
            prepared.target_names,
            scale=self._scale.hold(self._result, float(np.abs(theta).max())),
            faded=self._unstable,
        )
        self._describe()

    def _describe(self) -> None:
        theta = self._result.theta
        count = np.count_nonzero(theta)
        summary = defined(
            html('<b class="beta">{}</b> non-zero', percent(count / theta.size)),
            f"{count:,} of the {theta.size:,} weights in Θ are not zero. Raising β sets more to 0.",
            "nonzeros",
        )
        switch = action("Stability", "stability", pressed=self._controls.stability)
        line = self._stability(theta) if self._controls.stability else self._rows(theta)
        caption = html(
            '<span class="key"><span>{}</span>{}</span>{} {}',
            _KEY,
            switch,
            line,
            self._scale.offer(),
        )
        self._card.describe(summary, caption if count else _why_empty(self._result))

    def _stability(self, theta: np.ndarray) -> object:
        if self._unstable is None:
            return defined(f"Refitting on halves of the rows: {self._refitted:.0%}", MEANING)
        stable, count = np.count_nonzero(theta[~self._unstable]), np.count_nonzero(theta)
        words = f"{stable:,} of {count:,} non-zeros are stable; grey ones are not."
        return defined(words, MEANING, "stable")

    @property
    def _by_rows(self) -> bool:
        return self._result.prepared.rows.objective.sparsity.ties_targets

    def _rows(self, theta: np.ndarray) -> object:
        used = defined(
            f"{np.count_nonzero(theta.any(axis=1)):,} of {len(theta):,} features used",
            "Features whose row of Θ has a weight that is not zero.",
            "active",
        )
        if len(theta) <= MAX_ROWS:
            return (
                used
                + "."
                + self.hint(f" Raising β sets {'whole rows' if self._by_rows else 'weights'} to 0.")
            )
        how = defined(
            "strongest first",
            f"Only {MAX_ROWS} rows fit, so evenly spaced ones are drawn, and the picture is as "
            "full as Θ is. Drag over rows to see those between them.",
        )
        zoom = "all" if self._figure.is_zoomed else "top"
        label = "All rows" if self._figure.is_zoomed else f"Top {_ZOOMS['top']}"
        return html("{}, {}. {}", used, how, action(label, zoom))


def _why_empty(result: Result) -> object:
    request, rows = result.request, result.prepared.rows
    is_mean = not (rows.covariates or rows.shared or rows.offset is not None)
    if request.alpha_share >= 1 or request.beta_share >= 1:
        cause = f"{'α' if request.alpha_share >= 1 else 'β'} has reached its maximum"
    else:
        cause = "Together, α and β cost more than any weight would gain"
    return html(
        '<span class="explained" data-key="empty"><b>Θ = 0.</b> {}, so every row gets the same '
        "prediction{}. Move a slider to the left.</span>",
        cause,
        ": the training mean" if is_mean else ", but for its exposure, covariates or shared part",
    )

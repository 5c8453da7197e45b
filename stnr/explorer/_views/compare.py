"""Five ways to regularise, each tuned on the training rows, side by side."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from stnr._words import listing
from stnr.explorer._compute.compare import Contender, contenders
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.result import settings_at
from stnr.explorer._figures.theta import ThetaFigure
from stnr.explorer._ui.text import defined, html, percent, table
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View
from stnr.explorer._views.metrics import METRICS, shown_metrics, written
from stnr.learning._metrics.rank import MEANING, count_patterns

TITLES = {
    "l1": ("ℓ1 only", "α = 0: β alone. On single weights that is the lasso, one target at a time."),
    "trace": ("Trace only", "β = 0: low rank, with every feature in use."),
    "both": ("Both", "α and β are both tuned."),
    "refined": (
        "Refined",
        "Both, solved again with less shrinking of what is clearly there, and as simple as "
        "cross-validation allows. It aims at the true structure, and is not in the paper.",
    ),
    "ridge": ("Ridge", "The usual baseline: it shrinks Θ, and removes nothing."),
}
_CLEAR = (
    "Each method is tuned on the training rows. A lead is clear if its 95% interval, from the "
    "differences on the same held-out rows, excludes 0."
)


class CompareView(View):
    def build(self) -> Any:
        self._slot = self.slot()
        self._found: dict[str, Contender] = {}
        self._figures = {name: ThetaFigure() for name in TITLES}
        self._tables = {name: Text() for name in TITLES}
        self._cards = {name: self._card(name) for name in TITLES}
        self._status = Text()
        self.follow(self._start, "prepared", "threshold")
        cards = box(*(card.layout for card in self._cards.values()), classes="row")
        return box(self._status, cards)

    def _card(self, name: str) -> Card:
        plot = self._figures[name].plot
        plot.axis.visible, plot.toolbar_location = False, None
        go = self.button("Set the sliders", partial(self._go, name), css_classes=["fit"])
        return Card(defined(*TITLES[name]), self._tables[name], plot, go)

    def _start(self) -> None:
        prepared = self.state.prepared
        show = partial(self._show, prepared)
        work = partial(contenders, prepared, self.state.threshold)
        self._slot.submit(work, show, progress=show, failed=self._fail)
        show({})

    def _fail(self, error: Exception) -> None:
        self._status.set("The methods could not be tuned.")
        self.state.report(error)

    def _show(self, prepared: PreparedData, found: dict[str, Contender]) -> None:
        names = prepared.feature_names, prepared.target_names
        for name, card in self._cards.items():
            card.heading.stale = name not in found
            if name in found:
                self._tables[name].set(_summary(name, found))
                if name not in self._found:
                    self._figures[name].update(found[name].solution._penalised, *names)
        self._found = found
        if len(found) > len(TITLES):
            self._status.set(_conclusion(prepared, found))
        else:
            done = len(found.keys() & TITLES)
            self._status.set(
                f"Tuning each method on the training rows: {done} of {len(TITLES)} done…"
            )

    def _go(self, name: str) -> None:
        """The refined fit starts from that of both penalties, which the sliders then show."""
        if name not in self._found:
            return
        fit = self._found[name].solution
        start = self._found["both"].solution if name == "refined" else fit
        pairs = (start.alpha, start.beta), (fit.alpha, fit.beta)
        settings = settings_at(self.state.prepared, *pairs, fit.ridge)
        self.state.param.update(settings, refine=name == "refined")


def _summary(name: str, found: dict[str, Contender]) -> object:
    theta, scores = found[name].solution._penalised, found[name].scores
    rows = [_metric_row(name, metric, found) for metric in shown_metrics(scores)]
    density = percent(np.count_nonzero(theta) / theta.size)
    non_zero = "The share of Θ's weights that are not zero."
    ignored = f"Targets whose column of Θ is all zero: {listing(scores.ignored, 12) or 'none'}."
    rows += [
        ["Non-zero", defined(density, non_zero, f"{name}-density")],
        ["Ignores", defined(f"{len(scores.ignored):,}", ignored, f"{name}-ignored")],
    ]
    rank = defined(count_patterns(theta), f"The rank. {MEANING}", f"{name}-rank")
    return table([], rows) + html('<p><span class="muted">Rank</span><br>{}</p>', rank)


def _metric_row(name: str, metric: str, found: dict[str, Contender]) -> list[object]:
    label, meaning = METRICS[metric]
    text = written(metric, found[name].scores.held_out[metric])
    shown = html("<b>{}</b>", text) if name == _leader(metric, found) else text
    return [label, defined(shown, meaning, f"{name}-{metric}")]


def _leader(metric: str, found: dict[str, Contender]) -> str | None:
    """The method that clearly beats every other, and the constant, once all are known."""
    for name in TITLES if len(found) > len(TITLES) else ():
        if all(found[name].clearly_beats(found[other], metric) for other in found.keys() - {name}):
            return name
    return None


def _baseline(prepared: PreparedData) -> tuple[str, str]:
    if prepared.rows.covariates:
        return "A fit of the covariates alone", "It ignores the other features."
    return "A constant", "It ignores the features, and predicts each target's best single value."


def _conclusion(prepared: PreparedData, found: dict[str, Contender]) -> object:
    constant = found["constant"]
    main, *_ = metrics = shown_metrics(constant.scores)
    scores = (f"{METRICS[m][0]} {written(m, constant.scores.held_out[m])}" for m in metrics)
    losers = [TITLES[name][0] for name in TITLES if not found[name].clearly_beats(constant, main)]
    verdict: object = "Every method is clearly better."
    if len(losers) == len(TITLES):
        verdict = html('<b class="bad">No method is clearly better.</b>')
    elif losers:
        verdict = html('<span class="bad">Not clearly better: {}.</span>', ", ".join(losers))
    leads = any(_leader(metric, found) for metric in metrics)
    return html(
        "{} scores {} on the held-out rows. {} {}",
        defined(*_baseline(prepared)),
        defined(", ".join(scores), "What a model has to beat.", "constant"),
        defined(verdict, f"By {METRICS[main][0]}. {_CLEAR}", "over-constant"),
        defined(
            "Bold is a clear lead over all others." if leads else "None has a clear lead.",
            _CLEAR,
            "lead",
        ),
    )

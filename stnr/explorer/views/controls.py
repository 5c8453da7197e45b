"""The controls: penalties and solver, data, and model."""

from __future__ import annotations

from functools import partial
from typing import Any

import panel as pn

from stnr.explorer.components import PenaltySlider, Text, box
from stnr.explorer.experiment import Experiment
from stnr.explorer.text import defined, html, join
from stnr.explorer.views.base import View


class Penalties(View):
    """The α and β sliders."""

    def build(self) -> Any:
        alpha = self._slider(0, "alpha", "α", "for low rank")
        return box(alpha, self._slider(1, "beta", "β", "for sparsity"), classes="fields penalties")

    def _slider(self, index: int, name: str, symbol: str, meaning: str) -> PenaltySlider:
        state, field = self.state, f"{name}_share"

        def moved(share: float) -> None:
            self.inbox.run(partial(setattr, state, field, float(share)))

        def show() -> None:
            limit = 0.0 if state.experiment is None else state.experiment.limits[index]
            slider.param.update(share=getattr(state, field), limit=limit)

        slider = PenaltySlider(moved, symbol=symbol, meaning=meaning, css_classes=[name])
        self.follow(show, field, "experiment")
        return slider


class Controls(View):
    def build(self) -> Any:
        return box(self._data(), self._penalties(), self._model(), classes="controls")

    def _data(self) -> Any:
        state = self.state
        menu = self.widget(pn.widgets.Select, "data", css_classes=["wide"])
        self.watch(
            lambda: menu.param.update(options=dict(state.param.data.get_range()), value=state.data),
            "data",
            what="objects",
        )
        about = Text(classes="about wide")
        self.follow(lambda: about.set(_about(state.experiment)), "experiment")
        share = self.widget(
            pn.widgets.FloatSlider, "train_share", start=0.05, step=0.05, format="0%"
        )
        seed = self.widget(pn.widgets.IntInput, "seed")
        return box(menu, about, share, seed, classes="fields data")

    def _penalties(self) -> Any:
        title = defined(
            "Solver",
            "AG is the accelerated gradient method. ADMM2 and ADMM1 split the problem in three "
            "and in two. Auto chooses for speed. All reach the same Θ.",
        )
        solver = self.widget(pn.widgets.RadioButtonGroup, "solver", css_classes=["solver"])
        sliders = self.part(Penalties(self.state))
        return box(sliders, box(Text(title, "label"), solver, classes="field"), classes="fields")

    def _model(self) -> Any:
        state = self.state
        menus = [self.widget(pn.widgets.Select, name) for name in ("dictionary", "scaling")]
        rule = self.widget(pn.widgets.Select, "threshold", css_classes=["wide"])

        def show_rule() -> None:
            rule.visible = state.experiment is None or state.experiment.is_labels

        self.follow(show_rule, "experiment")
        return box(*menus, rule, classes="fields model")


def _about(experiment: Experiment | None) -> object:
    if experiment is None:
        return ""
    dataset, (n, h, k) = experiment.dataset, experiment.problem.shape
    kind = "label" if experiment.is_labels else "target"
    credit = dataset.credit and f"Credit: {dataset.credit}."
    size = defined(
        f"{h:,} features → {k:,} {kind}{'s' * (k != 1)}",
        f"The rows and columns of Θ. {experiment.setup.source.description} {credit}",
        "size",
    )
    rows = defined(
        f"{n:,} rows to train, {len(experiment.Y_test):,} held out",
        "Θ is fitted on the training rows alone. The seed decides which rows they are.",
        "rows",
    )
    notes = html("")
    if count := len(experiment.notices):
        items = join(html("<li>{}</li>", notice) for notice in experiment.notices)
        template = "<details><summary>{} note{} on this data</summary><ul>{}</ul></details>"
        notes = html(template, count, "s" * (count > 1), items)
    return html("{}<br>{}{}", size, rows, notes)

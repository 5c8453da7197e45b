"""The paper's rule for α + β and its error bound, beside the error that really occurs."""

from __future__ import annotations

from functools import partial
from typing import Any

from stnr import study
from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.theory import Rule, Theory, theory
from stnr.explorer._figures.map import mark_key
from stnr.explorer._ui.text import defined, html, number, table
from stnr.explorer._ui.view_list import VIEWS
from stnr.explorer._ui.widgets import Card, Text, box
from stnr.explorer._views.base import View

_ERROR = "‖GΘ − F‖²/N on the training rows, where F is the targets without their noise."


class TheoryView(View):
    def build(self) -> Any:
        self._text, self._slot = Text(), self.slot()
        self._found: tuple[PreparedData, Theory] | None = None
        more = partial(setattr, self.state, "train_share", 0.5)
        self._more = self.button("Train on half of the rows", more, visible=False)
        title = defined("Theory", "What the paper's theorem prescribes, at 95% confidence.")
        self._card = Card(title, self._text, box(self._more, classes="toolbar"))
        self._card.describe(caption="The orange line on the map is the paper's α + β.")
        self.follow(self._start, "prepared")
        self.watch(self._draw, "result")
        return self._card.layout

    def _start(self) -> None:
        prepared = self.state.prepared
        if VIEWS["theory"].applies(prepared):
            self._slot.submit(partial(theory, prepared), partial(self._show, prepared))

    def _show(self, prepared: PreparedData, found: Theory) -> None:
        self._found = prepared, found
        self._draw()

    def _draw(self) -> None:
        result = self.state.result
        if self._found is None or self._found[0] is not result.prepared:
            return
        found, solution = self._found[1], result.solution
        error = study.prediction_error(
            found.G, solution.theta, found.G @ result.prepared.true_theta
        )
        rows = [
            _row(mark_key("theory", "Paper"), "The paper's rule.", "paper", found.rules[0]),
            _row(
                "Sharper",
                "The same promise, counting only the noise that G can see.",
                "sharp",
                found.rules[1],
            ),
            _row(
                mark_key("current", "Sliders"),
                "Where the sliders are.",
                "here",
                Rule(solution.alpha + solution.beta, None, error),
            ),
        ]
        note, holds = html(""), found.rules[0].guarantee is not None
        if not holds:
            note = html(
                '<p data-key="no-bound">With {:,} rows and {:,} features G has a null space, '
                "so the theorem's assumption fails and it gives no bound.</p>",
                *found.G.shape,
            )
        self._more.visible = not holds and self.state.train_share < 0.5
        self._text.set(table(["", "α + β", "Bound", "Real error"], rows) + note)


def _row(label: object, meaning: str, key: str, rule: Rule) -> list[object]:
    promise = "With probability 95%, the real error at the theorem's split of α + β is below this."
    return [
        defined(label, meaning),
        defined(number(rule.total), "The sum of the two penalties.", f"{key}-total"),
        defined(number(rule.guarantee.bound), promise, f"{key}-bound") if rule.guarantee else "–",
        "–" if rule.error is None else defined(number(rule.error), _ERROR, f"{key}-error"),
    ]

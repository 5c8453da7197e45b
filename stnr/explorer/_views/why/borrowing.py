"""Borrowing strength: hide most of one target's values, and watch the others rescue it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why.borrowing import DAYS, DISHES, INGREDIENTS, Rescue, rescue
from stnr.explorer._figures.why.markup import button, card, choice, readout, slider, tag
from stnr.explorer._figures.why.matrix import tint
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html
from stnr.explorer._views.why.base import WhyView

_SEEDS = 100
_RIVALS = "Alone is ridge regression at its best penalty. Together is the trace norm"


class BorrowingSettings(param.Parameterized):
    days = param.Integer(DAYS, bounds=(1, DAYS), label="Days with flour known:")
    shared = param.Selector(
        objects={"Related": "yes", "Unrelated": "no"},
        label="Whether flour is related to the other ingredients",
    )
    seed = param.Integer(3, bounds=(0, _SEEDS - 1))


class BorrowingView(WhyView):
    name = "borrowing"
    Settings = BorrowingSettings
    introduction = (
        "The café has grown to twelve dishes and eight ingredients, and its flour scales keep "
        "breaking. We can fit the flour alone, or together with the other ingredients."
    )

    def build(self) -> Any:
        self._found: Rescue | None = None
        self._slot = self.slot()
        diagram = super().build()
        self.follow(self._start, "shared", "seed", on=self.settings)
        return diagram

    def _start(self) -> None:
        work = partial(rescue, self.settings.seed, self.settings.shared == "yes")
        self._slot.submit(work, self._show)
        self.draw()

    def _show(self, found: Rescue) -> None:
        self._found = found
        self.draw()

    def cards(self) -> Iterable[Markup]:
        another = button("Another sample", {"seed": (self.settings.seed + 1) % _SEEDS})
        controls = slider(self.settings, "days"), choice(self.settings, "shared"), another
        yield tag("div", "controls whole", *controls)
        if self._found is None:
            yield tag("p", "card whole", "Fitting…")
            return
        classes = "stale" * self._slot.busy
        yield _records(self._found, self.settings.days, classes)
        yield _recipes(self._found, self.settings.days, classes)
        yield self._scores(self._found, classes)

    def shows_answer(self) -> bool:
        days, found = self.settings.days, self._found
        if found is None or self._slot.busy or days > 6:
            return False
        alone, together = found.scores[:, days - 1]
        return self.settings.shared == "yes" and alone < 0.7 and together > 0.8

    def _scores(self, found: Rescue, classes: str) -> Markup:
        days, plane = self.settings.days, Plane((0, DAYS + 1), (0, 100), height=300)
        plane.x_axis("days with the flour known", range(0, DAYS + 1, 4))
        plane.y_axis("% of flour explained", range(0, 101, 25))
        plane.line([(days, 0), (days, 100)], "dashed")
        scores = 100 * found.scores
        first = 1 if self.is_told else days  # the curves' left ends are the answer
        for score, look in zip(scores, ("negative dashed", "alpha"), strict=True):
            plane.line(enumerate(score.clip(0)[first - 1 :], first), f"bold {look}")
            plane.dot((days, max(score[days - 1], 0)), look.split()[0], 5)
        plane.handle((days, 8), self.settings, "Days with the flour known, on the curve", x="days")
        sentence = html(
            '<b class="negative">╌ Alone {}%</b>, <b class="alpha">— together {}%</b>',
            *(str(round(score[days - 1])).replace("-", "−") for score in scores),
        )
        return card(
            "How well new days are predicted",
            self.reason(
                f"{_RIVALS}, on all eight ingredients.",
                f"{_RIVALS}, which has nothing to borrow if you make the flour unrelated to the "
                "rest.",
            ),
            plane.svg("The share of flour explained, alone and together, by the days known"),
            readout("explained", sentence),
            classes=classes,
        )


def _records(found: Rescue, days: int, classes: str) -> Markup:
    Y = found.records.hide(days)
    largest = np.abs(found.records.Y).max()

    def cell(value: float) -> Markup:
        if np.isnan(value):
            return tag("i", "", "?")
        return tag("i", "", style=tint(value, largest / 2))

    rows = (
        tag("div", "", tag("span", "", name), *map(cell, Y[:, j]))
        for j, name in enumerate(INGREDIENTS)
    )
    description = f"Eight ingredients on {DAYS} days. The flour is known on {days}."
    return card(
        "The records",
        "A column for each day. Blue is more than usual, and orange is less. Rows resemble "
        "each other, because they share two patterns.",
        tag("div", "records", *rows, role="img", aria_label=description),
        readout("known", f"The flour is known on {days} of {DAYS} days."),
        classes=classes,
    )


def _recipes(found: Rescue, days: int, classes: str) -> Markup:
    plane = Plane((-7, 8), (-0.6, len(DISHES) - 0.4), height=300)
    plane.x_axis("scoops of flour", range(-4, 9, 2))
    fits = found.records.theta[:, 0], found.alone[days - 1], found.together[days - 1]
    for place, (dish, truth, alone, together) in enumerate(zip(DISHES, *fits, strict=True)):
        y = len(DISHES) - 1 - place
        plane.label((-9, y), dish, "muted start")
        plane.box((0, truth), (y - 0.36, y + 0.36), "ghost muted")
        plane.dot((np.clip(alone, *plane.xs), y), "negative hollow", 4)
        plane.dot((np.clip(together, *plane.xs), y), "alpha")
    key = html('▭ truth, <b class="negative">○ alone</b>, <b class="alpha">● together</b>')
    return card(
        "Flour's column of Θ",
        "A good fit puts each dot at the end of its bar.",
        plane.svg("The flour in each dish: the truth, fitted alone, and fitted together"),
        tag("p", "readout", key),
        classes=classes,
    )

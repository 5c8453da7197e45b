"""Why low rank: the soft threshold on singular values, and why two thresholds are not the prox."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why import low_rank
from stnr.explorer._compute.why.cafe import DISHES, INGREDIENTS, RECIPES, ROUGH_RECIPES
from stnr.explorer._compute.why.low_rank import SINGULAR_VALUES, Candidate
from stnr.explorer._figures.why.markup import card, decimal, formula, readout, slider, tag
from stnr.explorer._figures.why.matrix import matrix, outer_product
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html
from stnr.explorer._views.why.base import WhyView

_NAMES = ("dough", "coffee", "noise", "noise")
_ORDERS = (
    "Patterns, then weights",
    "Weights, then patterns",
    "Both at once: the prox",
)
_COST = formula("½‖Θ − Z‖² + α‖Θ‖_{∗} + β‖Θ‖_{1}")


class LowRankSettings(param.Parameterized):
    alpha = param.Number(1.0, bounds=(0, 9), step=0.1, label="Penalty on patterns, α")
    beta = param.Number(0.4, bounds=(0, 1), step=0.05, label="Penalty on weights, β")


class LowRankView(WhyView):
    name = "lowrank"
    Settings = LowRankSettings
    introduction = (
        "Any table is a sum of patterns. A pattern is one mixture, of which each dish has its own "
        "amount. Its strength is called a singular value, and the rank is the number of patterns."
    )

    def cards(self) -> Iterable[Markup]:
        return self._cut(), self._patterns(), self._sum(), self._orders()

    def shows_answer(self) -> bool:
        return np.count_nonzero(self.settings.alpha < SINGULAR_VALUES) == 2

    def _cut(self) -> Markup:
        alpha, count = self.settings.alpha, len(SINGULAR_VALUES)
        shows_loss = self.is_told or self.settings_differ()  # which is what the question asks
        plane = Plane((-0.6, count), (0, 9.5), height=290)
        plane.x_axis("pattern", range(count), [f"{i} {name}" for i, name in enumerate(_NAMES, 1)])
        plane.y_axis("singular value", range(0, 10, 2))
        for place, value in enumerate(SINGULAR_VALUES):
            sides, kept = (place - 0.33, place + 0.33), max(value - alpha, 0)
            plane.box(sides, (0, value), "ghost alpha")
            floor = value - kept if shows_loss else 0
            plane.box(sides, (floor, value), "solid alpha" if kept else "unseen")
            text = decimal(value) + f" → {decimal(kept)}" * (shows_loss or not kept)
            plane.label((place, max(value, alpha)), text, "alpha" if kept else "muted", (0, -10))
        plane.line([(-0.6, alpha), (count, alpha)], "bold")
        plane.label((count - 0.25, alpha), "α", "", (0, -22 if alpha < 8 else 22))
        plane.handle((count - 0.25, alpha), self.settings, "The penalty, α", y="alpha")
        left = np.count_nonzero(alpha < SINGULAR_VALUES)
        sentence = html('With α = {}, the <b class="alpha">rank is {}</b>.', decimal(alpha), left)
        return card(
            "The patterns' strengths",
            self.reason(
                "The trace norm is their sum, and α is its price. The line stands at α.",
                "The trace norm takes α off each and stops at 0: the soft threshold again. Only "
                "what stands above the line is kept.",
            ),
            plane.svg("Four singular values before and after the penalty"),
            readout("patterns", sentence),
        )

    def _patterns(self) -> Markup:
        patterns = low_rank.patterns(self.settings.alpha)
        tables = (
            outer_product(
                html("<b>{}</b> {}", place, name + ": gone" * (not amounts.any())),
                amounts,
                mixture,
                (DISHES, INGREDIENTS),
                RECIPES.max(),
            )
            for place, (name, (amounts, mixture)) in enumerate(
                zip(_NAMES, patterns, strict=True), 1
            )
        )
        return card(
            "Each pattern is amounts × mixture",
            "A dish's weight is its amount times the mixture. The café makes everything from dough "
            "and milky coffee; noise in its records adds two weak patterns that mean nothing.",
            tag("div", "equation patterns", *tables),
            classes="double",
        )

    def _sum(self) -> Markup:
        theta = sum(np.outer(*pattern) for pattern in low_rank.patterns(self.settings.alpha))
        return card(
            "The recipe book",
            "Θ is the four patterns added up, as α leaves them.",
            tag(
                "div",
                "equation",
                _recipes(html("<b>Z</b> fitted with no penalty"), ROUGH_RECIPES, "small"),
                tag("span", "sign", "→"),
                _recipes(html("<b>Θ</b> with the penalty"), np.asarray(theta), "small"),
            ),
            classes="whole",
        )

    def _orders(self) -> Markup:
        found = low_rank.candidates(self.settings.alpha, self.settings.beta)
        sliders = slider(self.settings, "alpha", "alpha"), slider(self.settings, "beta", "beta")
        columns = (_candidate(place, one, found[-1].cost) for place, one in enumerate(found))
        return card(
            "Both penalties at once",
            html(
                "We want zeros and low rank together. But cutting weights can make new patterns, "
                "and cutting patterns can fill zeros in. The table with the least cost {}, called "
                "the <i>prox</i>, has to weigh the two at once.",
                _COST,
            ),
            tag("div", "controls pinned", *sliders),
            tag("div", "equation spread", *columns),
            classes="whole",
        )


def _recipes(caption: object, theta: np.ndarray, classes: str = "") -> Markup:
    return matrix(caption, theta, (DISHES, INGREDIENTS), RECIPES.max(), classes)


def _candidate(place: int, found: Candidate, least: float) -> Markup:
    excess = found.cost - least
    sentence = html(
        '<b class="alpha">rank {}</b>, <b class="beta">zeros {}</b>, {}',
        found.rank,
        found.zeros,
        f"costs {excess:.2g} more" if excess > 1e-6 else f"least cost: {least:.1f}",
    )
    table = _recipes(tag("b", "", _ORDERS[place]), found.theta)
    return tag("div", "", table, readout(f"order-{place}", sentence))
